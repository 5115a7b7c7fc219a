"""Random routes among cliffs, masts and walls, against a slow judge that works on a fine picture of the site."""

import itertools
import math

import numpy as np
import pytest
import shapely
from scipy import ndimage
from shapely.affinity import rotate

from planner.flight import Fence
from planner.safety import judge_fleet
from planner.site import Building, Ceiling, Site, Terrain, Zones
from tests.builders import FRAME, make_users
from tests.planner.routing.scenes import FAR_USER, flight_through, numbered, on_map, route, with_settings
from tests.planner.told import spot

HALF_M, PIXEL_M, ROUTES = 30.0, 0.2, 60
AXIS = np.arange(-HALF_M, HALF_M + PIXEL_M / 2, PIXEL_M)


def random_site(rng):
    """Cells of 1 or 2 m with towers, pits and spikes of one cell; thin walls and masts; and a ceiling."""
    side = rng.choice([41, 81])
    cells = rng.uniform(0, 0.2, (side, side))
    for _ in range(5):
        (row, column), size = rng.integers(0, side, 2), rng.choice([1, 1, 2, side // 6])
        cells[row : row + size, column : column + size] = rng.choice([-15, 8, 20, 35])
    buildings = []
    for x, y in rng.uniform(-25, 25, (3, 2)):
        footprint = rotate(shapely.box(x, y, x + 0.3, y + rng.choice([0.3, 12])), rng.uniform(0, 180))
        buildings.append(Building(footprint, 0, rng.uniform(10, 35)))
    ceiling = Ceiling(shapely.Point(rng.uniform(-25, 25, 2)).buffer(6), rng.uniform(25, 40), rng.random() < 0.5)
    terrain = Terrain.on_map(cells, (-40, -40, 40, 40))
    return Site(FRAME, terrain=terrain, buildings=tuple(buildings), zones=Zones(ceilings=(ceiling,)))


class SlowJudge:
    """For each pixel: the altitude below which a vehicle is surely too near, and that above which it surely is not."""

    def __init__(self, site, clearance_m):
        x, y = np.meshgrid(AXIS, AXIS, indexing="ij")
        self.site, self.cells = site, site.terrain.alt_m.astype(float)
        least = most = self.ground_m(np.stack([x, y], axis=-1))
        for building in site.buildings:
            least = np.where(
                shapely.contains_xy(building.footprint, x, y), np.maximum(least, building.roof_alt_m), least
            )
            grown = building.footprint.buffer(PIXEL_M)
            most = np.where(shapely.contains_xy(grown, x, y), np.maximum(most, building.roof_alt_m), most)
        self.surely_near = self._dilated(least, clearance_m - 0.2)
        self.surely_clear = self._dilated(most, clearance_m + 0.5)

    def ground_m(self, points):
        place = (np.moveaxis(points[..., 1::-1], -1, 0) + 40) / 80 * (len(self.cells) - 1)
        return ndimage.map_coordinates(self.cells, place, order=1)

    @staticmethod
    def _dilated(surface, radius_m):
        steps = PIXEL_M * np.arange(-int(radius_m / PIXEL_M), int(radius_m / PIXEL_M) + 1)
        rest = radius_m**2 - steps**2 - steps[:, None] ** 2
        return ndimage.grey_dilation(surface, footprint=rest >= 0, structure=np.sqrt(np.maximum(rest, 0)))

    @staticmethod
    def is_under(picture, points):
        i, j = np.rint((points[:, :2] + HALF_M) / PIXEL_M).astype(int).T
        return bool((points[:, 2] < picture[i, j]).any())

    def is_too_high(self, points, max_height_m):
        (ceiling,) = self.site.zones.ceilings
        height_m = points[:, 2] - self.ground_m(points)
        counted_m = (height_m if ceiling.above_ground else points[:, 2])[
            shapely.contains_xy(ceiling.area, points[:, :2])
        ]
        return height_m.max() > max_height_m + 0.05 or (counted_m > ceiling.height_m + 0.05).any()


def points_on(corners, step_m=0.05):
    legs = itertools.pairwise(corners)
    return np.vstack([np.linspace(a, b, int(math.dist(a, b) / step_m) + 2) for a, b in legs])


def in_the_air(flight, clearance_m):
    corners = on_map(flight)
    corners[0, 2] = min(corners[0, 2] + clearance_m + 0.5, corners[1, 2])
    return points_on(corners)


def ways_home(flight, height_m):
    pad, *corners = on_map(flight)
    starts = points_on(corners, 0.2)
    starts[:, 2] = np.maximum(starts[:, 2], pad[2] + height_m)
    shares = np.linspace(0, 1, 300)[:, None, None] * [1, 1, 0]
    return (starts + shares * (pad - starts)).reshape(-1, 3)


@pytest.mark.parametrize("seed", range(8))
def test_nothing_passes_that_a_slow_judge_fails(seed):
    rng = np.random.default_rng(seed)
    site, clearance_m = random_site(rng), [2.0, 3.0][seed % 2]
    settings = with_settings(obstacle_clearance_m=clearance_m, max_height_m=45, position_error_m=0, min_height_m=4)
    slow, users, passed, failed = SlowJudge(site, clearance_m), make_users(FAR_USER), 0, 0
    for _ in range(ROUTES):
        *out, station = rng.uniform([-24, -24, 5], [24, 24, 44], (rng.integers(2, 4), 3))
        flight = flight_through(out, station, pad_alt_m=float(slow.ground_m(out[0][None])[0]), fence=Fence())
        safety, points = judge_fleet(numbered({1: flight}), users, site, settings), in_the_air(flight, clearance_m)
        if slow.is_under(slow.surely_near, points) or slow.is_too_high(points, 45):
            assert safety.faults
            failed += 1
        if not slow.is_under(slow.surely_clear, points_on(on_map(flight)[1:])):
            near = [fault for fault in safety.faults if fault.code in ("near-ground", "near-slope", "near-building")]
            assert all(math.dist(spot(fault)[:2], out[0][:2]) < 0.05 for fault in near), "only over the pad"
        if not safety.faults:
            passed += 1
            way = safety.returns[1]
            assert not slow.is_under(slow.surely_near, ways_home(flight, way.height_m))
            assert way.hazard or not slow.is_too_high(ways_home(flight, way.height_m), 45)
            assert way.height_m == 12 or slow.is_under(slow.surely_clear, ways_home(flight, way.height_m - 1))
    assert passed >= 3 and failed >= 3


@pytest.mark.parametrize("seed", range(8))
def test_the_routers_own_flights_pass_the_slow_judge(seed):
    rng = np.random.default_rng([1, seed])
    site, settings = random_site(rng), with_settings(obstacle_clearance_m=3, max_height_m=45, position_error_m=1)
    spots = rng.uniform([-20, -20, 12], [20, 20, 20], (40, 3))
    spots = spots[(site.ground_gap_m(spots, 9) > 3.1) & (site.building_gap_m(spots, 9) > 3.1)]
    station = spots[np.abs(site.ground_alt_m(spots)) < 1][:1]
    routed, safety = route(station, site=site, settings=settings, homes=[rng.uniform(-20, 20, 2)])
    points, slow = in_the_air(routed.flights[0], 3), SlowJudge(site, 3)
    points = points[np.abs(points[:, :2]).max(axis=1) < HALF_M]
    assert not (safety.faults or slow.is_under(slow.surely_near, points) or slow.is_too_high(points, 45))
