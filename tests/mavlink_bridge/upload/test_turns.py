"""A rota's sorties go onto their aircraft in turn, and on one clock."""

import math
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from hoverlink.jobs.uploading import conclude, prepare, upload
from hoverlink.mavproxy.commands import Commands
from mavlink_bridge.formats.clock_record import CLOCK_RECORD, record_start, recorded_delays_s, recorded_start
from mavlink_bridge.link import peer, queries
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.queries import Clock
from mavlink_bridge.upload import fleet_upload, held_start
from mavlink_bridge.upload.fleet_upload import VehicleUpload
from mavlink_bridge.upload.held_start import HeldStart
from mavlink_bridge.upload.parameters import fence_room, safe_parameters
from mavlink_bridge.upload.preparation import assign, from_plan
from mavlink_bridge.upload.turns import is_safely_late, out_of_turn, overdue
from planner.errors import InputError
from planner.findings import Findings, about
from planner.flight import Fence
from planner.vehicle.timing import longest_flight_s
from sitl.launch.simulators import start
from tests.builders import codes, make_plan, with_rota
from tests.mavlink_bridge.ground import pads, prepared
from tests.mavlink_bridge.upload.stand_in import PREPARED, square, stopped
from tests.rotas import PADS, rota_plan
from tests.sitl.scenes import pair_plan, place, write_folder

PLAN = rota_plan()
ZERO = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=3)
CLOCK = f"--start-at {ZERO:%FT%TZ}"
SHARED = "shared-airspace"


def at(time_s):
    return ZERO + timedelta(seconds=time_s)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(peer, "_ROLL_CALL_S", 0.3)
    return write_folder(tmp_path / "plan", PLAN)


@pytest.fixture
def urls():
    with start("builtin", PADS, speedup=20, parameters=PREPARED) as urls:
        yield urls


@pytest.fixture
def set_time(monkeypatch):
    def set_time(time_s):
        for module in (queries, held_start):
            monkeypatch.setattr(module, "read_clock", lambda _: Clock(at(time_s), 0))

    return set_time


def test_a_later_sortie_is_loaded_in_its_turn_on_the_clock_of_the_first_upload(run, folder, urls, set_time):
    command = f"upload plan --connect {urls[1]} --connect {urls[2]}"
    status, out, _ = run(f"{command} {CLOCK}")
    assert (status, f"{command} --sortie 3\n" in out) == (0, True)
    assert re.search(f"{at(280):%T} UTC.* aircraft 2 on sortie 2", out)
    set_time(-1)
    early = upload(folder, urls[1], sortie=3).vehicles[0].problems[0]
    assert (early.code, early.subject, early.time_s) == ("out-of-turn", about("sortie", 1), 0)
    set_time(571)
    assert codes(upload(folder, urls[1], sortie=3).vehicles[0].problems) == ["no-time-to-arm"]
    set_time(570)
    (late,) = upload(folder, urls[1], aircraft=[1], start_at=ZERO).vehicles[0].problems
    assert (late.code, "sortie=3" in late.remedy) == ("no-time-to-arm", True)
    (loaded,) = upload(folder, urls[1], sortie=3).vehicles
    assert (loaded.status, loaded.uav, loaded.sortie, loaded.leaves_at) == ("uploaded", 1, 3, at(630))


def test_the_plugin_finds_the_aircraft_of_a_sortie_and_keeps_the_clock(folder, set_time, capsys):
    fenced = [replace(s, flight=replace(s.flight, fence=Fence((square(-60 - s.id, 30),)))) for s in PLAN.rota]
    write_folder(folder, with_rota(PLAN, fenced))
    with start("builtin", {7: PADS[1]}, speedup=20, parameters=PREPARED) as urls:
        commands = Commands(lambda: Link(urls[7]), lambda: 0)
        commands.upload([str(folder), "--aircraft", "1=7", "--start-at", ZERO.isoformat()])
        assert f'hoverlink upload "{folder}" --sortie 3 --aircraft 1=7' in capsys.readouterr().out
        set_time(450)
        commands.upload(["--sortie", "3"])
        out = capsys.readouterr().out
        set_time(-100)
        (again,) = upload(folder, urls[7], aircraft={1: 7}, start_at=ZERO).vehicles
        with pytest.raises(InputError, match="--aircraft 1=SYSID"):
            commands.upload(["--sortie", "3", "--uav", "2"])
    assert re.search(f"{at(630):%T} UTC.* aircraft 1 .vehicle 7. on sortie 3", out)
    # The fence that this replaces is the plan's own, which is worth no warning.
    assert again.status == "uploaded"
    assert [warning.subject for warning in again.warnings] == [about("parameter", "FENCE_ENABLE")]


def test_the_aircraft_are_witnesses_against_a_wrong_clock(folder, urls, set_time, monkeypatch):
    links = list(urls.values())
    assert upload(folder, links, start_at=ZERO).passed
    set_time(450)
    record_start(folder, PLAN.id, at(1))
    assert codes(stopped(upload, folder, urls[1], sortie=3)) == ["two-clocks", "start-past"]
    monkeypatch.setattr(held_start, "is_flying", lambda heartbeat: heartbeat.get_srcSystem() == 2)
    split, *held = stopped(upload, folder, links, sortie=3)
    assert (sorted(codes(held)), f"{ZERO:%FT%TZ}" in split.remedy) == (["start-flying", "start-past"], True)
    record_start(folder, PLAN.id, None)
    assert stopped(upload, folder, urls[1], sortie=3, start_at=at(1))[0].code == "two-clocks"
    assert upload(folder, links, sortie=3, start_at=ZERO).passed
    assert recorded_start(folder, PLAN.id) == ZERO


def test_a_running_clock_is_replaced_only_for_the_whole_fleet(folder, urls):
    record_start(folder, PLAN.id, datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=60))
    assert codes(stopped(upload, folder, urls[2], aircraft=[2], start_at="+10min")) == ["rival-clock"]
    assert upload(folder, list(urls.values()), start_at=ZERO).passed
    assert recorded_start(folder, PLAN.id) == ZERO


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sortie": 4}, "no sortie 4; it has 1 to 3"),
        ({"sortie": 3, "systems": {2: 2}}, "aircraft 1, not 2"),
        ({"sortie": 2, "start_at": "+10min"}, "second clock"),
        ({"systems": {3: 3}}, "aircraft 3"),
    ],
)
def test_bad_choices(folder, options, message):
    with pytest.raises(InputError, match=message):
        prepare(folder, force=False, **{"systems": None} | options)


def test_every_plan_has_sorties_and_a_single_file_has_none(folder, tmp_path):
    (second,), _ = prepare(write_folder(tmp_path / "pair", pair_plan()), None, force=False, sortie=2)
    assert (second.system, second.part.sortie.id, second.part.joins) == (2, 2, False)
    with pytest.raises(InputError, match="sortie needs a plan folder"):
        prepare(folder / "missions/uav-001.plan", None, force=False, sortie=1)


def test_a_record_is_of_one_plan_and_trouble_with_it_is_told(folder):
    assert record_start(folder, PLAN.id, ZERO) == []
    assert (recorded_start(folder, PLAN.id), recorded_start(folder, "another")) == (ZERO, None)
    (trouble,) = record_start(folder / "missing", PLAN.id, ZERO)
    assert (trouble.code, f"{ZERO:%FT%TZ}" in trouble.remedy) == ("clock-not-recorded", True)
    (folder / CLOCK_RECORD).write_text("[")
    with pytest.raises(InputError, match="damaged; delete it"):
        prepare(folder, None, force=False, sortie=3)


def test_a_tolerance_under_three_seconds_needs_the_clock(tmp_path):
    undated = rota_plan(start_tolerance_s=2.9)  # as the first release's plans are
    assert codes(prepare(write_folder(tmp_path / "old", undated), None, force=False)[1]) == [SHARED, "needs-the-clock"]
    tight = write_folder(tmp_path / "tight", replace(undated, planned_on=ZERO.date()))
    assert codes(stopped(prepare, tight, None, force=False)) == ["needs-the-clock"]
    assert codes(prepare(tight, None, force=False, start_at=ZERO)[1]) == [SHARED]
    loose = write_folder(tmp_path / "loose", rota_plan(start_tolerance_s=3))
    assert codes(prepare(loose, None, force=False, sortie=3)[1]) == [SHARED, "no-clock-recorded"]


def test_no_sortie_that_can_still_be_flown_is_skipped_or_taken_from_another_aircraft(folder):
    part = prepare(folder, None, force=False, start_at=ZERO, sortie=3)[0][0].part
    spare = HeldStart(2, 1, at(280), {ZERO: PLAN.rota[1]}, at(100), "pending")
    assert out_of_turn(part, spare).subject == about("aircraft", 2)
    plan = rota_plan(((1, 0, 100), (1, 400, 100), (1, 800, 100)))
    third = replace(part, plan=plan, sortie=plan.rota[2])
    flown = HeldStart(1, 1, ZERO, {ZERO: plan.rota[0]}, at(340), "past")
    assert out_of_turn(third, flown).subject == about("sortie", 2)
    assert out_of_turn(third, replace(flown, now=at(341))) is None


def test_one_aircraft_has_one_set_of_parameters():
    first, spare, last = (replace(s, flight=replace(s.flight, fence=Fence((square(-400, 30),)))) for s in PLAN.rota)
    far = replace(last, flight=replace(last.flight, station=replace(last.flight.station, position=place(-350, 0, 20))))
    plan = with_rota(PLAN, (first, spare, far))
    values = [safe_parameters(plan, each) for each in plan.rota]
    assert (values[0] == values[2], ["FENCE_ENABLE" in each for each in values]) == (True, [False, True, False])
    assert fence_room(plan, first).radius_m > 350


def in_turn():
    """Sortie 2 waits for 1, and 3 for 2. Each starts 300 s later than it must."""
    plan = rota_plan(((1, 0, 100), (2, 0, 100), (1, 0, 100)))
    step_s = math.ceil(max(longest_flight_s(each.flight, plan.settings) for each in plan.rota)) + 2 * 2 + 120 + 300
    rota = [
        replace(each, flight=replace(each.flight, start_s=n * step_s), waits_for=(n,) if n else ())
        for n, each in enumerate(plan.rota)
    ]
    return replace(with_rota(plan, rota), own_airspace=True)


def loading(plan, number, late_s, folder):
    """What is made of a sortie that is given a later time, while the fleet's clock runs."""
    zero, found = datetime.now(UTC).replace(microsecond=0) - timedelta(seconds=10), Findings()
    record_start(folder, plan.id, zero)
    parts = assign(write_folder(folder, plan), plan, {}, zero + timedelta(seconds=late_s), number)
    (loaded,) = from_plan(folder, parts, plan.rota, found, own_airspace=True)
    return loaded, found


@pytest.mark.parametrize(
    ("number", "late_s", "fits"), [(2, 300, True), (2, 310, False), (2, -1, False), (3, 9000, True)]
)
def test_with_own_airspace_a_sortie_may_be_late_until_it_would_meet_the_next(folder, number, late_s, fits):
    loaded, found = loading(in_turn(), number, late_s, folder)
    assert (codes(found.warnings), codes(found.faults)) == ((["own-time"], []) if fits else ([], ["turn-lost"]))
    part = loaded.part
    assert (part.start_at, loaded.rival_clock) == (part.recorded, None)
    assert part.leaves_at == part.recorded + timedelta(seconds=part.flight.start_s + late_s)


def test_without_own_airspace_one_sortie_gets_no_new_time(folder):
    loaded, _ = loading(replace(in_turn(), own_airspace=False), 2, 10, folder)
    assert loaded.rival_clock.code == "rival-clock"


def test_a_time_from_now_is_a_later_sorties_own(folder):
    plan = in_turn()
    record_start(folder, plan.id, ZERO)
    (part,) = assign(folder, plan, {}, "+5min", 2).values()
    assert 290 < (part.leaves_at - datetime.now(UTC)).total_seconds() <= 301


def test_an_aircraft_that_is_safely_late_does_not_stop_the_next_upload(folder):
    plan = in_turn()
    part = loading(plan, 3, 0, folder)[0].part
    for late_s, is_safe in ((300, True), (310, False)):
        held = HeldStart(2, 2, ZERO, {part.start_at + timedelta(seconds=late_s): plan.rota[1]}, ZERO, "flying")
        assert is_safely_late(part, held) == is_safe
        assert not is_safely_late(replace(part, recorded=None), held)


def test_an_awaited_aircraft_that_is_still_in_the_air_past_its_time_is_named(folder):
    plan = in_turn()
    part = loading(plan, 2, 0, folder)[0].part
    due = part.start_at + timedelta(seconds=2 + longest_flight_s(plan.rota[0].flight, plan.settings))
    held = HeldStart(1, 1, part.start_at, {part.start_at: plan.rota[0]}, due + timedelta(seconds=1), "flying")
    assert overdue(part, held).subject == about("sortie", 1)
    assert overdue(part, replace(held, now=due)) is overdue(part, replace(held, stage="past")) is None


@pytest.mark.parametrize("own_airspace", [True, False])
def test_a_time_for_one_aircraft_while_another_flies_by_hand_needs_own_airspace(folder, monkeypatch, own_airspace):
    plan = replace(make_plan(2), own_airspace=own_airspace)
    fleet = write_folder(folder.parent / "fleet", plan)
    monkeypatch.setattr(fleet_upload, "is_flying", lambda heartbeat: heartbeat.get_srcSystem() == 1)
    with start("builtin", pads(plan), speedup=20, parameters=prepared(plan)) as urls:
        options = {"connect": list(urls.values()), "aircraft": [2], "start_at": ZERO}
        if own_airspace:
            assert upload(fleet, **options).passed
        else:
            assert codes(stopped(upload, fleet, **options)) == ["others-flying"]


@pytest.mark.parametrize(("spare_s", "faults"), [(0, []), (-10, ["turn-lost"])])
def test_a_late_sortie_keeps_clear_of_one_that_waits_for_a_later_sortie_of_its_aircraft(folder, spare_s, faults):
    plan = in_turn()
    first, second, third = plan.rota
    rota = [first, replace(second, aircraft=1, waits_for=()), replace(third, aircraft=2)]
    late_s = second.flight.start_s + 300 - spare_s
    assert codes(loading(replace(with_rota(plan, rota), own_airspace=True), 1, late_s, folder)[1].faults) == faults


def test_a_new_time_is_recorded_until_the_sortie_is_reloaded_or_the_clock_changes(folder):
    def load(sortie, late_s, zero=ZERO):
        times = {"start_s": 280, "start_at": zero, "leaves_at": zero + timedelta(seconds=280 + late_s)}
        conclude(folder, (VehicleUpload(2, 2, "", "uploaded", "", plan_id=PLAN.id, sortie=sortie, **times),))
        return recorded_delays_s(folder)

    assert [load(2, 90), load(3, 5), load(2, 0), load(2, 0, at(1))] == [{2: 90}, {2: 90, 3: 5}, {3: 5}, {}]
