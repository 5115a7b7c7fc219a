"""Shapes that stand in for a file."""

from pathlib import Path

import numpy as np
import pytest
import shapely

from planner.errors import InputError
from planner.files.vector.layers import LayerChoice, open_layers, read_features
from planner.files.vector.shapes import WIDEST_DEG, as_paths, as_sources
from planner.findings import Findings

BOX = shapely.box(6.5, 46.5, 6.6, 46.6)


def features_of(source):
    (document,) = open_layers(source, (), LayerChoice("zones_layer"), Findings(), max_bytes=10_000)
    return read_features(document)


def test_gathered_shapes_keep_their_places_in_the_list():
    path, shapes = as_sources([BOX, "a.kml", BOX.buffer(0.1)], "buildings", gather=True)
    features = features_of(shapes)
    assert (path, features.numbers) == (Path("a.kml"), (0, 2))
    assert shapely.geometry.shape(features.items[0]["geometry"]).equals(BOX)


def test_a_frame_brings_its_crs_and_its_blanks():
    class Frame:
        crs = "EPSG:32632"

        @property
        def __geo_interface__(self):
            properties = {"height": np.float32(12), "levels": np.nan}
            feature = {"type": "Feature", "geometry": shapely.box(0, 0, 50, 50), "properties": properties}
            return {"type": "FeatureCollection", "features": [feature]}

    features = features_of(*as_sources(Frame(), "buildings", gather=True))
    assert features.crs.to_epsg() == 32632
    assert features.items[0]["properties"] == {"height": 12, "levels": None}


def test_metres_do_not_pass_for_degrees():
    assert len(as_sources(shapely.box(0, 0, WIDEST_DEG, 1), "keep_out", gather=True)) == 1
    with pytest.raises(InputError, match="keep_out"):
        as_sources(shapely.box(0, 0, WIDEST_DEG + 0.01, 1), "keep_out", gather=True)


@pytest.mark.parametrize("wrong", [7, {"a": 1}, [(6.5, 46.5)]])
def test_what_is_no_shape_is_named_by_its_place(wrong):
    with pytest.raises(InputError, match=r"zones\[1\]"):
        as_sources([BOX, wrong], "zones", gather=False)


def test_some_keywords_take_only_files():
    assert as_paths(["a.tif", Path("a.tif")]) == (Path("a.tif"),)
    with pytest.raises(InputError, match="terrain"):
        as_paths(BOX)
