"""Areas: their cells leave no hole, and whole plans serve points that were never samples."""

import json
from dataclasses import replace
from itertools import compress

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

import hoverlink
from planner.areas import cells_of, squares_over
from planner.coverage import judge_links, pose_rows
from planner.errors import InputError
from planner.options import Options
from planner.placement.effort import Deadline
from planner.placement.tiling import tile
from planner.progress import silent
from planner.settings import settings_from_tables
from planner.site import SiteFiles, survey_site
from planner.site.cells import cut_again
from planner.vehicle.barometer import Barometer
from planner.wording import percent
from tests.builders import FRAME, codes, make_users
from tests.planner.told import figures, of, spot

YARD = shapely.Polygon([(0, 0), (60, 5), (55, 50), (30, 28), (0, 45)], [[(10, 10), (20, 10), (15, 20)]])


@pytest.fixture(autouse=True)
def few_cells(monkeypatch):
    monkeypatch.setattr("planner.areas.USUAL_CELLS", 150)


def write(path, *features):
    """Each is a shape on the map, and its properties."""
    degrees = lambda xy: np.column_stack(FRAME.from_map(xy)[::-1])  # noqa: E731
    items = [
        {
            "type": "Feature",
            "properties": given,
            "geometry": json.loads(shapely.to_geojson(shapely.transform(shape, degrees))),
        }
        for shape, given in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return path


def points_in(shape, count=3000):
    """At random within it, and along its edge."""
    inner = np.random.default_rng(0).uniform(*np.reshape(shape.bounds, (2, 2)), (count, 2))
    edge = shapely.get_coordinates(shapely.segmentize(shape, 0.5))
    return np.vstack([inner[shapely.contains_xy(shape, *inner.T)], edge])


def share_covered(plan, shape):
    return share_under(pose_rows([station.pose for station in plan.stations]), shape, plan.site, plan.settings)


def share_under(poses, shape, site, settings, height_m=1.5):
    """Of points that are judged as plain users, against every station, at the barometer's worst."""
    flat = points_in(shape)
    users, rows = make_users(np.column_stack([flat, np.full(len(flat), height_m)])), np.arange(len(flat))
    error_m = Barometer.of(settings.vehicle).error_m
    links = [judge_links(pose, rows, users, site, settings, baro_m=error_m(pose[2])) for pose in poses]
    return np.any([each.covered for each in links], axis=0).mean()


def placed(tmp_path, *features, settings=None, **files):
    files = SiteFiles(area=(write(tmp_path / "area.geojson", *features),), **files)
    return survey_site(None, files, reach_m=100, settings=settings or hoverlink.Settings())


def tiled(surveyed, settings):
    return tile(surveyed.users, surveyed.areas, surveyed.site, settings, Options(), Deadline(), silent)


@pytest.mark.parametrize("seed", range(12))
def test_cells_fill_any_outline_and_lie_within_it(seed):
    rng = np.random.default_rng(seed)
    blobs = shapely.buffer(shapely.linestrings(rng.uniform(0, 60, (3, 4, 2))), rng.uniform(0.05, 8, 3), quad_segs=2)
    outline = shapely.union_all(blobs).difference(shapely.box(20, 20, 30, 35))
    squares = squares_over(outline, rng.uniform(1, 9), lambda middles, side_m: (side_m < 1) | (middles[:, 0] < 30))
    cells = cells_of(outline, squares)
    assert cells.size_m2.sum() == pytest.approx(outline.area) and shapely.intersects_xy(outline, *cells.middles.T).all()
    assert (
        (np.linalg.norm(points_in(outline, 500)[:, None] - cells.middles, axis=2) <= cells.radius_m).any(axis=1).all()
    )


@pytest.mark.parametrize(
    ("shapes", "tables", "zone", "most"),
    [
        ([shapely.affinity.rotate(shapely.box(0, 0, 120, 75), 25)], {}, None, 10),
        ([shapely.Point(0, 0).buffer(45).difference(shapely.Point(10, 0).buffer(20))], {}, None, 7),
        ([shapely.LineString([(0, 0), (120, 30), (150, 160)]).buffer(3)], {}, None, 6),
        ([shapely.box(0, 0, 9, 9), shapely.box(150, 0, 160, 20), shapely.box(0, 200, 20, 210)], {}, None, 3),
        ([shapely.box(0, 0, 100, 80)], {}, shapely.box(30, -20, 70, 60), 10),
        ([shapely.box(0, 0, 70, 60)], {"vehicle": {"pitch_max_deg": -60}}, None, 7),
        ([shapely.box(0, 0, 70, 60)], {"airspace": {"min_height_m": 63}}, None, 7),
        ([shapely.box(0, 0, 180, 130)], {"radio": {"beamwidth_deg": 100}}, None, 6),
    ],
)
def test_a_tiling_leaves_no_gap_and_keeps_the_airspace(tmp_path, shapes, tables, zone, most):
    settings, heights_m = settings_from_tables(tables), (1.5, 6, 3)
    zones = {"zones": (write(tmp_path / "zone.geojson", (zone, {})),)} if zone else {}
    features = [(shape, {"user_height_m": height_m}) for shape, height_m in zip(shapes, heights_m, strict=False)]
    surveyed = placed(tmp_path, *features, settings=settings, **zones)
    site, tiling = surveyed.site, tiled(surveyed, settings)
    places, (azimuth_deg, pitch_deg) = tiling.poses[:, :3], np.degrees(tiling.poses[:, 3:]).T
    poses = np.column_stack([*site.frame.from_map(places), places[:, 2], azimuth_deg, pitch_deg.round()])
    assert len(poses) <= most and pitch_deg.max() <= settings.vehicle.pitch_max_deg + 1e-9
    for shape, height_m in zip(shapes, heights_m, strict=False):
        assert share_under(poses, shape, site, settings, height_m) == 1
    assert pdist(places).min() >= 12 and site.zone_gap_m(places[:, :2], 10).min() >= 2
    assert places[:, 2].min() >= max(settings.airspace.min_height_m, 12 + max(heights_m[: len(shapes)]))

    cells, _ = cut_again(surveyed.users, surveyed.areas, tiling.squares, site)
    baro_m, rows = Barometer.of(settings.vehicle).error_m, np.arange(len(cells))
    links = [judge_links(pose, rows, cells, site, settings, baro_m=baro_m(pose[2])) for pose in poses]
    assert np.any([each.covered for each in links], axis=0).all(), "no cell needs a station of its own"


def test_an_area_that_no_beam_can_fill_is_not_tiled(tmp_path):
    field, zones = shapely.box(0, 0, 100, 40), (write(tmp_path / "z.geojson", (shapely.box(-90, -90, 90, 130), {})),)
    assert tiled(placed(tmp_path, (field, {}), zones=zones), hoverlink.Settings()) is None
    assert tiled(placed(tmp_path, (field, {})), settings_from_tables({"airspace": {"min_height_m": 80}})) is None


def test_an_area_has_no_hole_and_its_folder_checks(tmp_path):
    plan = hoverlink.plan(None, tmp_path / "out", area=write(tmp_path / "yard.geojson", (YARD, {})), effort=0.1)
    assert (plan.faults, plan.share_served(), share_covered(plan, YARD)) == ((), 1, 1)
    assert 1 <= plan.lower_bound <= len(plan.stations) <= 4
    pads = FRAME.map_points([aircraft.pad for aircraft in plan.fleet])
    assert shapely.distance(YARD, shapely.points(pads[:, :2])).min() >= 10
    result, stored = hoverlink.check(tmp_path / "out"), hoverlink.load_plan(tmp_path / "out")
    assert (result.faults, result.area_share_served, stored.id) == ((), 1, plan.id)
    assert stored.areas[0].outline.equals(plan.areas[0].outline) and stored.areas[0].rows == plan.areas[0].rows

    deaf = replace(plan, settings=replace(plan.settings, radio=hoverlink.Radio(min_snr_db=60)))
    faults = deaf.service.faults
    assert codes(faults) == ["out-of-range"] * len(plan.stations), "one fault for each station, not for each cell"
    for station, fault in zip(plan.stations, faults, strict=True):
        assert round(plan.users.size_m2[plan.users.rows(station.users)].sum()) in figures(fault)
        assert fault.subject.ids[0] in station.users and YARD.buffer(0.2).contains(shapely.Point(spot(fault)[:2]))
    assert plan.users.size_m2.sum() == pytest.approx(YARD.area, abs=3)


def test_beside_a_survey_and_a_building_the_share_is_never_overstated(tmp_path):
    house, square = shapely.box(15, 15, 25, 25), shapely.box(0, 0, 40, 40)
    (tmp_path / "users.csv").write_text(f"id,lat,lon,weight\nfar,{FRAME.lat + 0.002},{FRAME.lon},100\n")
    files = {
        "area": write(tmp_path / "a.geojson", (square, {})),
        "buildings": write(tmp_path / "b.geojson", (house, {"height": 25})),
    }
    plan = hoverlink.plan(tmp_path / "users.csv", tmp_path / "out", max_uavs=2, effort=0.1, **files)
    ground = square.difference(house.buffer(0.3))
    assert plan.faults == () and plan.areas[0].outline.area == pytest.approx(ground.area, rel=1e-3)
    assert 0.4 < plan.share_served() <= share_covered(plan, ground) + 0.02 < 1
    content = json.loads((tmp_path / "out" / "plan.json").read_text())
    assert sorted(uav["users"] for uav in content["uavs"]) == [[], ["far"]] and content["uncovered"] == []
    assert (content["users_total"], content["users_covered"]) == (1, 1)
    assert content["area_share_served"] == pytest.approx(plan.share_served(), abs=1e-4)

    features = json.loads((tmp_path / "out" / "plan.geojson").read_text())["features"]
    sizes = {each["properties"]["kind"]: shapely.geometry.shape(each["geometry"]).area for each in features}
    assert sizes["not served"] / sizes["area"] == pytest.approx(1 - plan.share_served(), abs=0.02)
    assert [each["properties"]["user"] for each in features if each["properties"]["kind"] == "link"] == ["far"]
    page, kml = ((tmp_path / "out" / name).read_text() for name in ("report.html", "plan.kml"))
    assert percent(plan.share_served()) in page and f"{ground.area:,.0f} m²" in page
    assert "<Polygon>" in kml and not any(cell in kml for cell in compress(plan.users.ids, plan.users.is_cell))


def test_the_people_of_an_area_count_toward_the_limit_on_users(tmp_path):
    area = write(tmp_path / "a.geojson", (shapely.box(0, 0, 12, 12), {"people": 40}))
    settings = hoverlink.Settings(radio=hoverlink.Radio(max_users=15), users=hoverlink.Demand(demand_mbit_per_s=10))
    plan = hoverlink.plan(None, area=area, settings=settings, effort=0.1)
    assert (plan.faults, plan.share_served(), len(plan.stations), plan.lower_bound) == ((), 1, 3, 3)
    assert plan.service.heads.sum() == pytest.approx(40) and plan.service.demand_mbit_per_s.sum() == pytest.approx(400)
    tighter = replace(plan, settings=replace(settings, radio=hoverlink.Radio(max_users=13)))
    assert tighter.service.faults[0].code == "too-many-users" and 13 in figures(tighter.service.faults[0])


@pytest.mark.parametrize(("given", "most"), [({"people": 70}, 15 / 30), ({"demand": "40 Gbit/s"}, 4000 / 30)])
def test_a_crowded_polygon_beside_a_large_one_has_cells_that_a_station_can_take(tmp_path, given, most):
    shapes = (shapely.box(0, 0, 120, 90), {}), (shapely.box(130, 0, 135, 5), given)
    site = placed(tmp_path, *shapes, settings=hoverlink.Settings(radio=hoverlink.Radio(max_users=15)))
    assert most / 2 < max(site.users.people.max(), site.users.demand_mbit_per_s.max()) <= most * 1.001
    assert site.users.size_m2[site.areas[0].rows].max() > 20, "the large one keeps its own"


def test_the_summary_counts_people_and_names_what_is_left_out_whole(tmp_path, run):
    queue, field = shapely.box(300, 0, 304, 4), shapely.box(0, 0, 20, 20)
    write(tmp_path / "a.geojson", (queue, {"people": 200}), (field, {"people": 5, "name": "<i>field"}))
    out = run("plan --area a.geojson --max-uavs 1 --effort 0.1 -o out")[1]
    assert {3.8, 200, 205} <= figures(out) and "'<i>field'" in out
    page = (tmp_path / "out" / "report.html").read_text()
    assert "3.8%" in page and "&#39;&lt;i&gt;field" in page and "<i>field" not in page


@pytest.mark.parametrize(
    ("given", "warned"),
    [
        ({"description": "<td>People</td><td>120</td>"}, ["property-not-read"]),
        ({"description": "about 120 people"}, ["property-not-read"]),
        ({"description": "where people wait, by gate 2", "people": " "}, []),
        ({"demand_mbi": 5, "people": 100}, ["demand-of-whole-area"]),
        ({"demand_mbi": 5}, []),
    ],
)
def test_people_or_demand_that_may_be_misread_are_warned_of(tmp_path, given, warned):
    assert codes(placed(tmp_path, (YARD, given)).warnings) == warned


@pytest.mark.parametrize(
    ("given", "people", "demand", "weight"),
    [
        ({}, 0, 0, 4),
        ({"Population": "120"}, 120, 600, 120),
        ({"people": 10, "demand_mbit_per_s": 70, "weight": 2}, 10, 70, 2),
        ({"demand": "1.5 Gbit/s"}, 0, 1500, 4),
    ],
)
def test_a_polygon_says_what_the_whole_of_it_holds(tmp_path, given, people, demand, weight):
    settings = hoverlink.Settings(users=hoverlink.Demand(demand_mbit_per_s=5))
    site = placed(tmp_path, (shapely.box(0, 0, 20, 20), given), settings=settings)
    totals = [column.sum() for column in (site.users.people, site.users.demand_mbit_per_s, site.users.weight)]
    assert totals == pytest.approx([people, demand, weight], rel=1e-4)
    assert ("area-without-people" in codes(site.warnings)) == (not given)


@pytest.mark.parametrize(
    ("shape", "given", "named"),
    [
        (YARD, {"people": "many"}, "feature 1.*people.*'many'"),
        (YARD, {"people": "1.200"}, r"feature 1.*people.*1\.200"),
        (YARD, {"people": -3}, "feature 1.*people.*-3"),
        (YARD, {"people": 3, "population": 4}, "people.*population"),
        (YARD, {"demand": 200}, "demand.*unit"),
        (shapely.Point(0, 0), {}, r"area\.geojson"),
        (shapely.box(0, 0, 3000, 3000), {}, "100,000"),
        (shapely.box(0, 0, 20_000, 5), {}, "10 km"),
    ],
)
def test_an_unclear_area_is_refused_and_the_value_or_the_limit_is_named(tmp_path, shape, given, named):
    with pytest.raises(InputError, match=named):
        placed(tmp_path, (shape, given))


def test_a_point_with_a_radius_is_a_circle_at_its_own_height(tmp_path):
    site = placed(tmp_path, (shapely.Point(0, 0), {"radius_m": 20, "user_height_m": 4}))
    assert np.pi * 400 <= site.areas[0].outline.area < np.pi * 410 and set(site.users.alt_m) == {4}


def test_what_could_mislead_is_said(tmp_path):
    square, settings = shapely.box(0, 0, 10, 10), hoverlink.Settings(users=hoverlink.Demand(movement_m=5))
    site = placed(tmp_path, (square, {"pop": 9, "demand_gbit_per_s": 2}), (square, {"height_m": 20}), settings=settings)
    (unread,), (overlap,) = of("property-not-read", site.warnings), of("areas-overlap", site.warnings)
    assert "'demand_gbit_per_s'" in unread.text and "'pop'" in unread.text and 100 in figures(overlap)
    notes = " ".join(site.notes)
    assert {1.5, 20} <= figures(notes) and "movement_m" in notes


def test_an_area_with_a_standoff_is_served_from_beside_it(tmp_path):
    square, settings = shapely.box(0, 0, 20, 20), hoverlink.Settings(airspace=hoverlink.Airspace(user_standoff_m=15))
    plan = hoverlink.plan(None, area=write(tmp_path / "a.geojson", (square, {})), settings=settings, effort=0.1)
    stations = FRAME.map_points([station.pose.position for station in plan.stations])
    assert (plan.faults, share_covered(plan, square)) == ((), 1)
    assert shapely.distance(square, shapely.points(stations[:, :2])).min() >= 15


def test_a_plan_needs_something_to_serve():
    with pytest.raises(InputError, match=r"survey.*area"):
        hoverlink.plan(None)
