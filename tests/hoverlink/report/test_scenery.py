import json

import msgspec
import numpy as np
import pytest
import shapely

import hoverlink
from hoverlink.report.drawing import scenery
from planner.plan_file.schema import SiteRecord
from planner.plan_file.site_record import site_from_record, site_to_json
from planner.settings import Settings
from planner.site import Building, Site, Zones, survey_site
from tests.builders import FRAME
from tests.hoverlink.exports.plans import full_site

POINTS = np.array([[0.0, 0.0, 0.0], [60.0, 20.0, 0.0]])


def shape_of(polygon):
    shell, *holes = (np.reshape(ring, (-1, 2)) for ring in polygon)
    return shapely.Polygon(shell, holes)


def test_a_building_keeps_its_courtyard():
    (building,) = scenery.scenery_of(full_site(), POINTS)["buildings"]
    assert shape_of(*building["polygons"]).equals(full_site().buildings[0].footprint)


def test_wires_and_assumed_heights_are_told_from_known_buildings():
    marks = ({}, {"assumed": True}, {"slender": True}, {"assumed": True, "slender": True})
    row = tuple(Building(shapely.box(10 * n, 0, 10 * n + 5, 5), 0, 9, **mark) for n, mark in enumerate(marks))
    drawn = scenery.scenery_of(Site(FRAME, buildings=row), POINTS)["buildings"]
    assert [building["kind"] for building in drawn] == ["known", "assumed", "slender", "slender"]


def test_terrain_keeps_its_slope_and_its_voids():
    found = scenery.scenery_of(full_site(), POINTS)
    (west, _, east, _), values = found["terrain"]["box"], found["terrain"]["values"]
    assert values[-1] == pytest.approx(500 + np.linspace(west, east, len(values[0])) / 20, abs=0.01)
    assert values[0][0] is None
    contours = {label["text"]: label["at"][0] for label in found["labels"] if label["kind"] == "contours"}
    assert contours["503 m"] == pytest.approx(60, abs=0.2)


def test_the_farthest_buildings_are_left_out_and_counted(monkeypatch):
    monkeypatch.setattr(scenery, "MOST_BUILDING_CORNERS", 10)
    row = tuple(Building(shapely.box(0, -y - 5, 5, -y), 0, y) for y in (40, 10, 30, 20))
    found = scenery.scenery_of(Site(FRAME, buildings=row), POINTS)
    assert ([building["roof_alt_m"] for building in found["buildings"]], found["buildings_left_out"]) == ([10, 20], 2)


def test_zones_keep_their_files_names_through_plan_json(tmp_path):
    def zone(name, west, **properties):
        ring = shapely.transform(
            shapely.box(west, 30, west + 10, 40), lambda xy: np.transpose(FRAME.from_map(xy)[::-1])
        )
        return {"type": "Feature", "geometry": ring.__geo_interface__, "properties": {"name": name, **properties}}

    features = [
        zone("Helipad", 0, zone="outside"),
        zone(None, 20, zone="outside"),
        zone("Stage", 40, zone="ceiling", ceiling="30 m AGL"),
    ]
    (tmp_path / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    job = hoverlink.Job(
        survey=hoverlink.Survey.from_arrays(lat=[FRAME.lat], lon=[FRAME.lon]), zones=tmp_path / "zones.geojson"
    )
    record = site_to_json(survey_site(job.survey, job.site_files, reach_m=300, settings=Settings()).site)
    labels = scenery.scenery_of(site_from_record(msgspec.convert(record, SiteRecord)), POINTS)["labels"]
    places = {label["text"].partition(": ")[2]: (label["kind"], round(label["at"][0])) for label in labels}
    assert places == {"Helipad": ("outside", 5), "": ("outside", 25), "Stage": ("ceilings", 45)}


def test_a_very_fine_zone_is_simplified_and_says_so():
    circle = shapely.Point(0, 0).buffer(300, quad_segs=10_000)
    found = scenery.scenery_of(Site(FRAME, zones=Zones(inside=circle)), POINTS)
    outline = shape_of(*found["inside"])
    assert found["zones_simplified"]
    assert shapely.get_num_coordinates(outline) < scenery.MOST_ZONE_CORNERS
    assert outline.area == pytest.approx(circle.area, rel=0.002)
