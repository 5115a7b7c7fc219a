from dataclasses import replace

import numpy as np
import pytest
import shapely

from hoverlink.report import scenery
from planner.site import Building, Site, Zones
from tests.builders import FRAME
from tests.hoverlink.exports.plans import full_site

POINTS = np.array([[0.0, 0.0, 0.0], [60.0, 20.0, 0.0]])


def test_a_roof_leaves_its_courtyard_open():
    (building,) = scenery.scenery_of(full_site(), POINTS)["buildings"]
    roof = shapely.union_all(shapely.polygons(np.reshape(building["top"], (-1, 4, 2))))
    assert roof.equals(full_site().buildings[0].footprint)
    assert [shapely.linearrings(np.reshape(ring, (-1, 2))).is_ccw for ring in building["rings"]] == [True, False]


def test_wires_and_assumed_heights_are_told_from_known_buildings():
    marks = ({}, {"assumed": True}, {"slender": True}, {"assumed": True, "slender": True})
    row = tuple(Building(shapely.box(10 * n, 0, 10 * n + 5, 5), 0, 9, **mark) for n, mark in enumerate(marks))
    drawn = scenery.scenery_of(Site(FRAME, buildings=row), POINTS)["buildings"]
    assert [building["kind"] for building in drawn] == ["known", "assumed", "slender", "slender"]


def test_terrain_keeps_its_slope_and_its_voids():
    terrain = scenery.scenery_of(full_site(), POINTS)["terrain"]
    assert terrain["z"][-1] == pytest.approx(500 + np.array(terrain["x"]) / 20, abs=0.06)
    assert terrain["z"][0][0] is None


def test_the_farthest_buildings_are_left_out_and_counted(monkeypatch):
    monkeypatch.setattr(scenery, "MOST_BUILDING_CORNERS", 10)
    row = tuple(Building(shapely.box(0, -y - 5, 5, -y), 0, y) for y in (40, 10, 30, 20))
    found = scenery.scenery_of(Site(FRAME, buildings=row), POINTS)
    assert ([building["roof"] for building in found["buildings"]], found["buildings_left_out"]) == ([10, 20], 2)


def test_a_roof_that_cannot_be_filled_spoils_no_other(monkeypatch):
    site = full_site()
    awkward, triangulate = shapely.box(0, 0, 5, 5), shapely.constrained_delaunay_triangles

    def give_up(areas):
        if awkward in list(areas):
            raise shapely.errors.GEOSException("Unable to find a convex corner")
        return triangulate(areas)

    monkeypatch.setattr(shapely, "constrained_delaunay_triangles", give_up)
    found = scenery.scenery_of(replace(site, buildings=(Building(awkward, 0, 9), *site.buildings)), POINTS)
    assert [bool(building["top"]) for building in found["buildings"]] == [False, True]


def test_a_very_fine_zone_is_simplified_and_says_so():
    circle = shapely.Point(0, 0).buffer(300, quad_segs=10_000)
    found = scenery.scenery_of(Site(FRAME, zones=Zones(inside=circle)), POINTS)
    outline = shapely.polygons(np.reshape(found["inside"][0], (-1, 2)))
    assert found["zones_simplified"]
    assert shapely.get_num_coordinates(outline) < scenery.MOST_ZONE_CORNERS
    assert outline.area == pytest.approx(circle.area, rel=0.002)
