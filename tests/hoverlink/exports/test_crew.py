import math
import re
from dataclasses import replace

from hoverlink.exports import write_exports
from hoverlink.exports.briefing import full_clock
from hoverlink.exports.recall_steps import RECALL_BY_HAND
from planner.findings import Finding
from planner.safety import judge_fleet
from planner.vehicle.timing import longest_flight_s, timeline
from planner.vehicle.unreached import latest_landing_s
from tests.hoverlink.exports.plans import fleet_plan, network_plan, relief_plan, sheet, waiting
from tests.rotas import rota_plan


def lines(plan, folder, event):
    return [line for line in sheet(plan, folder, "crew.csv") if line["event"] == event]


def test_the_sheet_takes_a_rota_in_order(tmp_path):
    crew = sheet(rota_plan(), tmp_path, "crew.csv")
    assert [f"{line['event']} {line['sortie']}".strip() for line in crew] == [
        *("upload", "airspace", "recall", *["by hand"] * len(RECALL_BY_HAND)),
        *("launch 1", "service", "switch on 2", "launch 2", "handover 2", "land 1", "swap 3"),
        *("launch 3", "handover 3", "land 2", "end", "land 3"),
    ]
    swap, launch = crew[-6:-4]
    assert (swap["aircraft"], swap["until"], swap["until_s"]) == ("1", "0:08:30", "510")
    assert swap["command"] == "hoverlink upload DIR --sortie 3 --connect URL"
    assert swap["until"] in swap["instruction"] and launch["time"] in swap["instruction"]
    assert {line["plan_id"] for line in crew} == {rota_plan().id}


def test_each_window_is_within_the_judges_and_no_landing_is_later_than_said(tmp_path):
    plan = relief_plan()
    flights = {sortie.id: sortie.flight for sortie in plan.rota}
    held_s = judge_fleet(plan.rota, plan.users, plan.flight_site, plan.settings).shifts.held_s
    handovers = lines(plan, tmp_path, "handover")
    who = [line["station"] + line["from_aircraft"] + line["aircraft"] for line in handovers]
    assert who == ["113", "221", "132", "213"]
    for new, line in enumerate(handovers, 3):
        assert 0 <= int(line["time_s"]) - held_s[new][0] < 1
        assert 0 <= held_s[new - 2][1] - int(line["until_s"]) < 1
    landings = {int(line["sortie"]): line for line in lines(plan, tmp_path, "land")}
    for number, flight in flights.items():
        latest_s = flight.start_s + plan.settings.mission.start_tolerance_s + longest_flight_s(flight, plan.settings)
        assert -0.01 <= int(landings[number]["until_s"]) - latest_s < 1
        assert int(landings[number]["time_s"]) == math.floor(round(timeline(flight).land_s, 1) + 0.5)


def test_a_sortie_is_held_for_each_that_it_waits_for_the_last_to_land_first(tmp_path):
    plan = waiting(relief_plan(), {6: (1, 2)})
    sorties = sheet(plan, tmp_path, "sorties.csv")
    assert [row["waits_for"] for row in sorties] == [""] * 5 + ["1 2"]
    (hold,) = lines(plan, tmp_path, "hold")
    assert (hold["aircraft"], hold["time_s"], hold["until_s"]) == ("3", "2280", "2400")
    due = [full_clock(int(row["land_by_s"])) for row in sorties]
    assert re.findall(r"\d[\d:]*", hold["instruction"])[-6:] == ["2", "2", due[1], "1", "1", due[0]]


def test_the_recall_gives_its_time_and_the_last_landing_of_one_out_of_reach(tmp_path):
    plan = relief_plan()
    (recall,) = lines(plan, tmp_path, "recall")
    minutes, last = re.findall(r"\d[\d:.]*\d", recall["instruction"])
    assert 0 <= 60 * float(minutes) - plan.clear_sky_s < 6
    assert last == full_clock(latest_landing_s(plan.rota[-1].flight, plan.settings))
    assert recall["command"].split()[:2] == ["hoverlink", "recall"]


def test_the_sheet_says_what_cannot_be_done(tmp_path):
    late = rota_plan(((1, 0, 330), (2, 400, 100), (1, 500, 330)))
    plan = replace(late, faults=(Finding("station-empty", "station 1 is empty"),))
    assert sheet(plan, tmp_path, "crew.csv")[0]["event"] == "stop"
    assert lines(plan, tmp_path, "handover")[0]["until"] == ""

    def shouts(plan):
        crew = sheet(plan, tmp_path, "crew.csv")
        return [line["event"] for line in crew if re.search("[A-Z]{2} [A-Z]{2}", line["instruction"])]

    assert set(shouts(plan)) == {"stop", "handover", "swap"}
    assert shouts(rota_plan()) == []


def test_an_aircraft_takes_the_radios_of_its_next_station(tmp_path):
    swaps = lines(relief_plan(network_plan(), waves=1), tmp_path, "swap")
    assert [(line["aircraft"], line["station"]) for line in swaps] == [("1", "2"), ("2", "3"), ("3", "4")]
    assert [re.findall(r"(?:channel|gateway) \d|relay", line["instruction"]) for line in swaps] == [
        ["channel 1"],
        ["channel 2"],
        ["relay", "gateway 1"],
    ]


def test_flights_are_in_sorties_csv_and_a_station_claims_none(tmp_path):
    plan = relief_plan()
    sorties, stations = sheet(plan, tmp_path, "sorties.csv"), sheet(plan, tmp_path, "uavs.csv")
    assert [row["aircraft"] + row["station"] + row["pose"] for row in sorties] == [
        "11A",
        "22A",
        "31B",
        "12B",
        "21A",
        "32A",
    ]
    assert [bool(row["upload_by_s"]) for row in sorties] == [False] * 3 + [True] * 3
    assert (sorties[3]["mission"], sorties[3]["height_above_pad_m"]) == ("missions/sortie-004.waypoints", "37.0")
    assert sorties[3]["weakest_snr_db"] == stations[1]["weakest_snr_db"] != ""
    assert {row[name] for row in stations for name in ("mission", "pad_lat", "leave_s", "parameters")} == {""}


def test_a_plan_without_relief_is_a_rota_too(tmp_path):
    sorties = sheet(fleet_plan(), tmp_path, "sorties.csv")
    assert [(row["sortie"], row["aircraft"], row["station"]) for row in sorties] == [("1",) * 3, ("2",) * 3]
    assert [line["time_s"] for line in lines(fleet_plan(), tmp_path, "launch")] == ["0", "65"]


def test_a_plan_with_no_sortie_has_neither_sheet(tmp_path):
    write_exports(fleet_plan(0, uncovered=1), tmp_path)
    assert {path.name for path in tmp_path.glob("*.csv")} == {"users.csv", "uavs.csv"}
