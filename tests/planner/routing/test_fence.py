import numpy as np
import pytest
import shapely

from planner.settings import Settings, Vehicle
from planner.site import Site, Zones
from tests.builders import FRAME
from tests.planner.routing.scenes import OPEN, on_map, route


def fenced(site, station=(200, 0, 30), store_bytes=560):
    """A flight's track, the area that its fence leaves it, and the fence."""
    routed, safety = route(
        [station], site=site, settings=Settings(vehicle=Vehicle(fence_bytes=store_bytes)), homes=[(0, 0)]
    )
    assert not safety.faults
    fence = routed.flights[0].fence
    (inside,), outside = (
        [shapely.Polygon(FRAME.to_map(*np.array(ring).T)[:, :2]) for ring in rings]
        for rings in (fence.inside, fence.outside)
    )
    assert 5 + sum(2 + 8 * len(ring) for ring in (*fence.inside, *fence.outside)) <= store_bytes
    return shapely.LineString(on_map(routed.flights[0])[:, :2]), inside - shapely.union_all(outside), fence


def test_without_zones_the_fence_is_a_modest_box_along_the_flight():
    track, area, fence = fenced(OPEN, (300, 300, 30))
    assert (len(fence.inside[0]), fence.outside) == (4, ())
    assert area.contains(track)
    assert area.boundary.distance(track) == pytest.approx(27, abs=0.05)
    assert area.area < 1.01 * 54 * (425 + 54)


def test_plain_zones_become_the_fence_as_they_are():
    inside = shapely.box(-100, -200, 400, 200) - shapely.box(300, 50, 350, 90)
    outside = shapely.MultiPolygon([shapely.box(80, -30, 120, 30), shapely.box(-150, 100, -50, 150)])
    _, area, _ = fenced(Site(FRAME, zones=Zones(inside, outside)))
    assert area.boundary.hausdorff_distance((inside - outside).boundary) < 0.02


def test_only_the_flights_own_area_is_sent_since_ardupilot_would_intersect_them():
    own = shapely.box(-100, -100, 300, 100)
    _, area, _ = fenced(Site(FRAME, zones=Zones(shapely.MultiPolygon([own, shapely.box(400, 0, 500, 100)]))))
    assert area.boundary.hausdorff_distance(own.boundary) < 0.02


@pytest.mark.parametrize(("store_bytes", "most"), [(560, 69), (304, 37)])
def test_a_zone_is_sent_whole_only_if_the_autopilot_can_store_it(store_bytes, most):
    def corners_sent(count):
        angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
        circle = shapely.Polygon(600 * np.c_[np.cos(angle), np.sin(angle)])
        return len(fenced(Site(FRAME, zones=Zones(inside=circle)), store_bytes=store_bytes)[2].inside[0])

    assert corners_sent(most) == most > corners_sent(most + 1)


def ragged(rng):
    angle = np.linspace(0, 2 * np.pi, 900, endpoint=False)
    return shapely.Polygon(np.c_[100 + 150 * np.cos(angle), 20 * np.sin(angle)] + rng.uniform(-0.1, 0.1, (900, 2)))


@pytest.mark.parametrize(
    "zones",
    [
        Zones(outside=shapely.Point(100, 0).buffer(97, quad_segs=100)),
        Zones(outside=shapely.Point(100, 0).buffer(400) - shapely.Point(100, 0).buffer(115, quad_segs=60)),
        Zones(outside=shapely.union_all([shapely.Point(x, y).buffer(2) for x in range(9, 190, 9) for y in (-12, 12)])),
        Zones(inside=ragged(np.random.default_rng(4)).buffer(0)),
    ],
    ids=["a fine circle by the station", "a hole in a no-fly zone", "an avenue of small zones", "a ragged edge"],
)
@pytest.mark.parametrize("store_bytes", [560, 304])
def test_zones_with_too_many_corners_are_simplified_to_the_safe_side(zones, store_bytes):
    track, area, _ = fenced(Site(FRAME, zones=zones), store_bytes=store_bytes)
    assert area.contains(track)
    assert area.boundary.distance(track) >= 2
    if zones.inside:
        assert zones.inside.buffer(0.05).contains(area)
    else:
        assert zones.outside.buffer(-0.05).disjoint(area)
