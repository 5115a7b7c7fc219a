"""Whatever the input, reading ends in a sound survey or an `InputError`; and the canonical form reads back."""

import csv
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from planner.errors import InputError
from planner.survey import canonical_csv, canonical_json
from planner.survey.columns.choices import ROLES
from planner.survey.model import NUMBERS
from tests.planner.survey.formats.test_containers import SAVED, zipped

pytestmark = pytest.mark.filterwarnings("error")
seeded = settings(derandomize=True, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck))

HEADINGS = st.sampled_from(
    [
        *ROLES,
        "x",
        "y",
        "E",
        "N",
        "coords",
        "lat_min",
        "ns",
        "elevation",
        "az",
        "dx",
        "dy",
        "dz",
        "fov",
        "units",
        "name",
        "",
        "Lat DD.MMSS",
        "height_datum",
        "h (km)",
        "el (rad)",
    ]
)
ODD = [
    "",
    "0",
    "-0",
    "nan",
    "inf",
    "1e308",
    "-1e308",
    "1,234",
    "S",
    "ft",
    "3°42'O",
    "40.4, -3.7",
    "POINT(1 2)",
    '"',
    "²",
    "٣",
    "9" * 400,
]
CELLS = (
    st.sampled_from(["40.4171", "-3.7019", "440443.6", "4474290.6", "2", *ODD])
    | st.text(max_size=6)
    | st.floats().map(str)
)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "crs": st.sampled_from(["EPSG:25830", "EPSG:4326", "EPSG:2263", "EPSG:5773", "", None]),
        "heights": st.sampled_from(["ground", "sea", "ellipsoid"]),
        "columns": st.dictionaries(
            st.sampled_from(ROLES), st.sampled_from(["1", "2", "3", "4", "x", "none"]), max_size=2
        ),
        "near": st.sampled_from([(40.4, -3.7), (-3.7, 40.4), (90, 0)]),
        "skip_bad_rows": st.booleans(),
    },
)
JSON = st.recursive(
    st.none()
    | st.floats()
    | st.integers()
    | st.sampled_from(["Point", "MultiPoint", "GeometryCollection", "\ud800", [-3.7, 40.4]]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(
                ["type", "features", "geometry", "geometries", "coordinates", "properties", "crs", "name", "id"]
            ),
            inner,
        )
    ),
    max_leaves=12,
)
XML = "<kml><Placemark><name>a</name><Point><coordinates>-3.7,40.4,1</coordinates></Point></Placemark></kml>"
SOUND = [
    text.encode() if isinstance(text, str) else text for text in [*SAVED.values(), XML, zipped(**{"doc.kml": XML})]
]


def assert_sound_or_refused(read, content, **options):
    try:
        survey = read(content, **options)
    except InputError:
        return
    assert len(set(survey.ids)) == len(survey) > 0
    assert (np.abs(survey.lat) <= 90).all()
    assert (np.abs(survey.lon) <= 180).all()
    assert ((survey.view_half_angle_deg > 0) & (survey.weight > 0) & (np.abs(survey.view_elevation_deg) <= 90)).all()
    assert json.dumps(canonical_json(survey), allow_nan=False)
    assert canonical_csv(survey).encode()


@seeded
@given(
    st.lists(st.lists(CELLS, min_size=1, max_size=5), max_size=4),
    st.lists(HEADINGS, max_size=5),
    st.sampled_from(",;\t "),
    OPTIONS,
)
def test_any_table(read, rows, header, separator, options):
    assert_sound_or_refused(read, "\n".join(separator.join(row) for row in [header, *rows]), **options)


@seeded
@given(
    st.lists(HEADINGS, min_size=4, max_size=4),
    st.lists(st.lists(CELLS, min_size=4, max_size=4), min_size=1, max_size=3),
    OPTIONS,
)
def test_any_columns_beside_sound_positions(read, header, rows, options):
    lines = [["lat", "lon", *header], *(["40.4171", "-3.7019", *row] for row in rows)]
    assert_sound_or_refused(read, "\n".join(";".join(line) for line in lines), **options)


@seeded
@given(
    st.sampled_from(["xl/workbook.xml", "xl/worksheets/sheet2.xml", "xl/styles.xml"]),
    st.floats(0, 1),
    st.integers(0, 4),
    st.text('<>/"r=A09-', max_size=4),
)
def test_any_damage_inside_a_workbook(read, name, where, lost, noise):
    with zipfile.ZipFile(io.BytesIO(SAVED["xlsx"])) as archive:
        parts = {part: archive.read(part) for part in archive.namelist()}
    at = int(where * len(parts[name]))
    parts[name] = parts[name][:at] + noise.encode() + parts[name][at + lost :]
    assert_sound_or_refused(read, zipped(**parts))


@seeded
@given(JSON)
def test_any_json(read, value):
    assert_sound_or_refused(read, json.dumps(value))
    assert_sound_or_refused(read, json.dumps({"features": [{"geometry": value, "properties": value}]}))


@seeded
@given(st.integers(0, len(SOUND) - 1), st.floats(0, 1), st.integers(0, 6), st.binary(max_size=6))
def test_any_damage(read, which, where, lost, noise):
    data = SOUND[which]
    at = int(where * len(data))
    assert_sound_or_refused(read, data[:at] + noise + data[at + lost :])


@seeded
@given(
    st.lists(
        st.text(max_size=8) | st.sampled_from(["=1+1", "'=1", "-5", "@a", "# a", "id", "a\nb", "\t=1"]),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(["height", "msl", "hae", "altitude"]),
    st.floats(-89, 89),
    st.floats(1, 179),
)
def test_the_canonical_form_reads_back_and_runs_no_formula(read, ids, height, lat, lon):
    users = [{"name": name, "lat": lat, "lon": lon, height: row or None, "aov": 1 / 3} for row, name in enumerate(ids)]
    first = read(json.dumps(users))
    text = canonical_csv(first)
    again = read(text)
    assert (again.ids, again.datum, again.datum_assumed) == (first.ids, first.datum, first.datum_assumed)
    for name in NUMBERS:
        np.testing.assert_array_equal(getattr(again, name), getattr(first, name))
    assert not any(row[0].lstrip().startswith(tuple("=+-@")) for row in csv.reader(io.StringIO(text)))
