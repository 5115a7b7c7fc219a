import itertools
import math

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist

from planner.routing import reachable_area
from planner.site import Building, Site, Terrain, Zones
from planner.vehicle.timing import SETTLE_S, timeline
from tests.builders import FRAME, codes
from tests.planner.routing.scenes import (
    DEFAULTS,
    IDEAL,
    OPEN,
    along,
    block,
    hills,
    on_map,
    place,
    random_scene,
    route,
    scattered,
    with_settings,
)
from tests.planner.told import figures, of

HOME = [(0, 0)]


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr("planner.routing.lanes.search._STALLED", 25)
    monkeypatch.setattr("planner.routing.lanes.search._MOST_SHORTENINGS", 4)
    monkeypatch.setattr("planner.routing.schedule.priority.WORK", 1_000_000)


@pytest.fixture
def by_timetable(monkeypatch):
    monkeypatch.setattr("planner.routing.fleet.MOST_LANES_FROM_A_HOME", 0)


def one_flight(station, site=OPEN, **options):
    routed, safety = route([station], site=site, homes=HOME, **options)
    assert not safety.faults
    return routed.flights[0]


@pytest.mark.parametrize("seed", range(20))
def test_the_judge_passes_every_flight_on_a_random_site(seed):
    routed, safety = route(**random_scene(seed))
    assert safety.faults == ()
    assert all(routed.flights)
    assert safety.service_s >= 300


def test_no_stations_give_no_flights():
    routed, safety = route(np.empty((0, 3)), homes=HOME)
    assert (routed.flights, safety.faults, safety.min_separation_m) == ((), (), None)


def test_the_same_input_gives_the_same_flights():
    assert route(**random_scene(13)) == route(**random_scene(13))


def positions(flight, times_s, late_s, speed):
    """A plain model of its own: steady speeds, and a pause at each corner for the braking and speeding up."""
    corners = on_map(flight)
    path = [*corners, (*corners[-1, :2], min(corners[-1, 2], 10)), corners[0]]
    knots, clock_s = [(flight.start_s + late_s + 5, *path[0])], flight.start_s + late_s + 5
    for n, (a, b) in enumerate(itertools.pairwise(path)):
        rise = b[2] - a[2]
        took_s = max(math.dist(a[:2], b[:2]) / speed, rise / 2.5, -rise / (0.5 if n == len(corners) else 1.5))
        pause_s = 0 if n == len(corners) else 1.1 if n in (0, len(corners) - 1) else 2.7
        hold_s = flight.hold_s if n == len(flight.outbound) else 0
        knots.append((clock_s + pause_s, *a))
        knots.append((clock_s + pause_s + took_s, *b))
        clock_s += 2 * pause_s + took_s + hold_s
        knots.append((clock_s, *b))
    clock, *axes = np.array(knots).T
    return np.column_stack([np.interp(times_s, clock, axis) for axis in axes])


def least_gap_m(flights, rng):
    times_s = np.arange(0, 1100, 0.5)
    tracks = [positions(flight, times_s, rng.choice([-5, 5]), rng.choice([4.8, 8])) for flight in flights]
    return min(np.linalg.norm(a - b, axis=1).min() for a, b in itertools.combinations(tracks, 2))


def test_a_fleet_from_one_home_keeps_apart_with_careless_crews_and_wind(by_timetable):
    rng = np.random.default_rng(3)
    routed, safety = route(scattered(30), homes=HOME)
    assert safety.min_separation_m >= 12
    assert min(least_gap_m(routed.flights, rng) for _ in range(8)) >= 11.9
    # The same crews and wind do bring together a fleet that was planned for neither.
    tight, _ = route(scattered(30), homes=HOME, settings=with_settings(start_tolerance_s=0, wind_slowdown_percent=0))
    assert min(least_gap_m(tight.flights, rng) for _ in range(8)) < 8


def test_all_stations_are_held_together_and_the_first_start_is_at_zero(by_timetable):
    routed, safety = route(scattered(30), homes=HOME)
    times = [timeline(flight) for flight in routed.flights]
    assert min(t.takeoff_s for t in times) == 0
    assert min(t.leave_s for t in times) - max(t.arrive_s for t in times) >= 300 + SETTLE_S + 2 * 5
    assert 300 <= safety.service_s < 305


def test_every_leg_keeps_from_every_other_station_even_one_that_is_not_yet_held():
    points = scattered(40)
    for n, flight in enumerate(route(points, homes=HOME)[0].flights):
        assert cdist(along(flight), np.delete(points, n, axis=0)).min() >= 12


def test_stations_that_only_just_keep_apart_are_flown_with_a_warning():
    points = [(100 + 8.02 * i, 8.02 * j, 30 + 8.02 * k) for i in range(3) for j in range(3) for k in range(2)]
    routed, safety = route(points, homes=HOME, settings=with_settings(height_error_percent=0))
    assert all(routed.flights)
    assert not safety.faults
    assert 8 in figures(*of("tight-separation", safety.warnings)) and round(safety.min_separation_m, 1) == 8


@pytest.mark.parametrize("homes", [(), HOME])
def test_the_ideal_world_loses_no_station_even_at_one_place_or_on_a_user(homes):
    points = [(50, 0, 10), (50, 0, 10), (50, 0, 150), (0, 0, 80), (50.01, 0, 10.01)]
    routed, safety = route(points, settings=IDEAL, homes=homes, people=[(50, 0, 10), (50, 0, 40), (0, 0, 0)])
    assert all(routed.flights)
    assert (safety.faults, codes(safety.warnings)) == ((), ["over-people", "shared-airspace"])


def test_a_route_stays_high_until_it_is_near_a_low_station():
    points = along(one_flight((300, 0, 10)))
    assert points[points[:, 0] < 250, 2].min() >= 19.99


def test_a_route_passes_no_user_who_is_up_in_the_air():
    people = [(100, y, z) for y in (-10, 0, 10) for z in (20, 30, 40)]
    assert cdist(along(one_flight((200, 0, 30), people=people)), people).min() > 11.98


def test_a_route_goes_over_a_building():
    points = along(one_flight((200, 0, 20), Site(FRAME, buildings=(block(80, -300, 120, 300, 60),))))
    assert points[abs(points[:, 0] - 100) <= 20, 2].min() >= 67


def test_a_route_goes_around_a_wall_that_reaches_the_ceiling():
    wall = block(80, -130, 120, 130, 118)
    points = along(one_flight((200, 0, 20), Site(FRAME, buildings=(wall,))))
    assert shapely.distance(shapely.points(points[:, :2]), wall.footprint).min() > 6.9


def test_a_station_down_a_narrow_shaft_is_reached_from_above():
    shaft = Building(shapely.box(60, -40, 140, 40) - shapely.box(94.9, -5.1, 105.1, 5.1), 0, 70)
    assert along(one_flight((100, 0, 15), Site(FRAME, buildings=(shaft,))))[:, 2].max() >= 77


def test_a_route_follows_a_ridge_that_is_higher_than_the_ceiling():
    site = Site(FRAME, terrain=hills(lambda x, y: 500 + 200 * np.exp(-(((x - 280) / 90) ** 2))))
    points = along(one_flight((560, 0, 530), site))
    heights_m = points[:, 2] - site.ground_alt_m(points)
    assert 19.9 < heights_m.min() < heights_m.max() < 118.1


def test_a_station_level_with_its_pad_or_below_it_has_no_altitude_of_zero():
    site = Site(FRAME, terrain=hills(lambda x, y: 100 - 0.4 * np.maximum(x - 50, 0)))
    for alt_m in (100, 60):
        flight = one_flight((250, 0, alt_m), site)
        assert np.abs(on_map(flight)[1:, 2] - flight.pad.alt_m).min() > 0.015
        assert flight.pad.alt_m == pytest.approx(100, abs=0.05)


def test_a_route_goes_around_a_void_in_the_terrain():
    site = Site(FRAME, terrain=hills(lambda x, y: np.where(np.hypot(x - 100, y) < 40, np.nan, 0)))
    assert np.isfinite(site.ground_alt_m(along(one_flight((200, 0, 30), site)))).all()


def test_a_route_threads_a_maze_of_zones_with_few_corners():
    walls = shapely.MultiPolygon([shapely.box(50, -400, 60, 300), shapely.box(100, -300, 110, 400)])
    flight = one_flight((200, 0, 30), Site(FRAME, zones=Zones(shapely.box(-50, -350, 250, 350), walls)))
    assert shapely.distance(shapely.points(along(flight)[:, :2]), walls).min() >= 7
    assert len(flight.outbound) <= 10


def test_thousands_of_far_zones_do_not_close_a_narrow_gate():
    far = [shapely.Point(x, y).buffer(100) for x in range(3000, 30_000, 900) for y in range(-9000, 9000, 900)]
    walls = [shapely.box(50, -20_000, 60, 60), shapely.box(50, 67, 60, 20_000)]
    flight = one_flight((120, 0, 30), Site(FRAME, zones=Zones(outside=shapely.MultiPolygon(far + walls))))
    assert np.abs(on_map(flight)[:, 1]).max() < 70


@pytest.mark.parametrize(
    "site",
    [
        Site(FRAME, zones=Zones(outside=shapely.Point(200, 0).buffer(60) - shapely.Point(200, 0).buffer(40))),
        Site(FRAME, zones=Zones(outside=shapely.box(190, -10, 210, 10))),
        Site(FRAME, buildings=(Building(shapely.box(150, -50, 250, 50) - shapely.box(180, -20, 220, 20), 0, 200),)),
        Site(FRAME, buildings=(block(190, -10, 210, 10, 50),)),
        Site(FRAME, terrain=Terrain.on_map(np.zeros((2, 2)), (-150, -150, 150, 150))),
    ],
    ids=["ringed by a zone", "in a zone", "ringed by walls", "in a building", "off the terrain"],
)
def test_a_station_that_cannot_be_reached_gets_no_flight_and_the_rest_do(site):
    routed, safety = route([(200, 0, 30), (0, 100, 30)], site=site, homes=HOME)
    assert [flight is not None for flight in routed.flights] == [False, True]
    assert 1 not in safety.returns
    assert not safety.faults


def test_the_reachable_area_is_what_the_zones_join_to_a_home():
    gate = shapely.box(0, -2, 50, 2)
    site = Site(
        FRAME, zones=Zones(shapely.union_all([shapely.box(-90, -90, 0, 90), gate, shapely.box(50, -90, 99, 90)]))
    )
    from_west, from_anywhere = (reachable_area(site, DEFAULTS, homes) for homes in ([place(-40, 0)], []))
    assert shapely.contains_xy(from_west, [-80, -89, 70], 0).tolist() == [True, False, False]
    assert shapely.contains_xy(from_anywhere, [-80, 25, 70], 0).tolist() == [True, False, True]
    assert reachable_area(OPEN, DEFAULTS, [place(0, 0)]) is None


def test_a_fleet_that_outlasts_its_batteries_is_still_routed_and_told_so():
    routed, safety = route([(6000, 0, 30)], homes=HOME)
    assert routed.flights[0]
    assert codes(safety.faults) == ["endurance"]
    times = timeline(routed.flights[0])
    travel_min = (times.land_s - routed.flights[0].hold_s) / 60
    assert any(travel_min <= value < 1.1 * travel_min for value in figures(safety.faults[0].remedy)), (
        "the way is blamed"
    )


def test_a_fleet_that_just_outlasts_its_batteries_is_saved_by_another_order(by_timetable):
    longest_s = route(scattered(40), homes=HOME)[1].longest_flight_s
    settings = with_settings(reserve_percent=0, endurance_min=(longest_s - 10) / 60)
    assert route(scattered(40), homes=HOME, settings=settings)[1].faults == ()


def test_a_fleet_rounds_the_corner_of_a_zone_in_several_lanes(by_timetable):
    site = Site(FRAME, zones=Zones(outside=shapely.Polygon([(45, 150), (44, -900), (46, -900)])))
    routed, safety = route(scattered(24), site=site, homes=[(-60, 0)], settings=with_settings(max_height_m=70))
    assert not safety.faults
    assert np.ptp([on_map(flight)[:, 1].max() for flight in routed.flights]) > 20
