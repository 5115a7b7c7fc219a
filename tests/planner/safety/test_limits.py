"""Every rule, just inside and just outside its limit. A case is a function of how far it goes past the limit."""

import dataclasses
import math

import numpy as np
import pytest
import shapely
from shapely.affinity import translate

from planner.findings import about
from planner.flight import Fence, Flight, Return
from planner.geodesy import GeoPoint
from planner.safety import judge_fleet, judge_track
from planner.safety.failsafe import judge_return
from planner.site import Building, Ceiling, Site, Terrain, Zones
from planner.vehicle.timing import longest_flight_s, time_trip
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import DEFAULTS, FAR_USER, OPEN, block, flight_through, hills, numbered, with_settings
from tests.planner.safety.flights import (
    FENCE,
    box,
    built,
    flight,
    judge,
    leg_of,
    pitched,
    ridge,
    ring,
    without_barometer,
    zoned,
)
from tests.planner.told import figures, of, spot

INSIDE_M, OUTSIDE_M = 0.02, 0.07
"""A limit may be missed by what a mission's rounding explains."""


def step(y):
    """Level ground that rises sheer by 15 m north of y."""
    cells = np.zeros((20_001, 2))
    cells[10_001:] = 15
    return Site(FRAME, terrain=Terrain.on_map(cells, (-99, y - 100, 299, y + 100)))


def cliff(x):
    """Level ground that rises sheer, out of reach, east of x."""
    cells = np.zeros((2, 6001))
    cells[:, 5000:] = 1000
    return Site(FRAME, terrain=Terrain.on_map(cells, (x - 499.9, -99, x + 100.1, 99)))


def capped(height_m, above_ground=True, corners=(90, -5, 110, 5), **site):
    return Site(FRAME, zones=Zones(ceilings=(Ceiling(shapely.box(*corners), height_m, above_ground),)), **site)


def fenced(*outside):
    return flight(fence=Fence(FENCE.inside, outside))


def via(x, y, alt_m):
    return flight([(0, 0, 30), (x, y, alt_m)], back=[(0, 0, 30)])


PIT = hills(lambda x, y: np.where(x == 100, -10, 0))
FAULTS = [
    ("station-too-low", None, lambda d: {"one": flight(station=(200, 0, 10 - d))}),
    ("station-too-low", None, lambda d: {"one": flight(station=(200, 0, 30 - d)), "obstacle_clearance_m": 30}),
    ("station-too-high", None, lambda d: {"one": flight(station=(200, 0, 120 + d))}),
    ("station-near-user", None, lambda d: {"people": [(200, 0, 20 + d)]}),
    ("station-standoff", None, lambda d: {"people": [(212 - d, 0, 1.5)], "user_standoff_m": 12}),
    ("pad-standoff", None, lambda d: {"people": [(0, 12 - d, 1.5)], "user_standoff_m": 12}),
    ("pad-on-user", None, lambda d: {"people": [(0, 1 - d, 1.5)]}),
    (
        "pad-standoff",
        None,
        lambda d: {
            "people": [(0, 62 - d, 1.5)],
            "user_standoff_m": 12,
            "one": flight(back=[(0, 50, 30)]),
        },
    ),
    ("station-near-building", None, lambda d: {"site": built(205 - d, -5, 220, 5, 40)}),
    ("station-near-slope", None, lambda d: {"site": cliff(205 - d)}),
    ("station-near-slope", None, lambda d: {"site": Site(FRAME, known=(-99, -99, 205 - d, 99))}),
    ("station-near-zone", None, lambda d: {"site": zoned(202 - d, -5, 220, 5)}),
    ("pad-off-ground", None, lambda d: {"one": flight(pad_alt_m=0.96 + d)}),
    ("pad-off-ground", None, lambda d: {"one": flight(pad_alt_m=-0.96 - d)}),
    ("too-high", "out", lambda d: {"one": via(99, 0, 120 + d)}),
    ("too-high", None, lambda d: {"site": ridge(-90 - d)}),
    ("near-ground", "out", lambda d: {"one": via(99, 0, 5 - d)}),
    ("near-ground", None, lambda d: {"site": ridge(25 + d)}),
    ("near-slope", "out", lambda d: {"site": cliff(235 - d), "one": via(230, 0, 30)}),
    ("near-slope", "take-off", lambda d: {"site": step(5 - d)}),
    (
        "near-slope",
        "landing",
        lambda d: {
            "site": step(55 - d),
            "one": flight(back=[(0, 50, 30)]),
        },
    ),
    ("near-building", "out", lambda d: {"site": built(90, 5 - d, 90.01, 9, 60), "one": flight(back=[(0, -50, 30)])}),
    ("near-building", None, lambda d: {"site": built(90, -5, 110, 5, 25 + d)}),
    ("near-building", "take-off", lambda d: {"site": built(-20, -5, -5 + d, 5, 1)}),
    ("near-zone", None, lambda d: {"site": zoned(100, 2 - d, 110, 5)}),
    ("near-ceiling", None, lambda d: {"site": capped(32 - d)}),
    ("near-ceiling", None, lambda d: {"site": capped(42 - d, terrain=PIT)}),
    ("near-ceiling", None, lambda d: {"site": capped(32 - d, above_ground=False, terrain=PIT)}),
    ("near-ceiling", None, lambda d: {"site": capped(132 - d, False, (-1, -1, 1, 1)), "one": flight([(0, 0, 130)])}),
    ("near-ceiling", None, lambda d: {"site": capped(52 - d, corners=(40, -5, 48, 5)), "one": via(100, 0, 70)}),
    ("over-ceiling", None, lambda d: {"site": capped(30.04 - d)}),
    ("over-ceiling", None, lambda d: {"site": capped(20, corners=(90, 2.04 - d, 110, 5))}),
    ("near-user", None, lambda d: {"people": [(100, 0, 26 + d)]}),
    ("near-user", None, lambda d: {"people": [(100, 3 - d, 30)], "user_clearance_m": 3}),
    ("near-fence", None, lambda d: {"one": fenced(box(90, 2 - d, 99, 9))}),
    ("near-fence", None, lambda d: {"one": flight(fence=Fence((box(-2 + d, -90, 250, 90),)))}),
    ("fence-too-wide", None, lambda d: {"site": zoned(100, 50, 110, 60), "one": fenced(box(100, 50.06 + d, 110, 60))}),
    ("station-pitch", None, lambda d: {"one": pitched(20 + d - INSIDE_M)}),
    ("station-pitch", None, lambda d: {"one": pitched(-45 - d + INSIDE_M), "pitch_min_deg": -45}),
]
WARNINGS = [
    ("passes-users", None, lambda d: {"people": [(100, 0, 20 + d)]}),
    ("crowded-pad", None, lambda d: {"people": [(0, 10 - d, 1.5)]}),
    ("over-people", None, lambda d: {"people": [(205.04 - d, 0, 1.5)]}),
    (
        "steep-pad",
        None,
        lambda d: {"site": Site(FRAME, terrain=hills(lambda x, y: math.tan(math.radians(10.96 + d)) * y))},
    ),
    ("return-too-low", None, lambda d: {"site": built(90, 40, 110, 60, 8 + d), "one": flight_behind(12)}),
    ("no-safe-return", "cross a no-fly zone", lambda d: {"site": zoned(90, -9, 110, -2 + d), "one": flight_behind(30)}),
    (
        "no-safe-return",
        "rise above the ceiling",
        lambda d: {
            "site": capped(32 - d, corners=(90, 40, 110, 60)),
            "one": flight_behind(30),
        },
    ),
    (
        "no-safe-return",
        "rise above the ceiling",
        lambda d: {
            "site": capped(32 - d, False, (90, 40, 110, 60), terrain=PIT),
            "one": flight_behind(30),
        },
    ),
    (
        "no-safe-return",
        "rise above the ceiling",
        lambda d: {
            "site": Site(FRAME, terrain=hills(lambda x, y: np.where((x == 100) & (y == 50), -90 - d, 0))),
            "one": flight_behind(30),
        },
    ),
    (
        "no-safe-return",
        "cross unknown ground",
        lambda d: {
            "site": Site(FRAME, terrain=hills(lambda x, y: np.where((x == 100) & (y == 0), np.nan, 0))),
            "one": flight([(0, 0, 30), (0, 80, 30)], (180, 20.09 - 2 * d, 30)),
        },
    ),
]


def flight_behind(alt_m):
    """Round two sides of a triangle, so that only the ways home cross its middle."""
    return flight([(0, 0, alt_m), (0, 80, alt_m), (200, 80, alt_m)], (200, 0, alt_m))


SHIFT = np.array([700.0, -400.0, 300.0])
COMPANION = flight_through([(-60, -60, 25)], (-60, -80, 25), fence=Fence((box(-90, -95, -40, -40),)))


def moved_site(site):
    def area(shape):
        return shape and translate(shape, *SHIFT[:2])

    def edges(box):
        return box and tuple(np.add(box, np.tile(SHIFT[:2], 2)))

    terrain = site.terrain and Terrain(
        site.terrain.alt_m + np.float32(300), edges(site.terrain.box), site.terrain.lattice
    )
    buildings = tuple(Building(area(b.footprint), 300, b.roof_alt_m + 300) for b in site.buildings)
    ceilings = [
        Ceiling(area(c.area), c.height_m + (0 if c.above_ground else 300), c.above_ground) for c in site.zones.ceilings
    ]
    zones = Zones(area(site.zones.inside), area(site.zones.outside), tuple(ceilings))
    return Site(FRAME, 300, terrain, buildings, zones, edges(site.known))


def moved_flight(one):
    def point(place):
        return FRAME.places(FRAME.map_points([place]) + SHIFT)[0]

    def corners(route):
        return tuple(dataclasses.replace(corner, position=point(corner.position)) for corner in route)

    def rings(many):
        return tuple(ring(*FRAME.to_map(*np.transpose(one_ring))[:, :2] + SHIFT[:2]) for one_ring in many)

    station = dataclasses.replace(one.station, position=point(one.station.position))
    fence = Fence(rings(one.fence.inside), rings(one.fence.outside))
    return Flight(point(one.pad), corners(one.outbound), station, one.hold_s, corners(one.inbound), 8.0, fence=fence)


def judge_moved(one=None, site=OPEN, people=FAR_USER, straight=None, **settings):
    """The same case on a high plain, off the map's origin, and with a sound sortie before it and after it."""
    flights = {2: COMPANION, 7: one or flight(), 9: dataclasses.replace(COMPANION, hold_s=419)}
    flights = {number: moved_flight(own) for number, own in flights.items()}
    users = make_users(np.array([*people, *FAR_USER]) + SHIFT)
    return judge_fleet(numbered(flights), users, moved_site(site), without_barometer(**settings), straight=straight)


def of_7(findings):
    return [finding for finding in findings if 7 in finding.subject.ids]


@pytest.mark.parametrize(("judged", "pad_x"), [(judge, 0), (judge_moved, SHIFT[0])])
@pytest.mark.parametrize(("code", "leg", "case"), FAULTS)
def test_a_fault_begins_at_its_limit(code, leg, case, judged, pad_x):
    assert code not in codes(of_7(judged(**case(INSIDE_M)).faults))
    (fault,) = of(code, of_7(judged(**case(OUTSIDE_M)).faults))
    assert fault.subject == about("sortie", 7)
    assert leg is None or leg_of(fault, pad_x) == leg


@pytest.mark.parametrize("judged", [judge, judge_moved])
@pytest.mark.parametrize(("code", "hazard", "case"), WARNINGS)
def test_a_warning_begins_at_its_limit(code, hazard, case, judged):
    inside, outside = (judged(**case(past_m), straight={7: 15}) for past_m in (INSIDE_M, OUTSIDE_M))
    assert code not in codes(of_7(inside.warnings))
    assert code in codes(of_7(outside.warnings))
    assert hazard is None or outside.returns[7].hazard == hazard


NEAR_AND_INTO = [
    ("station-near-building", "station-in-building", lambda gap: {"site": built(200 + gap, -5, 220, 5, 40)}),
    ("station-near-zone", "station-in-zone", lambda gap: {"site": zoned(200 + gap, -5, 220, 5)}),
    ("near-ground", "into-ground", lambda gap: {"site": ridge(30 - gap)}),
    ("near-building", "into-building", lambda gap: {"site": built(90, gap, 99, 9, 40)}),
    ("near-zone", "in-zone", lambda gap: {"site": zoned(90, gap, 99, 9)}),
    ("near-ceiling", "over-ceiling", lambda gap: {"site": capped(30 + gap)}),
]


@pytest.mark.parametrize(("near", "into", "case"), NEAR_AND_INTO)
def test_a_near_miss_and_a_hit_are_each_a_fault_with_its_own_code(near, into, case):
    missed, hit = judge(**case(0.5)).faults, judge(**case(-0.5)).faults
    assert 0.5 in figures(*of(near, missed)) and into not in codes(missed)
    assert into in codes(hit) and near not in codes(hit)
    assert into != "over-ceiling" or 0.5 in figures(*of(into, hit))


def test_the_return_of_each_sortie_comes_from_all_of_its_own_legs_and_no_others():
    first = flight([(0, 0, 20)], (200, 0, 20), back=[(200, 80, 20), (0, 80, 20), (0, 0, 20)])
    second = flight([(0, -300, 10)], (200, -300, 90), back=[(0, -300, 90)])
    site = Site(FRAME, buildings=(block(90, 40, 110, 50, 50), block(90, -310, 110, -290, 30)))
    safety = judge_fleet(numbered({1: first, 2: second}), make_users(FAR_USER), site, without_barometer())
    assert {n: way.height_m for n, way in safety.returns.items()} == {1: 57, 2: 12}
    assert 57 in figures(safety.failsafe)
    assert safety.longest_flight_s == pytest.approx(max(longest_flight_s(own, DEFAULTS) for own in (first, second)))


@pytest.mark.parametrize(
    ("settings", "height_m"),
    [
        ({"user_clearance_m": 10.5}, 13),
        ({"user_clearance_m": 0}, 7),
        ({"user_clearance_m": 0, "obstacle_clearance_m": 0, "position_error_m": 2.2}, 4),
        ({"max_height_m": 11}, 11),
    ],
)
def test_the_least_return_clears_people_and_the_ground_under_the_ceiling(settings, height_m):
    assert judge(**settings).returns[7].height_m == height_m


def test_a_return_may_graze_a_zone_when_there_is_no_position_error():
    assert not judge(flight_behind(30), zoned(90, -9, 110, -0.5), position_error_m=0).returns[7].hazard


def test_a_user_is_found_under_a_leg_that_ends_high_and_not_beyond_its_end():
    climb = flight([(0, 0, 5)], (200, 0, 100))
    assert "near-user" in codes(judge(climb, people=[(6, 0, 5)]).faults)
    assert "near-user" not in codes(judge(people=[(205, 0, 30)]).faults)


def test_a_ceiling_binds_a_take_off_and_a_landing_to_their_tops():
    high = flight([(0, 0, 60)], (200, 0, 30), back=[(0, 50, 60)])
    for legs, corners in ((("take-off", "out"), (-3, -3, -1, 3)), (("back", "landing"), (-3, 47, -1, 53))):
        (fault,) = of("over-ceiling", judge(high, capped(50, corners=corners), obstacle_clearance_m=0).faults)
        assert 10 in figures(fault) and leg_of(fault) in legs


def test_a_steep_landing_place_is_warned_of_though_the_pad_is_level():
    site = Site(FRAME, terrain=hills(lambda x, y: 0.3 * np.maximum(y - 30, 0)))
    assert 17 in figures(*of("steep-pad", judge(flight(back=[(0, 50, 30)]), site).warnings))


def test_a_fence_may_be_a_triangle_and_a_flight_slow():
    assert not judge(flight(fence=Fence((ring((-50, -90), (900, 0), (-50, 90)),)))).faults
    assert "no-speed" not in codes(judge(flight(speed=0.5)).faults)


@pytest.mark.parametrize(("lat", "lon", "is_on_earth"), [(90, 360, True), (90.1, 0, False), (0, 360.1, False)])
def test_a_pad_must_be_on_the_earth(lat, lon, is_on_earth):
    faults = judge(dataclasses.replace(flight(), pad=GeoPoint(lat, lon, 0))).faults
    assert ("off-the-earth" in codes(faults)) != is_on_earth


@pytest.mark.parametrize("seed", range(10))
def test_a_thin_mast_beside_a_long_leg_sets_the_return_height_wherever_it_stands(seed):
    x = np.random.default_rng(seed).uniform(500, 2900)
    around = flight([(0, 0, 20), (0, 30, 20), (3000, 30, 20)], (3000, 0, 20), fence=Fence())
    assert judge(around, built(x, 15, x + 0.2, 15.2, 80)).returns[7].height_m == 87


@pytest.mark.parametrize(("south_m", "height_m"), [(5.0, 12), (3.0, 86)])
def test_the_return_keeps_its_clearance_sideways_too(south_m, height_m):
    site = built(100, -south_m - 1, 101, -south_m, 80)
    assert judge(flight_behind(20), site).returns[7].height_m == height_m


def test_a_leg_cannot_pass_through_a_thin_wall_with_no_clearance_set():
    for x in np.arange(100, 101, 0.1):
        assert "into-building" in codes(judge(site=built(x, -5, x + 0.01, 5, 40), obstacle_clearance_m=0).faults)
    assert not judge(site=built(100, 0.05, 101, 5, 40), obstacle_clearance_m=0).faults


def test_a_mast_inside_a_rounded_corner_is_found_with_no_clearance_set():
    site, out = built(99.2, 0.7, 99.3, 0.8, 60), [(0, 0, 30), (100, 0, 30)]
    assert not judge(flight(out, (100, 80, 30)), site, obstacle_clearance_m=0).faults
    assert judge(flight(out, (100, 80, 30), wait_s=0), site, obstacle_clearance_m=0).faults


def pair(other, one=None, **settings):
    one = one or flight_through([(-200, 0, 30)], (200, 0, 30), hold_s=900)
    return judge_fleet(
        numbered({1: one, 2: other}), make_users(FAR_USER), OPEN, without_barometer(service_min=1, **settings)
    )


@pytest.mark.parametrize(
    ("least_m", "kind", "code"), [(8, "faults", "separation"), (11.92, "warnings", "tight-separation")]
)
def test_separation_begins_at_its_limit(least_m, kind, code):
    def crossing(past_m):
        return flight_through([(0, -200, 30 + least_m - past_m)], (0, 200, 30 + least_m - past_m))

    assert code not in codes(getattr(pair(crossing(INSIDE_M)), kind))
    assert code in codes(getattr(pair(crossing(OUTSIDE_M)), kind))


def test_a_vehicle_that_has_landed_stays_in_the_way():
    landed = flight_through([(0, 300, 20)], (0, 250, 20), back=[(0, 0, 20)], hold_s=1)
    later = flight_through([(-200, 0, 7)], (200, 0, 12), back=[(200, 90, 50), (-200, 90, 50)], start_s=5000)
    later = dataclasses.replace(later, station=flight_through([(0, 0, 0)], (200, 0, 7)).station)
    (fault,) = of("separation", pair(landed, later).faults)
    assert fault.subject == about("sortie", 1, 2) and 7 in figures(fault)
    assert spot(fault)[:2] == pytest.approx([0, 0], abs=0.1) and fault.time_s > 5000


@pytest.mark.parametrize("holds_first", [True, False])
def test_a_station_is_in_the_way_from_its_earliest_arrival_to_its_latest_departure(holds_first):
    """A slow vehicle passes under a station. Only the tolerance on the starts decides whether they can meet."""
    holder = flight_through([(0, 0, 35)], (0, 0, 36), hold_s=200, start_s=1000)

    def meets(start_s, tolerance_s):
        passer = flight_through([(-90, 0, 43)], (90, 0, 43), back=[(90, 90, 43), (-90, 90, 43)], start_s=start_s)
        (fault,) = of("separation", pair(passer, holder, start_tolerance_s=tolerance_s).faults)
        return spot(fault) == pytest.approx([0, 0, (36 + 43) / 2], abs=0.1)

    def touches(start_s, tolerance_s):
        passer = flight_through([(-90, 0, 43.5)], (90, 0, 43.5), back=[(90, 90, 43), (-90, 90, 43)], start_s=start_s)
        return "separation" in codes(pair(passer, holder, start_tolerance_s=tolerance_s).faults)

    starts = range(1100, 1300) if holds_first else range(1100, 900, -1)
    clear_s = next(start_s for start_s in starts if not touches(start_s, 0))
    assert meets(1100, 0) and abs(clear_s - 1100) > 90
    margin_s = 60 if holds_first else -60
    assert touches(clear_s + margin_s, 31) and not touches(clear_s + margin_s, 29)


def test_the_common_service_begins_at_its_limit():
    service_min = judge().service_s / 60
    assert not judge(service_min=service_min - 0.001).faults
    assert "station-empty" in codes(judge(service_min=service_min + 0.001).faults)


def test_the_service_is_the_hold_less_the_turn_the_starts_and_the_doubt_in_the_way_out():
    calm = {"start_tolerance_s": 0, "wind_slowdown_percent": 0}
    *_, (*_, early_s, _, late_s) = time_trip(
        np.array([[0, 0, 0], [0, 0, 30], [200.0, 0, 30]]), np.zeros(3), 8.0, 0.0, True
    )[0]
    assert judge(**calm).service_s == pytest.approx(420 - 10 - (late_s - early_s), abs=0.01)
    assert judge(**calm).service_s - judge(**calm | {"start_tolerance_s": 7}).service_s == pytest.approx(14)


def test_the_longest_loiter_is_allowed():
    assert not judge(flight(hold_s=65_535), endurance_min=math.inf).faults


def test_the_endurance_begins_at_its_limit_and_the_longest_flight_has_one_definition():
    longest_s = judge().longest_flight_s
    assert longest_s == pytest.approx(longest_flight_s(flight(), DEFAULTS), abs=0.01)
    assert not judge(endurance_min=longest_s / 60 / 0.8 + 0.001).faults
    assert "endurance" in codes(judge(endurance_min=longest_s / 60 / 0.8 - 0.001).faults)


@pytest.mark.parametrize(("corners", "fits"), [(69, True), (70, False)])
def test_a_fence_may_fill_the_autopilots_storage(corners, fits):
    angles = np.linspace(0, math.tau, corners, endpoint=False)
    circle = ring(*zip(100 + 200 * np.cos(angles), 200 * np.sin(angles), strict=True))
    assert (not judge(flight(fence=Fence((circle,)))).faults) == fits


def test_a_zone_to_stay_inside_needs_a_fence_to_stay_inside():
    site = Site(FRAME, zones=Zones(shapely.box(-60, -99, 260, 99)))
    assert not judge(site=site).faults
    for fence in (Fence(), Fence((), (box(100, 50, 110, 60),))):
        assert "fence-too-wide" in codes(judge(flight(fence=fence), site).faults)


@pytest.mark.parametrize(("reach_km", "fits"), [(249, True), (251, False)])
def test_a_route_may_be_500_km_long(reach_km, fits):
    assert ("route-too-long" in codes(judge(flight(station=(1000 * reach_km, 0, 30))).faults)) != fits


TRACK_FAULTS = [
    ("too-high", lambda d: (OPEN, (50, 0, 120 / 0.93 + d))),
    ("near-ground", lambda d: (OPEN, (50, 0, 3 - d))),
    ("into-ground", lambda d: (OPEN, (50, 0, -d))),
    ("into-ground", lambda d: (OPEN, (3 + d, 0, -0.1))),
    ("near-slope", lambda d: (cliff(53 - d), (50, 0, 30))),
    ("near-building", lambda d: (built(20, 3 - d, 20.1, 9, 60), (50, 0, 30))),
    ("into-building", lambda d: (built(20, -d, 20.1, 9, 60), (50, 0, 30))),
    ("in-zone", lambda d: (zoned(20, -d, 20.1, 9), (50, 0, 30))),
    ("over-ceiling", lambda d: (capped(30 - d, corners=(20, -5, 20.1, 5)), (50, 0, 30))),
    ("over-ceiling", lambda d: (capped(20, corners=(20, -d, 30, 5)), (50, 0, 30))),
    ("unknown-ground", lambda d: (Site(FRAME, known=(-99, -99, 50 - d, 99)), (50, 0, 30))),
]


@pytest.mark.parametrize(("code", "case"), TRACK_FAULTS)
def test_a_flown_track_is_judged_between_its_points_and_at_its_limits(code, case):
    def faults(past_m):
        site, point = case(past_m)
        return judge_track(np.array([(0, 0, 0), (0, 0, 30), point]) + SHIFT, SHIFT, moved_site(site), DEFAULTS)

    assert code not in codes(faults(-0.02))
    assert code in codes(faults(0.02))


def test_a_track_that_nearly_hits_is_at_fault_unless_no_clearance_is_set():
    points, site = np.array([(0, 0, 0), (0, 0, 30), (50, 0, 0.5)]), built(20, 0.5, 21, 9, 60)
    faults = judge_track(points, np.zeros(3), site, DEFAULTS)
    assert [(fault.code, figures(fault)) for fault in faults] == [("near-ground", {0.5}), ("near-building", {0.5})]
    assert not judge_track(points, np.zeros(3), site, with_settings(obstacle_clearance_m=0))


def test_a_station_at_its_lowest_is_still_kept_from_a_slope():
    assert 4 in figures(*of("station-near-slope", judge(flight(station=(200, 0, 10)), cliff(204)).faults))


def test_only_the_aircraft_with_the_steep_pad_is_named():
    site = Site(FRAME, terrain=hills(lambda x, y: 0.3 * np.maximum(y + 10, 0) - 3))
    assert [warning.subject for warning in of("steep-pad", judge_moved(site=site).warnings)] == [about("aircraft", 7)]


def test_a_rounded_corner_keeps_its_radius_clear_whatever_the_other_legs_keep():
    corner = flight([(0, 0, 30), (100, 0, 30)], (100, 80, 30), wait_s=0)
    assert not judge(
        corner, Site(FRAME, terrain=PIT, buildings=(block(0, 50, 9, 59, 60),)), obstacle_clearance_m=0
    ).faults
    for code, site in (("near-building", built(96, 2.5, 97, 3.5, 60)), ("near-slope", cliff(101.5))):
        assert code in codes(judge(corner, site, obstacle_clearance_m=0).faults)


def test_the_user_who_crowds_a_pad_is_excused_wherever_the_pad_is():
    assert not of_7(judge_moved(people=[(0, 2, 30)]).faults)


@pytest.mark.parametrize(("aside_m", "hazard"), [(2.05, None), (1.95, "rise above the ceiling")])
def test_a_return_keeps_its_position_error_to_the_side_of_a_low_ceiling(aside_m, hazard):
    assert judge(flight_behind(30), capped(20, corners=(90, -9, 91, -aside_m))).returns[7].hazard == hazard


@pytest.mark.parametrize("side", range(4))
def test_a_return_from_beyond_any_edge_of_what_is_known_still_clears_the_rest(side):
    out = np.array([(-1, 0), (0, -1), (1, 0), (0, 1)][side])
    pad, bounds = np.array([*SHIFT[:2], 0]), tuple(np.tile(SHIFT[:2], 2) + np.array([-100, -100, 100, 100]))
    cells = np.zeros((201, 201))
    cells[100 + 90 * out[1], 100 + 90 * out[0]] = 50
    for site, height_m in ((Site(FRAME, known=bounds), 12), (Site(FRAME, terrain=Terrain.on_map(cells, bounds)), 57)):
        for reach_m, hazard in ((99, None), (101, "cross unknown ground"), (900, "cross unknown ground")):
            start = [*(pad[:2] + reach_m * out), 20]
            assert judge_return(pad, np.array([start * 2]), site, without_barometer()) == Return(height_m, hazard)
