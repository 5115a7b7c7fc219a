import math
from dataclasses import replace

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.interpret import interpret
from mavlink_bridge.mission.items import Command, Frame, Item, Mission
from planner.errors import InputError
from planner.flight import Pose, Waypoint
from planner.geodesy import GeoPoint
from planner.settings import Vehicle
from tests.builders import codes
from tests.mavlink_bridge.samples import (
    ARRIVAL,
    BACK,
    CORNER,
    FLIGHT,
    GIMBAL,
    LAND,
    LOITER,
    MISSION,
    OVER_PAD,
    PAD,
    SPEED,
    TAKEOFF,
    YAW,
    changed,
    spliced,
)

ITEM = dict(enumerate(MISSION.items, 1))
STATION = FLIGHT.station.position
ROI = Item(Command.DO_SET_ROI, Frame.ABOVE_HOME, x=465_210_000, y=65_710_000)
RTL = Item(Command.RETURN_TO_LAUNCH)
LOOPED = compose_mission(replace(FLIGHT, hold_s=67))


def read(mission, planned=FLIGHT):
    return interpret(mission, planned, Vehicle())


def flown(mission):
    reading = read(mission)
    assert reading.faults == ()
    return reading.flight


def test_a_composed_mission_has_the_shape_that_works_and_reads_back_as_its_flight():
    assert [item.command for item in MISSION.items] == [22, 178, 16, 16, 115, 1000, 19, 16, 16, 21]
    assert (ITEM[LOITER].frame, ITEM[LOITER].z, ITEM[LOITER].x) == (3, 25.25, 465_203_457)
    assert not any(math.isnan(value) for item in MISSION.items for value in item)
    assert (read(MISSION).flight, read(MISSION).faults, read(MISSION).warnings) == (FLIGHT, (), ())


def test_composing_rounds_the_pitch_and_never_writes_a_zero_that_means_as_now():
    pad = GeoPoint(0.0002, 0.0002, 50)
    over = (Waypoint(replace(pad, alt_m=70), 4),)
    flight = replace(FLIGHT, pad=pad, outbound=over, inbound=over, station=Pose(GeoPoint(0, 0, 50), -90, -47.9))
    got = read(compose_mission(flight), flight).flight
    assert got.station == Pose(GeoPoint(1e-7, 1e-7, 50.02), 270, -48)
    assert sum(corner.wait_s for corner in got.outbound) == 4


@pytest.mark.parametrize(
    ("hold_s", "hold_items"), [(0, (7,)), (29, (7,)), (30, (7,)), (31, (7, 9)), (3607, (7, 9)), (65_535, (7,))]
)
def test_a_hold_of_any_length_takes_a_few_items_and_reads_back_to_the_second(hold_s, hold_items):
    flight = replace(FLIGHT, hold_s=hold_s)
    mission = compose_mission(flight)
    reading = read(mission)
    assert (reading.flight, reading.faults, reading.hold_items) == (flight, (), hold_items)
    assert len(mission.items) <= 12
    assert mission.items[LOITER - 1].p1 < 30


def test_the_one_long_loiter_of_older_folders_reads_as_the_same_flight():
    flight = replace(FLIGHT, hold_s=400)
    reading = read(compose_mission(flight, one_loiter=True))
    assert (reading.flight, reading.faults, reading.hold_items) == (flight, (), (LOITER,))


def test_the_hold_ends_where_the_aim_does():
    assert flown(spliced(BACK, 0, Item(Command.DELAY, p1=9))).hold_s == 29 + 9
    assert flown(spliced(BACK, 0, ITEM[GIMBAL]._replace(p1=0), Item(Command.DELAY, p1=9))).hold_s == 29
    assert flown(spliced(BACK, 0, ITEM[LOITER]._replace(p1=90))).hold_s == 29
    assert flown(changed(LOITER + 1, LOOPED, p1=LOITER)).hold_s == 15  # the repeats leave out the yaw


def test_a_loiter_with_no_aim_is_still_named_as_the_hold():
    assert read(spliced(YAW, 1)).hold_items == (LOITER - 1,)


def test_a_hold_too_long_for_16_bits_is_refused():
    with pytest.raises(InputError, match="service_min"):
        compose_mission(replace(FLIGHT, hold_s=65_536))


@pytest.mark.parametrize(
    ("mission", "azimuth_deg", "elevation_deg"),
    [
        (changed(GIMBAL, p1=-47.9), 230.6, -47),
        (changed(GIMBAL, p1=19.9), 230.6, 19),
        (changed(YAW, p1=-30), 330, -47),
        (changed(LOITER, p4=90), 230.6, -47),
        (changed(GIMBAL, p2=20.9), 250.6, -47),
        (changed(GIMBAL, p2=100, x=16), 100, -47),
        (spliced(YAW, 2, ITEM[GIMBAL]._replace(p2=230, x=16)), 230, -47),
        (spliced(LOITER, 0, Item(Command.CONDITION_YAW, p1=10, p3=-1, p4=1)), 220.6, -47),
        (spliced(YAW, 2, ITEM[GIMBAL], ITEM[YAW]), 230.6, -47),
        (spliced(ARRIVAL, 3, ITEM[GIMBAL], ITEM[ARRIVAL], ITEM[YAW]), 230.6, -47),
        (spliced(YAW, 2, Item(Command.DO_MOUNT_CONTROL, p1=-33.5), ITEM[YAW]), 230.6, -33.5),
        (spliced(CORNER, 0, ROI), 230.6, -47),
    ],
)
def test_the_aim_is_the_one_that_the_vehicle_would_hold(mission, azimuth_deg, elevation_deg):
    station = flown(mission).station
    assert (station.azimuth_deg, station.elevation_deg) == (pytest.approx(azimuth_deg), elevation_deg)


def test_a_pitch_past_the_gimbals_stop_is_held_there():
    reading = read(changed(GIMBAL, p1=40))
    assert reading.flight.station.elevation_deg == 20
    assert codes(reading.faults) == ["gimbal-stop"]


def test_a_slow_turn_comes_out_of_the_hold():
    flight = flown(changed(YAW, LOOPED, p2=5))
    assert (flight.hold_s, flight.outbound[-1]) == (67 - 33, Waypoint(STATION, 33))


@pytest.mark.parametrize(
    ("mission", "position"),
    [
        (changed(LOITER, x=0, y=0, z=0), STATION),
        (changed(LOITER, z=0.009), STATION),
        (changed(LOITER, z=40), replace(STATION, alt_m=440)),
        (changed(LOITER, frame=0, z=431), replace(STATION, alt_m=431)),
        (changed(LOITER, frame=2, z=431), replace(STATION, alt_m=431)),
        (changed(LOITER, frame=6), STATION),
        (changed(LOITER, x=465_205_000), replace(STATION, lat=46.5205)),
        (replace(MISSION, home=replace(PAD, alt_m=584)), STATION),
        (replace(MISSION, home=None), STATION),
    ],
)
def test_the_station_is_where_the_loiter_puts_it(mission, position):
    assert flown(mission).station.position == position


def test_a_moved_loiter_keeps_the_old_station_as_a_corner():
    assert flown(changed(LOITER, x=465_205_000)).outbound[-1] == Waypoint(STATION)


def test_a_takeoff_goes_straight_up_and_at_least_a_metre():
    assert flown(changed(TAKEOFF, x=1, y=1, z=0)).outbound[0].position == replace(PAD, alt_m=401)


def test_return_to_launch_is_a_straight_line_at_the_current_height():
    reading = read(spliced(BACK, 3, RTL))
    assert reading.flight.inbound == (Waypoint(replace(PAD, alt_m=STATION.alt_m), 5),)
    assert (reading.faults, codes(reading.warnings)) == ((), ["return-to-launch"])


def test_a_landing_flies_level_to_its_place_whatever_its_altitude_says():
    assert flown(spliced(BACK, 3, ITEM[LAND]._replace(z=80))).inbound == (Waypoint(replace(PAD, alt_m=425.25)),)


def test_jumps_are_flown_as_often_as_they_say():
    there, home = FLIGHT.inbound
    assert flown(spliced(LAND, 0, Item(Command.DO_JUMP, p1=BACK, p2=2))).inbound == (there, home) * 3
    assert flown(spliced(BACK, 0, Item(Command.DO_JUMP, p1=OVER_PAD + 1, p2=1))).inbound == (home,)


def test_speeds_delays_and_cameras():
    assert flown(changed(SPEED, p2=4.5)).speed_m_per_s == 4.5
    assert flown(spliced(BACK, 0, Item(Command.DO_CHANGE_SPEED, p1=1, p2=-1), Item(2000, p2=1))) == FLIGHT
    assert flown(spliced(ARRIVAL, 0, Item(Command.DELAY, p1=7))).outbound[-1].wait_s == 7


@pytest.mark.parametrize(
    "mission",
    [
        spliced(YAW, 1),
        spliced(YAW, 1, mission=changed(ARRIVAL, p4=230.6)),
        spliced(LOITER, 0, ITEM[ARRIVAL]),
        spliced(GIMBAL, 1),
        spliced(LOITER, 1),
        changed(YAW, p4=1),
        changed(GIMBAL, x=1),
        changed(GIMBAL, z=2),
        changed(GIMBAL, p1=-91),
        spliced(LOITER, 0, ROI),
        spliced(LOITER, 0, Item(Command.DO_MOUNT_CONTROL, p1=-47)),
        Mission(PAD),
    ],
)
def test_a_mission_with_no_certain_aim_has_no_station(mission):
    reading = read(mission)
    assert reading.flight is None
    assert reading.faults[-1].code == "no-hold"


@pytest.mark.parametrize(
    ("mission", "fault"),
    [
        (spliced(TAKEOFF, 1), "no-takeoff"),
        (spliced(TAKEOFF, 0, Item(Command.DELAY, p1=40)), "no-takeoff"),
        (spliced(LAND, 1), "no-landing"),
        (changed(LAND, x=465_201_000), "lands-off-pad"),
        (spliced(BACK, 3, Item(Command.LAND)), "lands-off-pad"),
        (spliced(LAND + 1, 0, ITEM[TAKEOFF]), "after-landing"),
        (changed(LOITER, command=Command.LOITER_UNLIM), "endless-loiter"),
        (changed(LOITER, p1=70_000), "bad-wait"),
        (changed(CORNER, p1=-1), "bad-wait"),
        (changed(CORNER, command=Command.SPLINE_WAYPOINT), "curved-path"),
        (changed(CORNER, command=Command.LOITER_TURNS), "unknown-path"),
        (changed(CORNER, frame=10), "terrain-frame"),
        (changed(CORNER, frame=1), "bad-frame"),
        (changed(CORNER, z=1e30), "bad-altitude"),
        (changed(GIMBAL, p3=math.nan), "unset-value"),
        (spliced(SPEED, 1), "no-speed"),
        (changed(SPEED, p1=3, p2=9), "odd-speed"),
        (spliced(BACK, 0, ITEM[SPEED]._replace(p2=15)), "several-speeds"),
        (spliced(SPEED, 0, ITEM[YAW]), "command-dropped"),
        (spliced(LAND, 0, Item(Command.DO_JUMP, p1=BACK, p2=-1)), "endless-loop"),
        (spliced(LAND, 0, Item(Command.DO_JUMP, p1=BACK, p2=30_000)), "too-many-items"),
        (spliced(LAND, 0, Item(Command.DO_JUMP, p1=0, p2=1)), "bad-jump"),
        (spliced(BACK, 0, Item(Command.DO_JUMP, p1=ARRIVAL, p2=1)), "several-holds"),
        (spliced(LAND, 0, *[Item(Command.DO_JUMP, p1=BACK, p2=1)] * 2), "nested-loop"),
        (changed(YAW, LOOPED, p3=1), "yaw-swings"),
        (spliced(YAW, 2, ITEM[GIMBAL], ITEM[YAW], mission=LOOPED), "yaw-swings"),
        (spliced(BACK, 0, Item(208, p1=2)), "unknown-effect"),
        (spliced(BACK, 0, Item(207)), "unknown-effect"),
        (spliced(BACK, 0, Item(179, p1=1)), "unknown-effect"),
        (spliced(YAW, 0, Item(112, p1=100)), "unknown-effect"),
        (spliced(YAW, 0, ROI._replace(command=195)), "unknown-effect"),
        (replace(MISSION, home=replace(PAD, lat=46.521)), "home-moved"),
    ],
)
def test_what_is_dangerous_or_cannot_be_judged_is_a_fault(mission, fault):
    assert fault in codes(read(mission).faults)


NUMBERS = st.sampled_from([0, 1, -1, 2, 16, 1e-30, 400, 3e38, math.nan]) | st.floats(-100, 100)
PLACES = st.sampled_from([0, 16, 465_200_000, -900_000_000])
ITEMS = st.builds(
    Item, st.sampled_from(list(Command)), st.sampled_from([0, 1, 3, 10]), *[NUMBERS] * 4, PLACES, PLACES, NUMBERS
)


@settings(
    derandomize=True, max_examples=200, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
@given(st.integers(1, 11), st.integers(0, 3), st.lists(ITEMS, max_size=4))
def test_any_edit_gives_a_usable_flight_or_a_fault(number, removed, added):
    reading = read(spliced(number, removed, *added))
    assert reading.flight or reading.faults
    if flight := reading.flight:
        assert flight.outbound and flight.inbound and flight.hold_s >= 0 and flight.speed_m_per_s > 0
        assert (flight.outbound[0].position.lat, flight.outbound[0].position.lon) == (PAD.lat, PAD.lon)
        assert all(math.isfinite(corner.position.alt_m) for corner in flight.outbound + flight.inbound)
        assert math.isfinite(flight.station.azimuth_deg + flight.station.elevation_deg)
