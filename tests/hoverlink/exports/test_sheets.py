import pytest

from hoverlink.exports import write_exports
from planner import radio
from planner.survey import read_survey
from planner.vehicle.timing import timeline
from tests.builders import with_station
from tests.hoverlink.exports.plans import HOSTILE_IDS, fleet_plan, full_site, network_plan, renamed, sheet, turned_away


def test_each_user_has_its_link_or_its_reason(tmp_path):
    plan = fleet_plan(2, uncovered=1)
    users = sheet(plan, tmp_path, "users.csv")
    assert [user["uav"] for user in users] == ["1", "1", "1", "2", "2", "2", ""]
    distance_m = (17**2 + 17**2 + 23.5**2) ** 0.5
    assert float(users[3]["distance_m"]) == pytest.approx(distance_m, abs=0.02)
    assert float(users[3]["snr_db"]) == pytest.approx(radio.snr_db(plan.settings.radio, distance_m), abs=0.02)
    assert [users[6][name] for name in ("covered", "snr_db", "remedy")] == ["no", "", "raise its view"]


def test_each_uav_has_its_times_heights_and_parameters(tmp_path):
    plan = fleet_plan(2, site=full_site())
    uav = sheet(plan, tmp_path, "uavs.csv")[1]
    heights_m = [float(uav[name]) for name in ("alt_m", "height_agl_m", "height_above_pad_m")]
    assert heights_m == pytest.approx([528, 25, 26], abs=0.02)
    assert uav["start_s"] == "65"
    assert float(uav["land_s"]) == pytest.approx(timeline(plan.rota[1].flight).land_s, abs=0.1)
    assert "RTL_ALT=1200" in uav["parameters"].split()
    assert (uav["mission"], uav["fit_to_fly"]) == ("missions/uav-002.waypoints", "yes")


def test_a_failed_link_is_not_called_covered(tmp_path):
    plan = turned_away(fleet_plan(2))
    users = sheet(plan, tmp_path, "users.csv")
    assert [user["covered"] for user in users] == ["no"] * 3 + ["yes"] * 3
    assert plan.service.why_not(0) in users[0]["reason"]
    assert {uav["fit_to_fly"] for uav in sheet(plan, tmp_path, "uavs.csv")} == {"no"}


def test_no_id_starts_a_formula(tmp_path):
    ids = ("=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "\r=1")
    users = sheet(renamed(fleet_plan(2), ids), tmp_path, "users.csv")
    assert [user["id"] for user in users] == [f"'{name}" for name in ids]


def test_users_csv_is_a_survey_of_the_same_users(tmp_path):
    plan = renamed(fleet_plan(2, site=full_site(), uncovered=1), HOSTILE_IDS)
    write_exports(plan, tmp_path)
    survey = read_survey(tmp_path / "users.csv")
    assert survey.ids == plan.users.ids
    assert survey.lon == pytest.approx(plan.users.lon, abs=1e-7)
    assert (survey.datum, set(survey.height_m)) == ("ground", {1.5})


@pytest.mark.parametrize(("name", "start"), [("plain", b"id,"), ("東京", b"\xef\xbb\xbfid,")])
def test_a_byte_order_mark_comes_only_when_excel_needs_it(tmp_path, name, start):
    write_exports(renamed(fleet_plan(1), [name]), tmp_path)
    assert (tmp_path / "users.csv").read_bytes().startswith(start)


def test_a_plan_with_no_uav_has_an_empty_sheet_of_them(tmp_path):
    assert sheet(fleet_plan(0, uncovered=1), tmp_path, "uavs.csv") == []
    assert (tmp_path / "uavs.csv").read_text().startswith("uav,lat,lon")


def test_the_sheets_carry_the_network(tmp_path):
    plan = network_plan()
    users, uavs = sheet(plan, tmp_path, "users.csv"), sheet(plan, tmp_path, "uavs.csv")
    assert [user["worst_interferer"] for user in users[::3]] == ["2", "1", "", ""]
    assert [float(user["sinr_db"]) for user in users[:9]] == pytest.approx(plan.service.sinr_db, abs=0.01)
    assert [float(user["rate_mbit_per_s"]) for user in users[:9]] == pytest.approx(
        plan.service.rate_mbit_per_s, abs=0.01
    )
    assert read_survey(tmp_path / "users.csv").demand_mbit_per_s.tolist() == [10] * 12
    assert [(uav["channel"], uav["uplink"], uav["hops"], uav["uplink_load_mbit_per_s"]) for uav in uavs[2:]] == [
        ("2", "UAV 4", "2", "30.0"),
        ("", "gateway 1", "1", "90.0"),
    ]


def test_a_user_who_is_cut_off_is_not_called_covered(tmp_path):
    plan = with_station(network_plan(), 1, uplink=None)
    users = sheet(plan, tmp_path, "users.csv")
    assert (users[0]["covered"], users[3]["covered"]) == ("no", "yes")
    assert plan.service.why_not(0) in users[0]["reason"]


def test_no_demand_is_left_blank_so_that_a_setting_can_give_one_later(tmp_path):
    assert {user["demand_mbit_per_s"] for user in sheet(fleet_plan(1), tmp_path, "users.csv")} == {""}
