from dataclasses import replace

import pytest
from shapely import box

from planner.flight import Waypoint
from planner.site import Building, Zones
from tests.builders import make_users, with_flight
from tests.mavlink_bridge.samples import changed
from tests.mavlink_bridge.upload.stand_in import (
    MISSION,
    PAD,
    PLAN,
    hilly,
    passes,
    refusal,
    warning,
    with_setting,
)
from tests.sitl.scenes import place

SLOPPY = with_setting("vehicle", position_error_m=5)


@pytest.mark.parametrize(("plan", "limit_m"), [(PLAN, 3), (SLOPPY, 5)])
def test_it_must_stand_on_its_pad(plan, limit_m):
    assert passes(plan=plan, at=place(0.1 - limit_m, 0, 0))
    astray = place(-0.1 - limit_m, 0, 0)
    assert refusal("off-pad", round(astray.lat, 7), round(astray.lon, 7), plan=plan, at=astray, home=PAD) == {}


@pytest.mark.parametrize("own_airspace", [True, False])
def test_toward_a_neighbour_it_may_use_only_half_of_the_spare_room(own_airspace):
    plan = replace(with_setting("airspace", separation_m=10), own_airspace=own_airspace)  # the pads are 14 m apart
    case = {"plan": with_setting("mission", plan, lost_link="continue")}
    assert passes(at=place(1.9, 0, 0), **case) and passes(at=place(-2.9, 0, 0), **case)
    assert refusal("off-pad", 2.1, 9.8, 270, at=place(2.1, 0, 0), **case) == {}


def test_with_own_airspace_a_route_that_passes_at_another_time_counts_too():
    over_its_pad = (Waypoint(place(14, 30, 15)), Waypoint(place(-5, 12, 15)), Waypoint(place(14, 30, 15)))
    way = (Waypoint(place(14, 0, 15)), *over_its_pad)
    plan = with_flight(with_setting("mission", lost_link="continue"), 2, outbound=way, inbound=way[::-1], start_s=20)
    assert passes(plan=plan, at=place(0, 2.9, 0))
    assert refusal("off-pad", plan=replace(plan, own_airspace=True), at=place(0, 2.9, 0)) == {}


def test_it_may_stand_no_nearer_a_wall_a_zone_or_a_user_than_the_rules_allow():
    wall = replace(PLAN, site=replace(PLAN.site, buildings=(Building(box(-2, 6, 2, 9), 400, 410),)))
    zone = replace(PLAN, site=replace(PLAN.site, zones=Zones(outside=box(-2, 3, 2, 9))))
    user = replace(with_setting("airspace", user_standoff_m=5), users=make_users([[0, 6, 401.5]]))
    for plan in (wall, zone, user):
        assert passes(plan=plan, at=place(0, 0.9, 0)) and passes(plan=plan, at=place(0, -2.9, 0))
        assert refusal("off-pad", 1.2, 180, plan=plan, at=place(0, 1.2, 0)) == {}


def test_it_must_know_where_it_is_and_have_a_home():
    assert refusal("no-position", at=replace(PAD, lat=0, lon=0)) == {}
    assert refusal("no-home", home=None) == {}


@pytest.mark.parametrize(
    ("plan", "across_m", "up_m"), [(PLAN, 3, 2), (SLOPPY, 5, 5), (with_setting("vehicle", position_error_m=0), 3, 2)]
)
def test_its_home_must_be_where_it_stands(plan, across_m, up_m):
    assert passes(plan=plan, home=place(0, across_m - 0.1, up_m))
    assert passes(plan=plan, home=place(0, 0, -up_m))
    assert refusal("home-astray", plan=plan, home=place(0, across_m + 0.1, 0)) == {}
    assert refusal("home-astray", plan=plan, home=place(0, 0, up_m + 0.1)) == {}
    assert refusal("home-astray", plan=plan, home=place(0, 0, -up_m - 0.1)) == {}


@pytest.mark.parametrize("sign", [1, -1])
def test_altitudes_above_sea_level_need_the_pad_at_its_planned_altitude(sign):
    absolute = changed(1, MISSION, frame=0, z=415)
    assert passes(mission=absolute, at=place(0, 0, sign * 2))
    assert refusal("pad-altitude", mission=absolute, at=place(0, 0, sign * 2.1)) == {}
    assert passes(at=place(0, 0, sign * 90))


def test_a_frame_does_not_matter_where_the_altitude_is_not_used():
    assert passes(mission=changed(len(MISSION.items), MISSION, frame=0, z=400), at=place(0, 0, 9))
    assert passes(mission=changed(3, MISSION, frame=0, z=0), at=place(0, 0, 9))


def test_on_known_terrain_a_vehicle_far_above_its_pad_may_be_on_a_roof():
    assert passes(plan=hilly(), RTL_ALT=1200, at=place(0, 0, 15))
    assert warning("on-a-roof", plan=hilly(), RTL_ALT=1200, at=place(0, 0, 15.1)) == {}
