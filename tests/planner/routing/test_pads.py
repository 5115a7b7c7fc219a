import numpy as np
import pytest
import shapely
from scipy.spatial.distance import cdist, pdist

from planner.errors import InputError
from planner.findings import about
from planner.site import Building, Site, Zones
from tests.builders import FRAME, codes
from tests.planner.routing.scenes import block, hills, on_map, place, route, with_settings
from tests.planner.told import figures, of

RING = [(150 * np.sin(angle), 150 * np.cos(angle), 40) for angle in np.linspace(0, 2 * np.pi, 20, endpoint=False)]


def pads_of(routed):
    return np.array([on_map(flight)[0] for flight in routed.flights])


def crowd(half_m, step_m=6):
    return [(x, y, 1.5) for x in range(-half_m, half_m + 1, step_m) for y in range(-half_m, half_m + 1, step_m)]


def test_pads_at_a_home_are_close_to_it_and_leave_room_for_both_vehicles_errors():
    routed, safety = route(RING, homes=[(0, 0)])
    pads = pads_of(routed)
    assert pdist(pads).min() >= 12
    assert np.linalg.norm(pads, axis=1).max() < 50
    assert (safety.faults, safety.warnings, routed.warnings) == ((), (), ())


def test_each_station_gets_a_pad_on_its_own_side_of_the_home():
    routed, _ = route(RING, homes=[(0, 0)])
    assert ((pads_of(routed) * RING)[:, :2].sum(axis=1) >= -1).all()


def test_each_station_launches_from_the_nearest_home():
    routed, _ = route(RING, homes=[(-300, 40), (300, -40), (0, 5000)])
    nearest = cdist(np.array(RING)[:, :2], [(-300, 40), (300, -40)]).argmin(axis=1)
    assert (pads_of(routed)[:, 0] > 0).tolist() == (nearest == 1).tolist()


def test_a_home_beyond_a_zone_is_passed_over_for_a_farther_one():
    site = Site(FRAME, zones=Zones(shapely.MultiPolygon([shapely.box(-90, -90, 0, 90), shapely.box(5, -90, 500, 90)])))
    routed, safety = route([(40, 0, 30)], site=site, homes=[(-30, 0), (400, 0)])
    assert pads_of(routed)[0, 0] == pytest.approx(400, abs=0.1)
    assert not safety.faults


def test_pads_keep_from_users_buildings_zones_and_the_air_under_stations():
    wall, pond = shapely.box(10, -40, 20, 40), shapely.box(-40, 10, 0, 30)
    site = Site(FRAME, buildings=(Building(wall, 0, 12),), zones=Zones(outside=pond))
    routed, safety = route([*RING, (-15, -10, 30)], site=site, homes=[(0, 0)], people=[(0, -20, 1.5)])
    pads = shapely.points(pads_of(routed)[:, :2])
    for thing, least_m in ((wall, 7), (pond, 7), (shapely.Point(0, -20), 12), (shapely.Point(-15, -10), 12)):
        assert shapely.distance(pads, thing).min() > least_m - 0.02
    assert not safety.faults


def test_without_a_home_a_pad_on_open_ground_is_right_under_its_station():
    routed, _ = route([(30, 40, 50)])
    assert pads_of(routed)[0] == pytest.approx([30, 40, 0], abs=0.02)


def test_stations_above_one_another_get_pads_apart():
    routed, safety = route([(0, 0, 20), (0, 0, 32), (0, 0, 44)])
    assert pdist(pads_of(routed)).min() >= 12
    assert not safety.faults


def test_pads_for_a_dense_crowd_lie_outside_it():
    routed, safety = route([(0, 0, 40), (30, 0, 40), (0, -30, 50)], people=crowd(60))
    assert cdist(pads_of(routed)[:, :2], np.array(crowd(60))[:, :2]).min() > 11.98
    assert (safety.faults, codes(safety.warnings)) == ((), ["over-people"])


def test_a_crowd_that_fills_the_zone_gets_a_pad_and_a_warning():
    site = Site(FRAME, zones=Zones(shapely.box(-60, -60, 60, 60)))
    routed, safety = route([(0, 0, 40)], site=site, people=crowd(60))
    assert routed.flights[0]
    assert not safety.faults
    assert [warning.subject for warning in of("crowded-pad", safety.warnings)] == [about("aircraft", 1)]


def test_a_pad_leaves_a_steep_hillside_for_the_level_ground_below():
    site = Site(FRAME, terrain=hills(lambda x, y: 0.5 * np.maximum(x, 0)))
    routed, safety = route([(80, 0, 70)], site=site)
    assert -15 < pads_of(routed)[0, 0] < 2
    assert "steep-pad" not in codes(safety.warnings)


def test_a_site_that_is_steep_all_over_gets_a_pad_and_a_warning():
    routed, safety = route([(0, 0, 40)], site=Site(FRAME, terrain=hills(lambda x, y: 0.3 * x)))
    assert routed.flights[0]
    assert 17 in figures(*of("steep-pad", safety.warnings))


def test_pads_far_from_a_built_up_home_are_pointed_out():
    routed, safety = route(
        [(300, 0, 40)], site=Site(FRAME, buildings=(block(-150, -150, 150, 150, 9),)), homes=[(0, 0)]
    )
    assert [(warning.code, warning.place) for warning in routed.warnings] == [("far-pads", place(0, 0))]
    assert round(np.linalg.norm(pads_of(routed)[0])) in figures(routed.warnings[0])
    assert not safety.faults


def test_a_home_without_room_leaves_stations_unreached_and_says_so():
    site = Site(FRAME, zones=Zones(shapely.box(-10, -10, 10, 10)))
    routed, safety = route([(0, 0, z) for z in range(15, 110, 13)], site=site, homes=[(0, 0)])
    assert None in routed.flights
    assert [(warning.code, warning.place) for warning in routed.warnings] == [("home-full", place(0, 0))]
    assert not safety.faults


def test_a_home_in_a_no_fly_zone_is_refused():
    with pytest.raises(InputError, match=r"46\.5,6\.6 .*zones"):
        route([(100, 0, 30)], site=Site(FRAME, zones=Zones(outside=shapely.box(-9, -9, 9, 9))), homes=[(0, 0)])


def test_too_many_vehicles_for_homes_are_refused_at_once():
    with pytest.raises(InputError, match=r"1001 aircraft.* homes.* max_uavs"):
        route([(20 * n, 0, 30) for n in range(1001)], homes=[(0, 0)])


def test_pads_are_as_far_apart_as_a_large_separation_asks():
    routed, safety = route(RING[::4], homes=[(0, 0)], settings=with_settings(separation_m=50))
    assert pdist(pads_of(routed)).min() >= 54
    assert not safety.faults
