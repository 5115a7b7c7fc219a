"""Shapes in memory stand wherever a file does."""

import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

from planner.errors import InputError
from planner.site import SiteFiles
from tests.planner.site.files import codes, damaged, feature, named, place, square, write_features

POND, FIELD = shapely.Polygon(square(0, 0, 20)), shapely.Polygon(square(0, 0, 90))


class Layer:
    """What a GeoDataFrame shows of itself."""

    columns = ("geometry",)

    def __init__(self, *features, crs=None):
        self.__geo_interface__, self.crs = {"type": "FeatureCollection", "features": features}, crs

    def __iter__(self):
        return iter(self.columns)


def gaps(placed, *points):
    return placed.site.zone_gap_m(points, 99).round(1).tolist()


@pytest.mark.parametrize(
    "given", [POND, [POND], np.array([POND]), pd.Series([POND]), POND.exterior, shapely.geometry.mapping(POND)]
)
def test_a_shape_is_kept_out_of_however_it_comes(given):
    placed = place(keep_out=given)
    assert gaps(placed, (0, 0), (50, 0)) == [-20, 30] and not placed.warnings


@pytest.mark.parametrize("keyword", ["buildings", "zones", "keep_out", "stay_inside", "area"])
def test_features_give_what_their_file_gives(tmp_path, keyword):
    features = [feature(square(0, 0, 10), name="Hall", people=9), feature(square(60, 0, 10), people=4)]
    filed = place(**{keyword: write_features(tmp_path / "a.geojson", *features)})
    given = place(**{keyword: Layer(*features)})
    assert given.site.zones == filed.site.zones
    # A name may include the file's.
    assert [replace(b, name="") for b in given.site.buildings] == [replace(b, name="") for b in filed.site.buildings]
    assert [area.outline for area in given.areas] == [area.outline for area in filed.areas]
    assert codes(given) == codes(filed)
    assert given.areas or not given.site.is_open


def test_a_frame_brings_its_crs_its_numbers_and_its_blanks():
    to_grid = Transformer.from_crs(4326, 25832, always_xy=True)
    heights = [np.float32(12), np.int64(20), np.nan, pd.NA]
    rings = [np.column_stack(to_grid.transform(*np.transpose(square(20 * n, 0, 5)))) for n in range(4)]
    layer = Layer(*(feature(ring, height=h) for ring, h in zip(rings, heights, strict=True)), crs="EPSG:25832")
    placed = place(buildings=layer)
    assert [building.roof_alt_m for building in placed.site.buildings] == [12, 20, 30, 30]
    assert placed.site.buildings[0].footprint.bounds == pytest.approx((-5, -5, 5, 5), abs=0.01)
    assert named(placed) == [("height-assumed", "buildings")]


def test_files_and_shapes_are_obeyed_together(tmp_path):
    path = write_features(tmp_path / "a.geojson", feature(square(60, 0, 5)))
    assert gaps(place(keep_out=[path, POND]), (0, 0), (60, 0)) == [-20, -5]
    assert SiteFiles(keep_out=[path, POND]).paths == (path,)


def test_each_of_a_list_of_shapes_is_stayed_inside():
    placed = place(stay_inside=[FIELD, shapely.Polygon(square(50, 0, 100))])
    assert gaps(placed, (-70, 0), (0, 0)) == [-20, 50]
    assert named(placed) == [("inside-all-files", "stay_inside[0]", "stay_inside[1]")]


def test_what_was_given_may_be_given_again():
    files = SiteFiles(buildings=[POND, "a.kml"], zones=Layer(feature(square(0, 0, 5))))
    assert SiteFiles(**vars(files)) == files


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep_out": 7}, "^keep_out is of type int"),
        ({"keep_out": [POND, None]}, r"^keep_out\[1\] is of type NoneType"),
        ({"zones": {"lat": 48.1}}, "^zones is a dict"),
        ({"buildings": pd.DataFrame({"height": [9]})}, "^buildings is of type DataFrame"),
        ({"keep_out": shapely.box(0, 0, 30, 30)}, "^keep_out .* in metres"),
        ({"keep_out": shapely.box(691000, 5330000, 691050, 5330050)}, "^keep_out: .*site_crs"),
        ({"keep_out": shapely.Polygon([corner[::-1] for corner in square(0, 0, 20)])}, "^keep_out: .*swapped"),
        ({"keep_out": [POND, shapely.Point(11.6, 48.101)]}, "^keep_out: item 1 is no area"),
        ({"keep_out": shapely.Polygon()}, "^keep_out holds no areas"),
        ({"area": Layer(feature(square(0, 0, 5)), crs="nowhere")}, "CRS of area"),
        ({"terrain": POND}, "^terrain takes the paths of files"),
    ],
)
def test_a_bad_value_is_named_by_its_keyword(options, message):
    with pytest.raises(InputError, match=message):
        place(**options)


@pytest.mark.parametrize("keyword", ["buildings", "keep_out"])
def test_no_damaged_dict_ends_in_a_traceback(keyword):
    rng, refused = random.Random(1), 0
    features = [feature(square(0, 0, 20), height=10), feature([square(80, 0, 5)], kind="MultiPolygon", levels=3)]
    for _ in range(200):
        try:
            place(**{keyword: damaged({"type": "FeatureCollection", "features": features}, rng)})
        except InputError:
            refused += 1
    assert 50 < refused < 200
