"""Dropped files and typed coordinates: how they are understood, and what they ask."""

import json

import pytest
import shapely

import hoverlink
from hoverlink.app.workers.reading import MOST_USERS_SHOWN
from tests.hoverlink.app.client import add, lon_lat, options, point, square, things
from tests.planner.files.layers import write_layer

UTM = "name;easting;northing\ngate;315844;5152395\nstage;315870;5152410\n"


def asked(problem):
    return {field["key"]: field for field in problem["questions"]}


def test_a_survey_asks_for_its_coordinate_system_and_an_edit_goes_to_a_copy(page):
    state = page.attach("survey", {"crowd.csv": UTM})
    assert "crs" in asked(state["problem"]) and things(state) == {}
    assert page.tried(add("user", point(0, 0))).status == 400
    assert "crs" in asked(page.edit(options(crs="nonsense"))["problem"])

    state = page.edit(options(crs="EPSG:32632"))
    original = hoverlink.read_survey(page.folder / "files/crowd.csv", crs="EPSG:32632")
    assert state["problem"] is None and state["survey"]["summary"] == original.summary
    assert things(state)["user/gate"]["geometry"]["coordinates"] == [original.lon[0], original.lat[0]]

    state = page.edit({"op": "change", "ref": "user/stage", "properties": {"weight": 5}}, add("user", point(0, 0)))
    job = hoverlink.Job.read(page.folder / "job.toml")
    edited = hoverlink.read_survey(job.survey, **job.reading)
    assert (edited.ids, edited.weight.tolist(), edited.lat[0]) == (("gate", "stage", "u1"), [1, 5, 1], original.lat[0])
    assert (page.folder / "files/crowd.csv").read_text() == UTM
    assert page.edit({"op": "undo"})["options"] == {"crs": "EPSG:32632"}


def test_columns_are_chosen_among_the_files_own(page):
    questions = asked(page.attach("survey", {"a.csv": "who,p,q\ngate,46.5001,6.6001\nbar,46.5002,6.6003\n"})["problem"])
    assert questions["columns.lat"]["choices"] == ["who", "p", "q", "none"]
    state = page.edit(options(**{"columns.lat": "p", "columns.lon": "q"}))
    assert [each["geometry"]["coordinates"] for each in things(state).values()] == [
        [6.6001, 46.5001],
        [6.6003, 46.5002],
    ]
    assert page.attach("survey", {"a.csv": "lat,lon\n46.5,6.6\n"})["options"] == {}


def test_bad_rows_can_be_left_out(page):
    state = page.attach("survey", {"a.csv": "lat,lon\n46.5,6.6\n46.5001,6.6\nnorth,6.6\n"})
    assert asked(state["problem"])["skip_bad_rows"]["type"] == "switch"
    state = page.edit(options(skip_bad_rows=True))
    assert len(things(state)) == 2 and "rows-left-out" in [each["code"] for each in state["survey"]["warnings"]]


def test_absolute_heights_keep_their_datum_through_an_edit(page):
    page.attach("survey", {"a.csv": "lat,lon,altitude\n46.5,6.6,402\n46.5001,6.6,403\n"})
    page.edit(add("home", point(50, 0), alt_m=400))
    assert asked(page.ok("api/site")["problem"])["heights"]["suggested"] == ["sea", "ellipsoid"]
    page.edit(options(heights="sea"))
    page.edit(add("user", point(5, 5)), add("station", point(0, 30), height_m=30))
    survey = hoverlink.read_survey(page.folder / "drawn/users.csv")
    assert (survey.datum, survey.datum_assumed, str(survey.height_m.tolist())) == ("sea", False, "[402.0, 403.0, nan]")
    assert page.ok("api/site")["problem"] is None


def test_a_layer_is_chosen_from_a_list(page, tmp_path):
    for layer, x in (("day", 0), ("night", 30)):
        write_layer(tmp_path / "a.gpkg", [shapely.Point(lon_lat(x, 0))], layer=layer)
    state = page.attach("survey", {"a.gpkg": (tmp_path / "a.gpkg").read_bytes()})
    assert asked(state["problem"])["layer"]["choices"] == ["day", "night"]
    assert [each["geometry"] for each in things(page.edit(options(layer="night"))).values()] == [point(30, 0)]


def test_a_shapefile_is_dropped_as_a_set_and_asks_about_its_heights(page, tmp_path):
    write_layer(tmp_path / "buildings.shp", [shapely.geometry.shape(square(40, 0, 8))], tall=[40.0])
    parts = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert page.dropped(parts).json["files"] == [{"name": "files/buildings.shp", "role": "buildings"}]
    assert page.dropped(parts).json["files"][0]["name"] == "files/2/buildings.shp"
    page.edit(add("user", point(0, 0)), {"op": "attach", "role": "buildings", "name": "files/buildings.shp"})
    assert "tall" in asked(page.ok("api/site")["problem"])["building_height"]["suggested"]

    page.edit(options(building_height="tall", building_unit="ft"), add("obstacle", square(-40, 0, 8), height_m=20))
    assert [each["properties"]["height_m"] for each in page.ok("api/site")["shapes"]["features"]] == [12.2, 20]
    state = page.edit({"op": "detach", "role": "buildings", "name": "files/buildings.shp"})
    assert state["options"] == {} and page.ok("api/site")["problem"] is None


def test_a_file_of_stations_is_shown_and_added_to(page):
    page.edit(add("user", point(0, 0)))
    page.attach("stations", {"ours.csv": "name,latitude,longitude,height_m,mast\npole,46.5003,6.6,12,yes\n"})
    state = page.edit(add("station", point(0, -30)))
    heights = {ref: each["properties"]["height_m"] for ref, each in things(state).items()}
    assert heights == {"user/u1": 1.5, "mast/pole": 12, "station/s1": 30}

    page.attach("stations", {"high.csv": "name,lat,lon,alt_msl_m\nup,46.5003,6.6,440\n"})
    assert page.tried(add("station", point(0, -30))).status == 400  # its 30 m would be taken as above sea level


def test_only_settings_are_taken_as_settings(page):
    assert page.attach("settings", {"ours.toml": "[radio]\ngain_db = 12\n"})["settings"]["radio.gain_db"] == 12
    name = page.dropped({"job.toml": 'survey = "users.csv"'}).json["files"][0]["name"]
    assert page.tried({"op": "attach", "role": "settings", "name": name}).status == 400


def test_a_survey_too_large_to_edit_is_left_whole(page):
    rows = "".join(f"{46.5 + n % 250 * 1e-5:.5f},{6.6 + n // 250 * 1e-5:.5f}\n" for n in range(MOST_USERS_SHOWN + 1))
    state = page.attach("survey", {"city.csv": "lat,lon\n" + rows})
    assert state["problem"]["role"] == "survey" and things(state) == {}
    assert page.tried(add("user", point(0, 0))).status == 400


@pytest.mark.parametrize(
    "text",
    [
        "46.5191, 6.5668",
        " 46,5191 6,5668\n",
        "46°31'08.8\"N 6°34'00.5\"E",
        "6.5668E 46.5191N",
        "32TLS1335654600",
        "32T 313356 5154600",
        "https://www.google.com/maps/@46.5191,6.5668,17z",
        "POINT(6.5668 46.5191)",
        "46.5191, 6.5668, 400",
        "gate,46.5191,6.5668",
        "7,46.5191,6.5668",
        "46.5191,6.5668,30",
        "name\tlon\tlat\ngate\t6.5668\t46.5191",
        json.dumps({"type": "Point", "coordinates": [6.5668, 46.5191]}),
    ],
)
def test_typed_coordinates(page, text):
    (place,) = page.ok("api/places", {"text": text})["places"]
    assert [place["lat"], place["lon"]] == pytest.approx([46.5191, 6.5668], abs=2e-4)
    assert place["name"] == ("gate" if "gate" in text else "7" * text.startswith("7,"))


def test_typed_coordinates_on_a_grid_and_on_several_lines(page):
    places = page.ok("api/places", {"text": "313356 5154600\n313400 5154600", "crs": "EPSG:32632"})["places"]
    assert [each["lon"] for each in places] == pytest.approx([6.5667, 6.5673], abs=1e-4)


@pytest.mark.parametrize(
    "text", ["", "Paris", "46.5", "95.5, 200.5", "313356 5154600", "https://example.org/@46.5,x,17z"]
)
def test_what_is_no_place_is_refused(page, text):
    assert page.ask("api/places", {"text": text}).status == 400


def test_of_two_files_of_users_neither_is_quietly_left_out(page):
    stored = page.dropped({"a.csv": "lat,lon\n46.5,6.6\n", "b.csv": "lat,lon\n46.501,6.6\n"}).json["files"]
    assert page.tried(*({"op": "attach", "role": "survey", "name": each["name"]} for each in stored)).status == 400
    assert page.ok("api/job")["files"] == []
