"""Surveys that come from a program: arrays, data frames and shapes."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import CRS, Geod, Transformer

from planner.errors import InputError
from planner.findings import about
from planner.survey import Survey, canonical_csv, canonical_json, read_survey
from planner.wording import spelling
from tests.planner.survey.warned import choice, codes, warning

LAT, LON = [46.51912, 46.51945, 46.52031], [6.56683, 6.56702, 6.56811]
COLUMNS = {"Name": ["a", "b", "c"], "Latitude": LAT, "Longitude": LON, "Height AGL (ft)": [10, None, 20]}


class Frame:
    """What polars and GeoPandas share: names, a column for each, and perhaps a CRS."""

    def __init__(self, columns, crs=None):
        self._columns, self.columns, self.crs = columns, list(columns), crs

    def __len__(self):
        return len(LAT)

    def __getitem__(self, name):
        return self._columns[name]


def refused(make, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        make(*arguments, **keywords)
    return str(caught.value)


def test_arrays_give_the_survey_that_their_file_gives(read):
    survey = Survey.from_arrays(lat=np.array(LAT), lon=pd.Series(LON), ids=np.arange(3), weight=np.float32(2))
    rows = "".join(f"{n},{LAT[n]},{LON[n]},2\n" for n in range(3))
    assert canonical_csv(survey) == canonical_csv(read("id,lat,lon,weight\n" + rows))
    assert len(repr(survey)) < 80
    assert Survey.from_arrays(lat=46.5, lon=6.6).ids == ("u1",)


def test_a_survey_keeps_its_own_copy():
    lat = np.array(LAT)
    survey = Survey.from_arrays(lat=lat, lon=LON)
    lat[0] = 0
    assert survey.lat.tolist() == LAT and not survey.lat.flags.writeable


@pytest.mark.parametrize("origin", [(46.5, 6.6), (-70, 179.9999), (0, 0)])
def test_local_metres_are_true_metres(origin):
    survey = Survey.from_local(east_m=[300, -300], north_m=400, origin=origin, height_m=[2, 3])
    azimuth, _, metres = Geod(ellps="WGS84").inv([origin[1]] * 2, [origin[0]] * 2, survey.lon, survey.lat)
    assert metres == pytest.approx([500, 500], abs=0.01)
    assert azimuth == pytest.approx([36.87, -36.87], abs=0.01)
    assert survey.height_m.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"lat": [46.5, np.nan, 46.5]}, "lat[1]"),
        ({"lat": np.ma.array(LAT, mask=[0, 0, 1])}, "lat[2]"),
        ({"lon": pd.Series([6.5, None, 6.5], dtype="Float64")}, "lon[1]"),
        ({"lon": [6.5, 6.5, "6.5"]}, "lon[2]"),
        ({"lon": [6.5, 6.5, -6.5]}, "lon[2]"),
        ({"lon": LON[:2]}, "lon"),
        ({"lat": [LAT]}, "lat"),
        ({"weight": [1]}, "weight"),
        ({"weight": True}, "weight"),
        ({"height_m": [1, np.inf, 1]}, "height_m[1]"),
        ({"heights": "moon"}, "heights"),
        ({"heights": "sea"}, "height_m"),
        ({"ids": ["a", "b", "a"]}, "ids[2]"),
        ({"ids": ["a", None, "c"]}, "ids[1]"),
        ({"ids": ["a", "b"]}, "ids"),
        ({"ids": {"a", "b", "c"}}, "ids"),
    ],
)
def test_a_bad_value_is_named_as_the_caller_wrote_it(keywords, named):
    assert named in refused(Survey.from_arrays, **{"lat": LAT, "lon": LON} | keywords)


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("lat", 90, 90.001),
        ("lon", -180, -180.001),
        ("height_m", 0, -0.001),
        ("height_m", 1000, 1000.001),
        ("view_azimuth_deg", 360, 360.001),
        ("view_elevation_deg", -90, -90.001),
        ("view_half_angle_deg", 0.001, 0),
        ("view_half_angle_deg", 180, 180.001),
        ("weight", 0.001, 0),
        ("demand_mbit_per_s", 0, -0.001),
    ],
)
def test_a_survey_built_directly_keeps_the_limits(name, inside, outside):
    survey = Survey(("a",), 46.5, 6.6, 1.5, "ground", 0, 90, 90, 1)
    assert getattr(replace(survey, **{name: inside}), name).tolist() == [inside]
    assert refused(replace, survey, **{name: outside}).startswith(name)


@pytest.mark.parametrize(
    ("keywords", "named"),
    [({"origin": (91, 6)}, "origin"), ({"north_m": [0, np.nan]}, "north_m[1]"), ({"weight": [1, 2, 3]}, "east_m")],
)
def test_bad_local_values_are_named(keywords, named):
    assert named in refused(Survey.from_local, **{"east_m": [0, 9], "north_m": 0, "origin": (46, 6)} | keywords)


@pytest.mark.parametrize(
    "make",
    [
        dict,
        Frame,
        pd.DataFrame,
        lambda columns: pd.DataFrame(columns).convert_dtypes(),
        lambda columns: pd.DataFrame(columns).set_index("Name"),
        lambda columns: pd.DataFrame(columns).to_records(index=False),
    ],
)
def test_a_table_is_read_as_its_file_is(read, make):
    survey = read_survey(make(COLUMNS))
    assert canonical_csv(survey) == canonical_csv(read(pd.DataFrame(COLUMNS).to_csv(index=False)))
    assert (survey.ids, survey.height_m.tolist()) == (("a", "b", "c"), [3.048, 1.5, 6.096])


@pytest.mark.parametrize("make", [list, np.array, shapely.MultiPoint, lambda points: {"at": points, "weight": 2}])
def test_shapely_points_have_the_longitude_first(make):
    survey = read_survey(make(list(shapely.points(LON, LAT))))
    assert (survey.lat.tolist(), survey.lon.tolist()) == (LAT, LON)


def test_a_frame_of_shapes_brings_its_crs():
    points = shapely.points(*Transformer.from_crs(4326, 32632, always_xy=True).transform(LON, LAT))
    survey = read_survey(Frame({"geometry": points}, CRS.from_epsg(32632)))
    assert survey.lat == pytest.approx(LAT, abs=1e-8) and survey.lon == pytest.approx(LON, abs=1e-8)
    assert "crs=" in refused(read_survey, Frame({"geometry": points}))


@pytest.mark.parametrize("rows", [np.column_stack([LON, LAT]), list(zip(LON, LAT, strict=True))])
def test_a_bare_array_is_a_file_with_no_header(rows):
    assert choice(lat=2, lon=1) in refused(read_survey, rows)
    assert read_survey(rows, columns={"lat": 2, "lon": 1}).lat.tolist() == LAT
    assert read_survey(rows, near=(46.5, 6.6)).lat.tolist() == LAT


def test_a_bad_row_is_named_by_its_position():
    frame = pd.DataFrame({"lat": [LAT[0], np.nan, LAT[2]], "lon": LON})
    assert "row 1:" in refused(read_survey, frame)
    survey = read_survey(frame, skip_bad_rows=True)
    assert (survey.ids, codes(survey)) == (("u1", "u3"), ["rows-left-out"])
    assert survey.warnings[0].subject == about("parameter", "survey")


@pytest.mark.parametrize(
    "data",
    [
        7,
        [],
        {},
        LAT,
        np.zeros((2, 2, 2)),
        [(46.51912, 6.56683), (46.51945,)],
        {"lat": [], "lon": []},
        {"lat": LAT, "lon": LON[:2]},
        {"lat": set(LAT), "lon": LON},
        {"lat": LAT, "lon": LON, "weight": {1: 5, 2: 5, 3: 5}},
        pd.DataFrame([[46.5, 6.6, 46.6]], columns=["lat", "lon", "lat"]),
        shapely.box(6.5, 46.5, 6.6, 46.6),
    ],
)
def test_what_is_no_table_of_users_is_refused(data):
    with pytest.raises(InputError):
        read_survey(data)


@pytest.mark.parametrize("keywords", [{"columns": ["lat"]}, {"layer": "users"}, {"heights": 0}])
def test_a_wrong_keyword_is_named(keywords):
    assert next(iter(keywords)) in refused(read_survey, COLUMNS, **keywords)


def test_a_warning_is_a_value_in_the_terms_of_its_front_end(read):
    with spelling(lambda keyword, value: f"<{keyword}>"):
        survey = read("lat,lon,alt\n46.51912,6.56683,400\n")
    finding = warning(pickle.loads(pickle.dumps(survey)), "datum-assumed")
    assert finding.subject == about("file", "survey") and "<heights>" in finding.remedy
    written = json.loads(json.dumps(canonical_json(survey)))
    assert [each["code"] for each in written["findings"]] == ["datum-assumed"]
    assert written["warnings"] == [finding]


def test_geojson_and_records_are_read_as_their_files_are():
    points = [{"type": "Point", "coordinates": (6.5668, lat)} for lat in (46.5191, np.float64(46.5192))]
    features = [{"type": "Feature", "geometry": p, "properties": {"id": f"u{n}"}} for n, p in enumerate(points)]
    records = [{"id": "u0", "lat": 46.5191, "lon": 6.5668}, {"lon": 6.5668, "lat": 46.5192, "id": "u1", "note": None}]
    shaped = [{"id": f"u{n}", "geometry": shapely.geometry.shape(point)} for n, point in enumerate(points)]
    for data in ({"type": "FeatureCollection", "features": features}, features, records, shaped):
        survey = read_survey(data)
        assert (survey.ids, survey.lat.tolist(), survey.lon[0]) == (("u0", "u1"), [46.5191, 46.5192], 6.5668)
    assert read_survey(features[1]).ids == ("u1",) and len(read_survey(points)) == 2
    with pytest.raises(InputError, match="row 1"):
        read_survey([records[0], {"id": "u1", "lat": 46.5}])
