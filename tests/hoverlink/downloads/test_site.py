"""`hoverlink site`, against local servers."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio

import hoverlink
from hoverlink.downloads import copernicus
from hoverlink.jobs.planning import read_inputs
from planner.geodesy import LocalFrame
from tests.builders import FRAME
from tests.hoverlink.downloads.servers import GROUND_M, ROOF_M, sources, tile, way  # noqa: F401

pytestmark = pytest.mark.usefixtures("sources")
HALL = way(150, 0, 40, building="yes")


@pytest.fixture
def served(request, run):
    write_users(FRAME)
    return request.getfixturevalue("sources")


def write_users(frame, east_m=0.0):
    places = np.column_stack(frame.from_map(np.array([[east_m - 20, -20], [east_m + 20, 20]])))
    Path("users.csv").write_text("lat,lon\n" + "".join(f"{lat:.7f},{lon:.7f}\n" for lat, lon in places))


def downloaded(run, words="users.csv"):
    status, output, errors = run(f"site {words} -o site --json")
    assert status == 0, errors
    return json.loads(output)


def read(got, **more):
    return read_inputs(hoverlink.Job(survey="users.csv", terrain=got["terrain"], buildings=got["buildings"], **more))[1]


def codes(warnings):
    return {each.code for each in warnings}


def test_the_files_are_read_with_their_datum_and_no_roof_counts_twice(run, served):
    got = downloaded(run)
    surveyed = read(got)
    (hall,) = surveyed.site.buildings
    assert (hall.base_alt_m, hall.roof_alt_m) == pytest.approx((GROUND_M, GROUND_M + ROOF_M), abs=1)
    assert surveyed.site.ground_alt_m([[150, 0], [0, 0]]) == pytest.approx(GROUND_M)
    assert codes(surveyed.warnings) == {"surface-model"}
    with pytest.raises(hoverlink.InputError):
        read(got, terrain_datum="ellipsoid")
    with rasterio.open(got["terrain"][0]) as file:
        credit = file.tags()["TIFFTAG_COPYRIGHT"]
    assert credit in Path("site/credits.txt").read_text() and any(credit in note for note in surveyed.notes)
    assert json.loads(Path(got["buildings"][0]).read_text())["credit"] in Path("site/credits.txt").read_text()


def test_a_hill_that_is_built_over_is_not_cut_away(run, served):
    served.tiles["N46_00_E006_00"] = tile(46, 6, lambda x, y: GROUND_M + 60 * (np.hypot(x, y - 250) < 100))
    served.answer = {"elements": [way(0, 250, 150, building="yes", height="10")]}
    assert read(downloaded(run)).site.ground_alt_m([0, 250]) == pytest.approx(GROUND_M + 50)


def test_an_outline_that_was_mapped_badly_is_kept_with_a_warning(run, served):
    served.answer = {"elements": [HALL | {"geometry": HALL["geometry"][:3]}]}
    assert "partial-outline" in codes(read(downloaded(run)).warnings)


def test_the_command_that_it_prints_plans_the_job(run, served):
    Path("job.toml").write_text('survey = "users.csv"\nbuildings = ["own.json"]\nhomes = [[46.5008, 6.6]]\n')
    Path("own.json").write_text(json.dumps({"elements": [way(-150, 0, 9, building="yes", height="8")]}))
    command = run("site job.toml -o site")[1].splitlines()[-1].partition("hoverlink ")[2]
    assert run(command)[0] == 0
    plan = hoverlink.load_plan("plan")
    assert (plan.home.alt_m, len(plan.site.buildings), plan.covered) == (GROUND_M, 2, 2)


def test_heights_lie_where_they_did_and_only_a_window_is_fetched(run, served, monkeypatch):
    monkeypatch.setattr(copernicus, "_CHUNK_BYTES", 4096)
    served.tiles["N46_00_E006_00"] = whole = tile(46, 6, lambda x, y: GROUND_M + x / 20 + y / 30)
    got = downloaded(run, "users.csv --no-buildings")
    assert read(got).site.ground_alt_m([[200, 0], [0, -300]]) == pytest.approx([410, 390], abs=0.01)
    assert all(path.startswith("/dem") for path in served.asked) and 4096 * len(served.asked) < 0.9 * len(whole)


def test_terrain_alone_keeps_its_roofs_and_may_come_whole(run, served):
    served.takes_ranges = False
    site = read(downloaded(run, "users.csv --no-buildings")).site
    assert site.ground_alt_m([150, 0]) == pytest.approx(GROUND_M + ROOF_M, abs=0.01)


@pytest.mark.parametrize(
    ("lat", "lon", "tiles"),
    [
        (
            -35.0,
            149.0,
            {
                "S35_00_E149_00": (-35, 149),
                "S36_00_E149_00": (-36, 149),
                "S35_00_E148_00": (-35, 148),
                "S36_00_E148_00": (-36, 148),
            },
        ),
        (-16.8, 179.9999, {"S17_00_E179_00": (-17, 179), "S17_00_W180_00": (-17, -180)}),
    ],
)
def test_a_site_across_tiles_has_no_seam(run, served, lat, lon, tiles):
    write_users(frame := LocalFrame(lat, lon))
    served.tiles = {name: tile(*corner, lambda x, y: GROUND_M + x / 20, frame) for name, corner in tiles.items()}
    served.answer = {"elements": [way(100, 100, 5, frame, building="yes", height="9")]}
    surveyed = read(downloaded(run))
    spots = np.random.default_rng(1).uniform(-60, 60, (200, 2))
    assert surveyed.site.ground_alt_m(spots) == pytest.approx(GROUND_M + spots[:, 0] / 20, abs=0.02)
    assert codes(surveyed.warnings) == {"surface-model"} and len(surveyed.site.buildings) == 1


def test_a_missing_tile_beside_the_site_is_unknown_ground(run, served):
    write_users(frame := LocalFrame(46.5, 6.998))
    served.tiles = {"N46_00_E006_00": tile(46, 6, lambda x, y: GROUND_M, frame)}
    got = downloaded(run, "users.csv --no-buildings")
    assert "terrain-tile-missing" in {each["code"] for each in got["findings"]}
    assert np.isnan(read(got).site.ground_alt_m([[0, 0], [250, 0]])).tolist() == [False, True]


def test_every_kind_of_obstacle_is_asked_for_as_far_as_the_plan_reads(run, served):
    got = downloaded(run, "users.csv --no-terrain --home 46.51,6.6")
    (query,) = served.asked
    assert {"building", "power", "man_made", "aerialway", "height"} <= set(re.findall(r'\["([\w:]+)"\]', query))
    south, west, north, east = map(float, re.search(r"\(([-\d.]+),([-\d.]+),([-\d.]+),([-\d.]+)\)", query).groups())
    assert got["bounds"] == [west, south, east, north]
    surveyed = read(got, homes=[(46.51, 6.6)])
    assert surveyed.site.known == surveyed.read_within and not surveyed.warnings


def test_the_ground_beyond_a_download_is_not_open(run, served):
    got = downloaded(run, "users.csv --no-terrain")
    louder = read(got, settings={"radio": {"gain_db": 40}})
    edge_m = louder.site.frame.to_map(46.5, got["bounds"][2])[0]
    assert "buildings-end" in codes(louder.warnings)
    assert np.isnan(louder.site.ground_alt_m([[0, 0], [edge_m, 0]])).tolist() == [False, True]
    for east_m in (edge_m, 10 * edge_m):
        write_users(FRAME, east_m)
        with pytest.raises(hoverlink.InputError):
            read(got)


@pytest.mark.parametrize(
    "fault",
    [
        {"answer": {"elements": []}},
        {"answer": {"elements": [], "remark": "runtime error: Query timed out"}},
        {"answer": {"elements": [HALL], "remark": "runtime error: out of memory"}},
        {"answer": {"elements": [HALL, {"type": "way", "id": 2, "nodes": [1, 2, 3], "tags": {"building": "yes"}}]}},
        {"answer": {"elements": [way(0, 0, 9, man_made="pier")]}},
        {"answer": {"elements": [way(50_000, 0, 9, building="yes")]}},
        {"answer": {"elements": 3}},
        {"answer": [HALL]},
        {"answer": b""},
        {"answer": b"<html>Sign in to the hotel's network</html>"},
        {"cuts": {"buildings"}},
        {"statuses": {"buildings": 429}},
        {"cuts": {"terrain"}},
        {"cuts": {"terrain"}, "takes_ranges": False},
        {"cuts": {"later"}},
        {"statuses": {"later": 404}},
        {"statuses": {"terrain": 503}},
        {"tiles": {}},
        {"tiles": {"N46_00_E006_00": b""}},
        {"tiles": {"N46_00_E006_00": b"<VRTDataset/>"}},
        {"tiles": {"N46_00_E006_00": lambda x, y: 0}},
        {"tiles": {"N46_00_E006_00": lambda x, y: np.where(np.hypot(x, y) < 60, -32767, GROUND_M)}},
        {"tiles": {"N46_00_E006_00": slice(3000)}},
    ],
)
def test_an_empty_partial_or_failed_answer_writes_nothing(run, served, monkeypatch, fault):
    monkeypatch.setattr(copernicus, "_CHUNK_BYTES", 1024)
    whole = served.tiles["N46_00_E006_00"]
    vars(served).update(fault)
    served.tiles = {
        name: tile(46, 6, data) if callable(data) else whole[: len(whole) // 2] if isinstance(data, slice) else data
        for name, data in served.tiles.items()
    }
    status, output, errors = run("site users.csv -o site")
    assert (status, output, Path("site").exists()) == (3, "", False)
    assert "Traceback" not in errors


def test_bad_input_is_refused_before_anything_is_asked(run, served, monkeypatch):
    Path("kept").mkdir()
    Path("kept/credits.txt").write_text("mine")
    for words in ("-o kept", "-o users.csv", "-o site --no-terrain --no-buildings", "-o site --home 46.9,7.2"):
        assert run(f"site users.csv {words}")[0] == 2
    monkeypatch.setenv("HOVERLINK_OVERPASS_URL", Path("users.csv").resolve().as_uri())
    assert run("site users.csv -o site")[0] == 2
    assert served.asked == [] and Path("kept/credits.txt").read_text() == "mine"
