"""The compiled questions, against Shapely, SciPy and dense sampling."""

import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter, map_coordinates

from planner.geodesy import LocalFrame
from planner.plan_file.site_record import site_to_json
from planner.site import Building, Site, Terrain, Zones
from tests.planner.plan_file.test_site_record import read_back

FRAME = LocalFrame(48.1, 11.6)
WAVE_M = 0.005


def town(rng, count=40):
    """Overlapping blocks at any angle, some with courtyards, and one far larger than a cell of the index."""
    buildings = [Building(shapely.box(60, 60, 140, 140), 0, 8)]
    for n in range(count):
        block = shapely.MultiPoint(rng.uniform(-100, 100, 2) + rng.uniform(-14, 14, (7, 2))).convex_hull
        footprint = block.difference(block.buffer(-3)) if n % 4 == 0 else block
        buildings.append(Building(footprint, 0, rng.uniform(3, 35)))
    return tuple(buildings)


def gaps_by_shapely(buildings, points):
    spots = shapely.points(points[:, :2])
    gaps = [
        np.hypot(shapely.distance(spots, b.footprint), np.maximum(points[:, 2] - b.roof_alt_m, 0)) for b in buildings
    ]
    return np.min(gaps, axis=0)


def balls(station, user, drift_m, wave_m, count):
    t = np.sin(np.linspace(0, np.pi / 2, count)) ** 2
    length = np.linalg.norm(station - user) + drift_m
    return user + t[:, None] * (station - user), drift_m * t + 0.6 * np.sqrt(wave_m * length * t * (1 - t))


def hills(rng, cliff_m):
    """Rough ground on a grid that is turned, mirrored and not square."""
    cells = (gaussian_filter(rng.normal(size=(90, 120)), 3) * 70).round().astype(np.float32)
    cells[:, 60:] += cliff_m
    corners = np.array([[[-120, -120], [120, -120]], [[-120, 120], [120, 120]]])
    to_cell = np.array([[0.28, 0.1], [0.08, -0.22]])
    terrain = Terrain(cells, (-120, -120, 120, 120), corners @ to_cell.T + [60, 45])

    def alt_m(points):
        column, row = np.moveaxis(points[..., :2] @ to_cell.T + [60, 45], -1, 0)
        return map_coordinates(cells.astype(float), [row, column], order=1)

    return Site(FRAME, terrain=terrain), alt_m


@pytest.mark.parametrize("limit_m", [5.0, 60.0, np.inf])
def test_building_gaps_match_shapely(limit_m):
    rng = np.random.default_rng(1)
    buildings, points = town(rng), rng.uniform([-200, -200, 0], [200, 200, 45], (4000, 3))
    expected = np.minimum(gaps_by_shapely(buildings, points), limit_m)
    assert (expected == 0).sum() > 50
    assert Site(FRAME, buildings=buildings).building_gap_m(points, limit_m) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("kinds", [("inside",), ("outside",), ("inside", "outside")])
def test_zone_gaps_match_shapely(kinds):
    rng = np.random.default_rng(2)
    areas = {"inside": shapely.Point(0, 0).buffer(120), "outside": shapely.union_all([b.footprint for b in town(rng)])}
    zones = Zones(**{kind: areas[kind] for kind in kinds})
    allowed = (zones.inside or shapely.box(-1e4, -1e4, 1e4, 1e4)).difference(zones.outside or shapely.Polygon())
    points = rng.uniform(-300, 300, (4000, 2))
    gap = np.minimum(shapely.distance(shapely.points(points), allowed.boundary), 40)
    expected = np.where(shapely.contains_xy(allowed, points), gap, -gap)
    assert Site(FRAME, zones=zones).zone_gap_m(points, 40) == pytest.approx(expected, abs=1e-9)


def test_nothing_is_allowed_when_a_keep_out_zone_covers_the_stay_inside_zone():
    site = Site(FRAME, zones=Zones(shapely.box(0, 0, 10, 10), shapely.box(-5, -5, 20, 20)))
    assert site.zone_gap_m([[5, 5], [100, 0]], 3).tolist() == [-3, -3]


@pytest.mark.parametrize(("drift_m", "wave_m"), [(2, WAVE_M), (0, WAVE_M), (6, 0.3)])
def test_sight_among_buildings_matches_sampling(drift_m, wave_m):
    rng = np.random.default_rng(3)
    site = Site(FRAME, -100, buildings=town(rng))
    users = rng.uniform([-110, -110, 1], [110, 110, 25], (500, 3))
    stations = users + rng.uniform([-60, -60, -15], [60, 60, 50], (500, 3))
    stations[:30, :2] = users[:30, :2]
    stations[30:60, 1] = users[30:60, 1]
    clear = site.in_sight(stations, users, drift_m, wave_m)
    margins = []
    for station, user in zip(stations, users, strict=True):
        centres, radii = balls(station, user, drift_m, wave_m, 3000)
        margins.append((site.building_gap_m(centres, 20) - radii).min())
    margins = np.array(margins)
    assert 100 < clear.sum() < 400
    assert margins[clear].min() > 0
    assert margins[~clear].max() < 0.02


def test_ground_is_bilinear():
    rng = np.random.default_rng(4)
    site, alt_m = hills(rng, 0)
    points = rng.uniform(-120, 120, (1000, 2))
    assert site.ground_alt_m(points) == pytest.approx(alt_m(points), abs=1e-9)
    assert np.isnan(site.ground_alt_m([[121, 0], [0, -1e9], [np.nan, 0]])).all()


@pytest.mark.parametrize(("cliff_m", "drift_m", "wave_m"), [(0, 2, WAVE_M), (25, 2, WAVE_M), (25, 0, 0.1)])
def test_sight_over_terrain_ends_just_where_the_tube_meets_the_ground(cliff_m, drift_m, wave_m):
    rng = np.random.default_rng(5)
    site, alt_m = hills(rng, cliff_m)
    users, stations = rng.uniform(-50, 50, (2, 25, 3))
    users[:, 2] = alt_m(users) + 1.5
    low, high = alt_m(stations), np.full(25, 3000.0)
    for _ in range(25):
        stations[:, 2] = (low + high) / 2
        clear = site.in_sight(stations, users, drift_m, wave_m)
        low, high = np.where(clear, low, stations[:, 2]), np.where(clear, stations[:, 2], high)
    stations[:, 2] = high
    shell = rng.normal(size=(500, 3))
    shell /= np.linalg.norm(shell, axis=1, keepdims=True)
    for station, user in zip(stations, users, strict=True):
        centres, radii = balls(station, user, drift_m, wave_m, 600)
        for extra_m, touches in ((0, False), (0.08, True)):
            skin = centres[:, None] + (radii[:, None, None] + extra_m) * shell
            assert (skin[..., 2] < alt_m(skin)).any() == touches


def test_no_link_crosses_a_void_or_leaves_the_terrain():
    cells = np.zeros((41, 41))
    cells[20, 20] = np.nan
    site = Site(FRAME, terrain=Terrain.on_map(cells, (-100, -100, 100, 100)))
    stations = [[30, 0, 60], [-30, 40, 60], [-110, 0, 60]]
    assert site.in_sight(stations, [-30, 0, 1.5], 2, WAVE_M).tolist() == [False, True, False]
    assert np.isnan(site.ground_alt_m([[4, 4], [6, 6]])).tolist() == [True, False]


SURFACES = {
    "level": Site.level(FRAME, 20),
    "slope": Site(FRAME, terrain=Terrain.on_map([[0, 10], [20, 50]], (-100, -100, 100, 100))),
    "roof": Site(FRAME, buildings=(Building(shapely.box(-9, -9, 9, 9), 0, 20),)),
}


@pytest.mark.parametrize("surface", SURFACES)
@pytest.mark.parametrize("wave_m", [0.0003, WAVE_M, 0.3])
def test_a_user_on_a_surface_is_in_sight_and_one_under_it_is_not(surface, wave_m):
    users = [[0, 0, 20 + height_m] for height_m in (1.5, 0.01, 0, -0.01, -5)]
    assert SURFACES[surface].in_sight([30, 20, 60], users, 2, wave_m).tolist() == [True, True, True, False, False]


def test_level_ground_cuts_the_fresnel_zone_of_a_long_low_link():
    # At 1 GHz, 60% of the zone is 5.2 m across at the middle of a kilometre.
    stations, users = [[1000, 0, 5.1], [1000, 0, 5.3]], [[0, 0, 5.1], [0, 0, 5.3]]
    assert Site.level(FRAME).in_sight(stations, users, 0, 0.3).tolist() == [False, True]


def test_a_station_that_can_drift_into_the_ground_sees_nobody():
    assert Site.level(FRAME).in_sight([[20, 0, 1.9], [20, 0, 2.1]], [0, 0, 1.5], 2, WAVE_M).tolist() == [False, True]


def test_nothing_is_known_beyond_the_buildings_that_were_kept():
    site = Site(FRAME, known=(-50, -50, 50, 50))
    assert not site.is_open
    assert np.isnan(site.ground_alt_m([[0, 0], [60, 0]])).tolist() == [False, True]
    assert site.in_sight([[40, 0, 50], [60, 0, 50]], [0, 0, 1.5], 2, WAVE_M).tolist() == [True, False]


def test_every_kind_of_site_is_one_type_to_numba():
    from numba import typeof

    zoned = Site(FRAME, zones=Zones(shapely.box(0, 0, 1, 1)), known=(0, 0, 1, 1))
    sites = [*SURFACES.values(), zoned]
    assert len({typeof(site.scene) for site in sites + [read_back(site_to_json(s)) for s in sites]}) == 1
