"""A file of stations, and where it puts them on a site."""

from dataclasses import astuple

import pytest
import shapely

from planner.errors import InputError
from planner.site import SiteFiles, survey_site
from planner.survey import Survey, read_stations
from tests.builders import codes

USERS = Survey.from_arrays(lat=[47.1002, 47.1006], lon=[8.5003, 8.5009])
HOME_AT_400_M = [(47.1, 8.5, 400.0)]


@pytest.fixture
def read(tmp_path):
    def read(headings, *cells, **options):
        lines = [f"lat,lon,{headings}", *(f"47.10{n}11,8.50011,{own}" for n, own in enumerate(cells))]
        (tmp_path / "stations.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_stations(tmp_path / "stations.csv", **options)

    return read


def placed(stations, homes=HOME_AT_400_M, **files):
    return survey_site(USERS, SiteFiles(**files), homes=homes, stations=stations.rows, reach_m=99)


def test_the_canonical_columns(read):
    stations = read(
        "height_m,azimuth_deg,elevation_deg,mast,name", "12,-90,-7.5,yes,tower", "30,,,,", "25,NE,-44.6,no,"
    )
    assert [(each.name, each.position.alt_m, *astuple(each)[2:]) for each in placed(stations).stations] == [
        ("2", 430, None, None, False),
        ("3", 425, 45, -45, False),
        ("tower", 412, 270, -7.5, True),
    ]
    assert not stations.warnings


@pytest.mark.parametrize(
    ("heading", "cell", "alt_m"),
    [("Height (ft)", 100, 430.48), ("height_agl_m", 30, 430), ("alt_msl_m", 430, 430), ("alt_m", 430, 430)],
)
def test_heights(read, heading, cell, alt_m):
    assert placed(read(heading, cell)).stations[0].position.alt_m == alt_m


def test_heights_above_the_ellipsoid(read):
    assert placed(read("ellipsoidal height", 477), geoid_height_m=47).stations[0].position.alt_m == 430


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("name", ["a"]),
        ("height_m", ["30", ""]),
        ("height_m", ["high"]),
        ("altitude", ["30"]),
        ("elevation", ["30"]),
        ("height", ["430"]),
        ("height_m,azimuth_deg", ["30,90"]),
        ("height_m,azimuth_deg,elevation_deg", ["30,,-40"]),
        ("height_m,azimuth_deg,elevation_deg", ["30,90,-91"]),
        ("height_m,azimuth_deg,tilt", ["30,90,10"]),
        ("height_m,mast", ["30,12"]),
        ("height_m,type", ["30,mast", "30,balloon"]),
    ],
)
def test_nothing_is_guessed(read, headings, cells):
    with pytest.raises(InputError, match=r"stations\.csv"):
        read(headings, *cells)


def test_the_surveys_datum_is_neither_taken_nor_ignored(read):
    with pytest.raises(InputError):
        read("height_m", 30, heights="sea")
    assert read("height_agl_m", 30, heights="sea").rows[0].datum == "ground"


def test_sea_level_is_refused_where_the_ground_is_not_known(read):
    with pytest.raises(InputError, match="terrain"):
        placed(read("alt_msl_m", 30), homes=[])


def test_a_mast_is_not_quietly_taken_for_an_aircraft(read):
    assert [row.station.mast for row in read("height_m,Type", "9,Mast", "30,drone").rows] == [True, False]
    assert codes(read("height_m,name", "9,north mast").warnings) == ["mast-unread"]


@pytest.mark.parametrize(("alt_m", "taken_m", "warned"), [(430.01, 430.01, []), (440, 430, ["station-heights-differ"])])
def test_a_plans_table_has_both_heights(read, alt_m, taken_m, warned):
    surveyed = placed(read("alt_m,height_agl_m,pad_alt_m,height_above_pad_m", f"{alt_m},30,400,30"))
    assert (surveyed.stations[0].position.alt_m, codes(surveyed.warnings)) == (taken_m, warned)


@pytest.mark.parametrize(
    "source",
    [
        [(47.101, 8.501, 30)],
        [{"lat": 47.101, "lon": 8.501, "height_m": 30, "azimuth_deg": None, "mast": False}],
        {"lat": [47.101], "lon": 8.501, "height_m": 30},
    ],
)
def test_tables_in_memory(source):
    (station,) = placed(read_stations(source)).stations
    assert astuple(station) == ("1", (47.101, 8.501, 430), None, None, False)


def test_the_surveys_grid_holds_only_for_what_needs_one():
    on_grid, in_degrees = {"x": [462140], "y": [5216510]}, {"lat": [47.10111], "lon": [8.50101]}
    for columns in (on_grid, in_degrees):
        position = read_stations(columns | {"height_m": 30}, crs="EPSG:32632").rows[0].station.position
        assert (position.lat, position.lon) == pytest.approx((47.101, 8.501), abs=0.001)


def test_the_site_is_read_as_far_as_the_stations():
    hall = shapely.box(8.5198, 47.0998, 8.5202, 47.1002)  # 1.4 km from the users
    feature = {"type": "Feature", "geometry": hall.__geo_interface__, "properties": {"height": 40}}
    surveyed = placed(read_stations([(47.1, 8.52, 30)]), buildings={"type": "FeatureCollection", "features": [feature]})
    assert [building.roof_alt_m for building in surveyed.site.buildings] == [440]
