"""Edits become an ordinary job, and lose nothing."""

import dataclasses
import random
import tomllib

import pytest

import hoverlink
from hoverlink.jobs.planning import read_inputs
from planner.radio.presets import PRESETS
from planner.settings import TABLES
from tests.hoverlink.app.client import add, lon_lat, options, point, square, things

UNDO, REDO = {"op": "undo"}, {"op": "redo"}


def settings(values):
    return {"op": "settings", "values": values}


def change(ref, geometry=None, **properties):
    return {"op": "change", "ref": ref, "geometry": geometry, "properties": properties}


def as_read(page):
    return read_inputs(hoverlink.Job.read(page.folder / "job.toml"))


def test_all_that_is_drawn_reads_the_same_from_the_job_file(page):
    page.edit(
        add("user", point(0, 0), weight=3, required=True),
        add("user", point(10, 0), id="=gate, é", height_m=4, demand_mbit_per_s=20),
        add("area", square(0, 40, 5), people=12, name="stage"),
        add("zone", square(100, 0, 10)),
        add("zone", square(0, 0, 200), zone="inside", name="keep out of the rest"),
        add("zone", point(-100, 0), zone="ceiling", max_height_m=45, radius_m=20),
        add("obstacle", square(0, -50, 5), height_m=17),
        add("obstacle", {"type": "LineString", "coordinates": [lon_lat(-50, 90), lon_lat(50, 90)]}, height_m=9),
        add("home", point(60, 60), alt_m=400),
        add("pad", point(60, 80)),
        add("gateway", point(-60, 60), height_m=6),
        add("mast", point(20, 20)),
        add("station", point(-20, 20), height_m=35, azimuth_deg=120, elevation_deg=-50),
        options(building_unit="ft", site_crs="EPSG:32632"),  # answers about other files
    )
    _, read = as_read(page)
    users, site = read.users, read.site
    assert users.ids[:2] == ("u1", "=gate, é")
    assert (users.weight[:2].tolist(), users.required[:2].tolist()) == ([3, 1], [True, False])
    assert (users.alt_m[:2].tolist(), users.demand_mbit_per_s[1]) == ([401.5, 404], 20)
    assert users.people[users.is_cell].sum() == pytest.approx(12)
    assert [site.zones.outside.area, site.zones.inside.area] == pytest.approx([400, 160_000], rel=1e-3)
    assert [(each.height_m, each.above_ground) for each in site.zones.ceilings] == [(45, True)]
    assert [(each.roof_alt_m, each.slender) for each in site.buildings] == [(417, False), (409, True)]
    assert [[at.lon, at.lat] for at in (*read.homes, *read.pads)] == [lon_lat(60, 60), lon_lat(60, 80)]
    assert read.gateways[0].alt_m == 406
    assert [(each.position.alt_m, each.azimuth_deg, each.mast) for each in read.stations] == [
        (435, 120, False),
        (410, None, True),
    ]

    shown = page.ok("api/site")
    assert sorted(each["properties"]["kind"] for each in shown["shapes"]["features"]) == [
        "area",
        *["building"] * 2,
        *["zone"] * 3,
    ]
    assert [each["code"] for each in shown["warnings"]] == [each.code for each in read.warnings]


def test_a_part_of_a_view_leaves_the_rest_at_its_default(page):
    page.edit(add("user", point(0, 0), view_azimuth_deg=40), add("user", point(5, 0), view_half_angle_deg=30))
    survey = hoverlink.read_survey(page.folder / "drawn/users.csv")
    views = survey.view_azimuth_deg.tolist(), survey.view_elevation_deg.tolist(), survey.view_half_angle_deg.tolist()
    assert views == ([40, 0], [90, 90], [90, 30])


def test_random_edits_are_undone_and_redone_to_the_byte(page):
    hoverlink.init(page.folder)
    (page.folder / "job.toml").write_text('# mine\nsettings = "settings.toml"\n')
    rng, history = random.Random(1), [(page.files(), page.ok("api/job")["revision"])]
    state = page.ok("api/job")
    for _ in range(30):
        spot, refs = point(rng.uniform(-99, 99), rng.uniform(-99, 99)), list(things(state))
        choices = [
            add(rng.choice(["user", "home", "pad", "gateway", "mast", "station", "area", "zone", "obstacle"]), spot)
        ]
        choices += [rng.choice([settings({"radio.power_w": rng.random()}), options(seed=rng.randrange(10**6))])]
        choices += [change(ref, spot) for ref in rng.sample(refs, bool(refs))]
        choices += [{"op": "remove", "ref": ref} for ref in rng.sample(refs, bool(refs))]
        edit = rng.choice([choices[0], *choices])
        state = page.edit(edit)
        assert len(things(state)) == len(refs) + {"add": 1, "remove": -1}.get(edit["op"], 0)
        assert state["problem"] is None and [each["role"] for each in state["files"]] == ["settings"]
        history.append((page.files(), state["revision"]))
    for step, expected in [*((UNDO, each) for each in history[-2::-1]), *((REDO, each) for each in history[1:])]:
        assert expected[::-1] == (page.edit(step)["revision"], page.files())
    assert page.tried(REDO).status == 400


def test_several_removals_go_by_the_refs_that_the_page_saw(page):
    page.edit(*(add("home", point(x, 0)) for x in (0, 10, 20)))
    state = page.edit({"op": "remove", "ref": "home/0"}, {"op": "remove", "ref": "home/1"})
    assert [each["geometry"] for each in things(state).values()] == [point(20, 0)]


def test_comments_layout_and_line_ends_are_kept(page):
    job = "# Our festival\r\nsettings = 'radio.toml'   # measured\r\n"
    job += "homes = [\r\n  [46.5, 6.6],  # the van\r\n  [46.6, 6.7],  # the barn\r\n]\r\n"
    own = "# Ours\n[radio]\npower_w = 0.2   # as licensed\ngain_db = 12\n"
    (page.folder / "job.toml").write_bytes(job.encode())
    (page.folder / "radio.toml").write_text(own)
    (page.folder / "radio.toml").chmod(0o600)
    page.edit(change("home/1", {"type": "Point", "coordinates": [6.8, 46.6]}), settings({"radio.power_w": 0.3}))
    assert page.files() == {
        "job.toml": job.replace("6.7", "6.8").encode(),
        "radio.toml": own.replace("0.2", "0.3").encode(),
    }
    assert (page.folder / "radio.toml").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("text", ["[settings.radio]\ngain_db = 12\n", "settings = {radio = {gain_db = 12}}\n"])
def test_settings_inside_the_job_file_are_edited_there(page, text):
    (page.folder / "job.toml").write_text(text)
    page.edit(
        add("user", point(0, 0)), add("home", point(50, 0)), settings({"radio.power_w": 1, "mission.relief": True})
    )
    read, surveyed = as_read(page)
    assert (read.radio.gain_db, read.radio.power_w, read.mission.relief, len(surveyed.homes)) == (12, 1, True, 1)


def test_an_edit_never_changes_what_the_rest_of_a_file_means(page):
    (page.folder / "job.toml").write_text("settings.radio.gain_db = 12\nseed = 4\n")
    page.tried(settings({"mission.relief": True}))
    assert tomllib.loads((page.folder / "job.toml").read_text())["seed"] == 4


def test_settings_from_outside_or_unnamed_are_never_written_over(start, tmp_path):
    (tmp_path / "shared.toml").write_text("[radio]\ngain_db = 12\n")
    (folder := tmp_path / "job").mkdir()
    (folder / "job.toml").write_text('settings = "../shared.toml"\n')
    (folder / "settings.toml").write_text("# another job's")
    state = start(folder).edit(settings({"radio.power_w": 1}))
    assert (state["settings"]["radio.gain_db"], state["settings"]["radio.power_w"]) == (12, 1)
    assert (tmp_path / "shared.toml").read_text() == "[radio]\ngain_db = 12\n"
    assert (folder / "settings.toml").read_text() == "# another job's"


def test_every_setting_has_a_field_and_takes_its_default(page):
    fields = [field for table in page.ok("api/about")["settings"] for field in table["fields"]]
    assert [field["key"] for field in fields] == [
        f"{name}.{each.name}" for name, kind in TABLES.items() for each in dataclasses.fields(kind)
    ]
    assert all(field["label"] and field["help"] for field in fields)
    by_key = {field["key"]: (field["unit"], field["min"], field["max"]) for field in fields}
    assert (by_key["vehicle.speed_m_per_s"], by_key["vehicle.endurance_min"]) == (("m/s", 0.5, 20), ("min", 1, "inf"))
    defaults = {field["key"]: field["default"] for field in fields}
    assert page.edit(settings(defaults))["settings"] == defaults
    assert hoverlink.read_settings(page.folder / "settings.toml") == hoverlink.Settings()


def test_a_radio_leaves_nothing_of_the_one_before(page):
    page.edit(settings({"vehicle.endurance_min": 22}))
    for name, preset in PRESETS.items():
        assert page.edit({"op": "radio", "name": name})["radio"] == name
        expected = dataclasses.replace(preset.settings, vehicle=hoverlink.Vehicle(endurance_min=22))
        assert hoverlink.read_settings(page.folder / "settings.toml") == expected
    source = preset.figures["radio.power_w"][1]
    assert source in (page.folder / "settings.toml").read_text()
    assert page.edit(settings({"radio.power_w": 3}))["radio"] is None
    assert source not in (page.folder / "settings.toml").read_text()
    assert page.edit({"op": "radio", "name": "default"})["settings"]["users.demand_mbit_per_s"] == 0


@pytest.mark.parametrize(
    "bad",
    [
        settings({"vehicle.speed_m_per_s": 20.1}),
        settings({"airspace.min_height_m": 121}),
        settings({"radio.rates": [[1, None]]}),
        settings({"radio.power_w": {"a": 1}}),
        settings({"radio.colour": 1}),
        options(max_uavs=0),
        options(max_uavs=1.5),
        options(method=["best"]),
        {"op": "radio", "name": "none"},
        {"op": "remove", "ref": "user/u9"},
        {"op": "detach", "role": "zones", "name": "none.geojson"},
        add("tree", point(0, 0)),
        add("user", square(0, 0, 5)),
        add("user", {"type": ["Point"]}),
        add("user", {"type": "Point", "coordinates": [0, 90.1]}),
        add("user", point(0, 0), weight=0),
        add("user", point(0, 0), id="u1"),
        add("user", point(0, 0), id="a\rb"),
        add("user", point(0, 0), colour="red"),
        add("zone", {"type": "Polygon", "coordinates": [[[6, 46], [6, 47], [6, 46]]]}),
        UNDO,
    ],
)
def test_a_request_with_one_bad_edit_changes_nothing(page, bad):
    page.edit(add("user", point(0, 0)))
    before = page.files()
    assert page.tried(add("home", point(50, 0)), bad).status == 400
    assert page.files() == before


def test_a_second_tab_cannot_write_over_the_first(page):
    seen = page.ok("api/job")["revision"]
    page.edit(add("user", point(0, 0)))
    assert page.ask("api/edit", {"revision": seen, "edits": [add("user", point(9, 9))]}).status == 409
    assert len(things(page.ok("api/job"))) == 1


def test_an_outside_edit_is_seen_and_no_undo_loses_it(page):
    seen = page.edit(add("home", point(0, 0)))["revision"]
    with (page.folder / "job.toml").open("a") as file:
        file.write("max_uavs = 3\n")
    assert page.ask("api/edit", {"revision": seen, "edits": [options(seed=1)]}).status == 409
    assert page.tried(UNDO).status == 409
    assert page.edit(options(seed=1))["options"] == {"max_uavs": 3, "seed": 1}


def test_a_drawn_file_that_another_program_changed_becomes_the_users_own(page):
    page.edit(add("user", point(0, 0)), add("zone", square(90, 0, 9)))
    users, zones = page.folder / "drawn/users.csv", page.folder / "drawn/zones.geojson"
    users.write_text("id,lat,lon,notes\nu1,46.5,6.6,ask for Kim\n")
    zones.write_text(zones.read_text().replace('"zone"', '"owner": "the farm", "zone"'))
    before = users.read_bytes(), zones.read_bytes()
    page.edit(add("user", point(5, 0)), add("zone", square(-90, 0, 9)))
    assert (users.read_bytes(), zones.read_bytes()) == before
    _, read = as_read(page)
    assert (len(read.users), len(read.site.zones.outside.geoms)) == (2, 2)


@pytest.mark.parametrize(
    "text", ["homes = [", "homes = 3", "homes = [[1]]", "zones = 3", "settings = 'gone.toml'", "\0\1"]
)
def test_a_broken_job_is_named_and_left_alone(page, text):
    (page.folder / "job.toml").write_text(text)
    assert page.ok("api/job")["problem"]["message"]
    page.tried(add("home", point(0, 0)), add("zone", square(0, 0, 5)), settings({"radio.power_w": 1}))
    assert page.files() == {"job.toml": text.encode()}


def test_a_save_that_fails_leaves_a_whole_job(page, monkeypatch):
    page.edit(add("user", point(0, 0)))
    before = page.files()

    def fail(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fail)
    assert page.tried(add("user", point(5, 0)), add("zone", square(90, 0, 9))).status == 400
    assert page.files() == before
    assert tomllib.loads(before["job.toml"].decode()) == {"survey": "drawn/users.csv"}
