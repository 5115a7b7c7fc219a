"""Files that could be read without complaint, but wrongly."""

import pytest

from planner.errors import InputError
from planner.survey import read_survey
from planner.wording import option
from tests.planner.survey.warned import choice, codes, warning


def users(header, *rows):
    return f"lat,lon,{header}\n" + "".join(f"40.417{i}1,-3.70191,{cells}\n" for i, cells in enumerate(rows))


@pytest.mark.parametrize(
    ("header", "cells", "height_m", "datum"),
    [
        ("Height (in)", "100", 2.54, "ground"),
        ("Height in m", "2", 2, "ground"),
        ("Height (')", "10", 3.048, "ground"),
        ("Height (yd)", "10", 9.144, "ground"),
        ("Высота (фут)", "10", 3.048, "ground"),
        ("heightft", "10", 3.048, "ground"),
        ("Height (mm)", "2000", 2, "ground"),
        ("ht_magl", "200", 200, "ground"),
        ("Height,UOM", "10,ft", 3.048, "ground"),
        ("Height,Units", "10,US survey feet", 12000 / 3937, "ground"),
        ("Height,Unit", "10,Flat 3 m", 10, "ground"),
        ("Höhe (müNN)", "20", 20, "sea"),
        ("Height above geoid", "20", 20, "sea"),
        ("Height,Building height AGL", "2,30", 2, "ground"),
        ("Geoid height (EGM96)", "51", 1.5, "ground"),
        ("Altitude,DEM elevation MSL", "660,650", 660, "sea"),
        ("height,height_ref", "8,AMSL", 8, "sea"),
        ("height,Vertical datum", "8,WGS84", 8, "ellipsoid"),
        ("height,datum", "8,WGS84", 8, "ground"),
        ("height,type", "8,sea rescue", 8, "ground"),
        ("height,altitudeMode", "8,absolute", 8, "sea"),
        ("altitude,altitudeMode", "8,relativeToGround", 8, "ground"),
        ("elevation,height,vertical datum", "650,2,NAVD88", 2, "ground"),
    ],
)
def test_the_unit_and_datum_are_taken_wherever_they_stand(read, header, cells, height_m, datum):
    survey = read(users(header, cells))
    assert (survey.height_m[0], survey.datum) == (pytest.approx(height_m), datum)


def test_a_datum_above_or_below_the_header(read):
    assert read("Heights above sea level\n" + users("Height", "8")).datum == "sea"
    survey = read("lat,lon,Height\ndeg,deg,ft AMSL\n40.4171,-3.7019,10\n")
    assert (survey.height_m[0], survey.datum) == (3.048, "sea")


def test_mixed_datums_are_refused(refusal):
    assert "more than one datum" in refusal(users("height,height reference", "2,AGL", "120,MSL"))


@pytest.mark.parametrize("datum", ["sea", "ellipsoid"])
def test_an_absolute_datum_goes_to_the_altitude_not_to_the_height_beside_it(read, datum):
    assert read(users("Altitude,Height", "650,2"), heights=datum).height_m == [650]


def test_a_mast_beside_an_elevation_is_mentioned(read):
    mast = warning(read(users("Elevation,Antenna height", "650,30")), "mast-unread")
    assert choice(height_m=4) in mast.remedy
    assert read(users("Elevation,Antenna height", "650,2"), heights="sea").warnings == ()


@pytest.mark.parametrize("cell", ["POINT Z (-3.7019 40.4171 650.5)", "40.4171 -3.7019 650.5 4.8"])
def test_the_third_number_of_a_point_is_its_altitude(read, cell):
    survey = read(f"name,location\na,{cell}\n")
    assert (survey.lat[0], survey.lon[0], survey.height_m[0], survey.datum) == (40.4171, -3.7019, 650.5, "sea")


def test_a_measure_is_not_an_altitude(read):
    assert read("name,location\na,POINT M (-3.7019 40.4171 650.5)\n").height_m == [1.5]


@pytest.mark.parametrize(
    "text",
    [
        "Latitude,,,Longitude,,\n40,30,36,3,45,18\n",
        "Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec\n40,30,36,3,45,18\n",
        "lat_deg,lon_deg,lat_min,lon_min\n40,3,30.6,45.3\n",
        "Lat °;Lat ';Lat \";Lon °;Lon ';Lon \"\n40;30;36;3;45;18\n",
    ],
)
def test_minutes_and_seconds_are_found_in_other_columns(read, text):
    survey = read(text)
    assert (survey.lat[0], survey.lon[0]) == pytest.approx((40.51, 3.755))


@pytest.mark.parametrize(
    ("rows", "step"),
    [
        ("40,-3\n", "whole degrees"),
        ("4.04E+01,-3.70E+00\n" * 3, "two decimals"),
        ("40.417,-3.701\n40.418,-3.702\n40.419,-3.702\n", "three decimals"),
    ],
)
def test_rounded_positions_are_warned_of(read, rows, step):
    assert step in warning(read(f"lat,lon\n{rows}"), "coarse-positions").text


def test_small_metres_are_not_degrees(refusal):
    assert option("crs", "EPSG:CODE") in refusal("x (m),y (m)\n10.5,20.5\n10.6,20.9\n")


def test_an_old_datum_in_a_column_or_the_title(read, refusal):
    for text in users("datum", "ED50"), "Datum: ED50\n" + users("name", "a"):
        assert option("crs", "EPSG:CODE") in refusal(text)
        assert read(text, crs="EPSG:4230").lat[0] < 40.4165


def test_a_second_table_is_not_read_under_the_first_ones_header(refusal):
    text = users("height (m)", "2") + users("height (ft)", "20")
    assert "line 3 starts another table" in refusal(text, skip_bad_rows=True)


def test_a_view_that_was_read_in_part_is_warned_of(read):
    assert "no-azimuth" in codes(read(users("facing,elevation angle,half angle", "90,20,30")))
    unread = warning(read(users("azimuth,elevation angle,opening angle", "90,20,30")), "column-unread")
    assert '"opening angle"' in unread.text


def test_a_missing_or_unknown_unit_among_feet_is_a_bad_row(read, refusal):
    assert "2 bad rows" in refusal(users("Height,Unit", "10,ft", "10,ft", "10,", "10,cubits", ",ft"))
    assert read(users("Height,Unit", "2,m", "3,")).height_m.tolist() == [2, 3]


def test_headings_that_hint_at_another_reading_are_warned_of(read):
    assert codes(read(users("floor", "3"), columns={"height_m": "floor"})) == ["storeys"]
    assert codes(read("Lat (DD.MMmm),Lon (DD.MMmm)\n40.2571,-3.4282\n")) == ["maybe-minutes"]


def test_a_guessed_code_page_is_named_for_json_too(read):
    survey = read('[{"name": "Café", "lat": 40.4171, "lon": -3.7019}]'.encode("cp1252"))
    assert survey.ids == ("Café",)
    assert "text taken as cp1252" in survey.summary


def test_a_column_of_epsg_codes_is_heeded(tmp_path):
    def read(text, **options):
        (tmp_path / "u.csv").write_text(text)
        return read_survey(tmp_path / "u.csv", **options)

    degrees = "lat,lon,epsg\n47.100213,8.500317,{}\n47.100641,8.500958,{}\n"
    with pytest.raises(InputError, match=option("crs", "EPSG:4230")):
        read(degrees.format(4230, "EPSG:4230"))
    assert read(degrees.format(4230, 4230), crs="EPSG:4230").lat[0] == pytest.approx(47.0993, abs=1e-4)
    assert not read(degrees.format(4326, 4258)).warnings and not read(degrees.format(25832, 25833)).warnings

    grid = "easting,northing,srid\n462086,5216422,{}\n462135,5216469,{}\n"
    with pytest.raises(InputError, match="several systems"):
        read(grid.format(32632, 32633), crs="EPSG:32632")
    overridden = warning(read(grid.format(32633, 32633), crs="EPSG:32632"), "crs-overridden")
    assert option("crs", "EPSG:32633") in overridden.remedy


def test_a_column_of_vertical_units_is_heeded(tmp_path):
    (tmp_path / "u.csv").write_text("lat,lon,height,vertical units\n47.100213,8.500317,10,feet\n")
    assert read_survey(tmp_path / "u.csv").height_m[0] == pytest.approx(3.048)
