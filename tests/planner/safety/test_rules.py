"""Each rule fails on a flight that breaks it, and on nothing else."""

import dataclasses
import math
import re

import numpy as np
import pytest
import shapely

from planner.flight import Fence
from planner.safety import judge_fleet
from planner.site import Site, Terrain, Zones
from tests.builders import FRAME, make_users
from tests.planner.routing.scenes import FAR_USER, OPEN, block, flight_through, hills, place, with_settings


def ring(*corners):
    return tuple((spot.lat, spot.lon) for spot in (place(*corner) for corner in corners))


def box(west, south, east, north):
    return ring((west, south), (east, south), (east, north), (west, north))


FENCE = Fence((box(-50, -90, 250, 90),))


def flight(out=((0, 0, 30),), station=(200, 0, 30), back=None, fence=FENCE, **others):
    return flight_through(out, station, back, fence=fence, **others)


def judge(one=None, site=OPEN, people=FAR_USER, **settings):
    return judge_fleet({7: one or flight()}, make_users(people), site, with_settings(**settings))


def built(*corners):
    return Site(FRAME, buildings=(block(*corners),))


def zoned(*corners):
    """A site with one no-fly box, and a flight that is not fenced off from it."""
    return Site(FRAME, zones=Zones(outside=shapely.box(*corners)))


def pitched(elevation_deg):
    return dataclasses.replace(flight(), station=dataclasses.replace(flight().station, elevation_deg=elevation_deg))


def ridge(height_m):
    return Site(FRAME, terrain=hills(lambda x, y: np.where(x == 100, height_m, 0)))


def test_a_sound_flight_passes():
    safety = judge()
    assert (safety.faults, safety.warnings, safety.min_separation_m) == ((), (), None)
    assert 350 < safety.service_s < 410


SMALL_TERRAIN = Site(FRAME, terrain=Terrain.on_map(np.zeros((2, 2)), (-150, -150, 150, 150)))
CIRCLE = ring(*((100 + 200 * math.cos(n / 14), 200 * math.sin(n / 14)) for n in range(85)))
FAULTS = {
    "hovers 9.0 m above ground, below the least of 10 m": {"one": flight(station=(200, 0, 9))},
    "hovers 30.0 m above ground, below the least of 31 m": {"obstacle_clearance_m": 31},
    "hovers 120.1 m above ground, over max_height_m": {"one": flight(station=(200, 0, 120.1))},
    "hovers over unknown ground": {"site": SMALL_TERRAIN},
    "needs a gimbal pitch of 21 deg": {"one": pitched(21.0)},
    "needs a gimbal pitch of -60 deg": {"pitch_min_deg": -45},
    "needs a gimbal pitch of nan": {"one": pitched(math.nan)},
    "hovers 9.0 m from a user": {"people": [(200, 0, 21)]},
    "hovers 4.0 m from a building": {"site": built(204, -5, 220, 5, 40)},
    "hovers inside a building": {"site": built(190, -5, 220, 5, 40), "obstacle_clearance_m": 0},
    "hovers where the zones forbid it": {"site": zoned(190, -5, 220, 5)},
    "hovers 1.0 m from the edge of a zone": {"site": zoned(201, -5, 220, 5)},
    "has its pad 6.0 m above the ground": {"one": flight(pad_alt_m=6)},
    "on its way out, rises 125.0 m above ground": {"one": flight([(0, 0, 30), (99, 0, 125)], back=[(0, 0, 30)])},
    "rises 130.0 m above ground": {"site": ridge(-100)},
    "on its way back, passes 4.0 m above ground": {"one": flight(back=[(99, 0, 4), (0, 0, 30)])},
    "passes 3.0 m above ground": {"site": ridge(27)},
    "flies into the ground": {"site": ridge(31), "obstacle_clearance_m": 0},
    "crosses unknown ground": {"site": ridge(math.nan)},
    "passes 4.0 m from a building": {"site": built(90, -5, 110, 5, 26)},
    "taking off, passes 3.0 m from a building": {"site": built(-20, -5, -3, 5, 8)},
    "landing, flies into a building": {"site": built(-9, 40, 9, 60, 8), "one": flight(back=[(0, 50, 30)])},
    "flies into a building": {"site": built(100, -5, 101, 5, 40), "obstacle_clearance_m": 0},
    "flies where the zones forbid it": {"site": zoned(100, -5, 100.01, 5)},
    "passes 1.5 m from the edge of a zone": {"site": zoned(100, 1.5, 110, 5)},
    "passes 3.0 m from a user": {"people": [(100, 0, 27)]},
    "passes 2.0 m from a user": {"people": [(100, 0, 28), (0, 1.5, 1.5)]},
    "would breach its own fence": {"one": flight(fence=Fence((box(-50, -90, 150, 90),)))},
    "would breach its own": {"one": flight(fence=Fence((box(-50, -90, 250, 90), box(500, 0, 600, 90))))},
    "would breach its": {"one": flight(fence=Fence(FENCE.inside, (box(-30, -30, 230, 30),)))},
    "passes 1.0 m from its fence": {"one": flight(fence=Fence(FENCE.inside, (box(90, 1, 99, 9),)))},
    "has a fence of 687 bytes": {"one": flight(fence=Fence((CIRCLE,)))},
    "crosses itself": {"one": flight(fence=Fence((ring((-50, -90), (250, 90), (250, -90), (-50, 90)),)))},
    "has no area": {"one": flight(fence=Fence((ring((0, 0), (1, 1)),)))},
    "has no fence that keeps it to the zones": {"site": zoned(100, 50, 110, 60)},
    "has no fence that keeps it to": {"site": zoned(100, 50, 110, 60), "one": flight(fence=Fence())},
    "has no fence that keeps": {"site": Site(FRAME, zones=Zones(shapely.box(-49, -90, 250, 90)))},
    r"held together for only \d+ s of the 300 s asked": {"one": flight(hold_s=320)},
    "held together for only": {"start_tolerance_s": 60},
    "must hold for over 65535 s": {"one": flight(hold_s=65_536), "endurance_min": math.inf},
    r"may fly for 9\.\d min, 1\.\d min more than endurance_min \(10\) less its 20% reserve": {"endurance_min": 10},
    "has no way back": {"one": flight(back=[])},
    "has no take-off": {"one": dataclasses.replace(flight(), outbound=())},
    "has a speed of 0": {"one": flight(speed=0)},
    "nowhere on earth": {"one": flight(station=(200, 0, math.nan))},
    "has a route of about .* km, over the limit": {"one": flight(station=(3e6, 0, 30))},
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_broken_rule_is_a_fault_that_names_the_uav(fault):
    faults = judge(**FAULTS[fault]).faults
    assert any(re.search(fault, text) and "UAV 7" in text for text in faults), faults


WARNINGS = {
    "will pass as little as 8.0 m from a user": {"people": [(100, 0, 22)]},
    "must take off or land as little as 6.0 m from a user": {"people": [(0, 6, 1.5)]},
    "on a slope of up to 17 deg": {"site": Site(FRAME, terrain=hills(lambda x, y: 0.3 * y))},
    "no fence around UAV 7": {"one": flight(fence=Fence())},
}


@pytest.mark.parametrize("warning", WARNINGS)
def test_a_doubtful_flight_passes_with_a_warning(warning):
    safety = judge(**WARNINGS[warning])
    assert not safety.faults
    assert any(warning in text for text in safety.warnings), safety.warnings


@pytest.mark.parametrize(
    "case",
    [
        {"site": built(90, -5, 110, 5, 25)},
        {"site": ridge(25)},
        {"one": flight([(0, 0, 120)], (200, 0, 120))},
        {"one": flight([(0, 0, 30), (0, 0, 30), (200, 0, 30)], wait_s=0)},
        {"one": flight(fence=Fence((), (box(100, 50, 110, 60),))), "site": zoned(100, 50, 110, 60)},
    ],
)
def test_a_flight_right_at_a_limit_or_with_repeated_waypoints_passes(case):
    assert judge(**case).faults == ()


def test_a_route_may_pass_the_user_who_crowds_its_pad_as_near_as_the_pad_is():
    assert judge(people=[(0, 2, 30)]).faults == ()
    assert "passes 1.0 m from a user" in judge(people=[(2, 1, 30)]).faults[0]


def test_a_corner_without_a_wait_is_judged_as_it_is_cut():
    site, out = built(60, 5.1, 94.9, 50, 60), [(0, 0, 30), (100, 0, 30)]
    assert not judge(flight(out, (100, 80, 30)), site).faults
    assert "from a building" in judge(flight(out, (100, 80, 30), wait_s=0), site).faults[0]


def test_each_cure_for_the_endurance_works():
    fault = judge(endurance_min=10).faults[0]
    endurance_min, service_min = map(float, re.findall(r"_min to ([\d.]+)", fault))
    assert not judge(endurance_min=endurance_min).faults
    assert judge(endurance_min=endurance_min - 0.2).faults
    shorter = flight(hold_s=round(420 - 60 * (5 - service_min)))
    assert not judge(shorter, endurance_min=10, service_min=service_min).faults
