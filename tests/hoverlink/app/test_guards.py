"""Whom the server answers, and what it reads and writes."""

import os
import re
import subprocess
import sys

import numpy as np
import pytest

from hoverlink.app import routes, serving
from planner.errors import InputError
from tests.builders import FRAME
from tests.hoverlink.app.client import Client, add, options, point, things
from tests.planner.site.files import write_raster

USERS = "id,lat,lon\nsecret,46.5,6.6\n"


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "127.0.0.1.other.example:{port}"},
        {"Host": "127.0.0.1:1"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"},
    ],
)
def test_other_hosts_and_pages_are_refused(page, headers):
    headers = {name: value.format(port=page.address.port) for name, value in headers.items()}
    edit = {"revision": page.ok("api/job")["revision"], "edits": [add("user", point(0, 0))]}
    assert page.ask("api/edit", edit, headers=headers).status == 403
    assert page.ask("api/job", headers=headers).status == 403
    assert page.files() == {}


def test_its_own_page_is_answered_under_either_name(page):
    for host in (page.address.netloc, f"localhost:{page.address.port}"):
        headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
        assert page.ask("api/job", headers=headers).status == 200


def test_a_link_may_open_the_page_but_no_frame_may_hold_it(page):
    opened = page.ask("", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"})
    assert opened.status == 200
    assert "frame-ancestors 'none'" in opened.headers["Content-Security-Policy"]
    assert opened.headers["Referrer-Policy"] == "same-origin"
    assert page.ask("", headers={"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}).status == 403


def test_nothing_is_answered_without_the_secret(page, start, tmp_path):
    secret = page.address.path
    for prefix in ("/", secret[:-2] + "/", secret[:-1] + "x/", "/%C3%A9/", start(tmp_path).address.path):
        for route in ("", "api/job", "static/app/index.html"):
            assert page.ask(route, prefix=prefix).status == 403


def test_with_tiles_the_page_may_contact_no_other_host(page, start, tmp_path):
    write_raster(tmp_path / "ground.tif", np.hypot, frame=FRAME)
    offline = start(tmp_path / "job", tiles=tmp_path / "ground.tif")
    hosts = [
        set(re.findall(r"[\w.-]+\.\w+|\*|https?:(?!/)", each.ask("").headers["Content-Security-Policy"]))
        for each in (page, offline)
    ]
    assert hosts == [{"tiles.openfreemap.org"}, set()]
    assert b"://" not in offline.ask("api/about").body.partition(b'"tiles"')[2].partition(b'"connect"')[0]
    assert [offline.ask(f"tiles/14/{x}/5795").status for x in (8492, 1)] == [200, 204]
    assert page.ask("tiles/14/8492/5795").status == 404


@pytest.mark.parametrize(
    "route", ["static/../app/routes.py", "static/%2e%2e/app/routes.py", "plan/../job.toml", "api/plan?option=.."]
)
def test_no_address_leads_to_other_files(page, route):
    page.edit(add("user", point(0, 0)))
    assert page.ask(route).status == 404


def test_files_outside_the_folder_cannot_be_attached(page, tmp_path):
    (outside := tmp_path / "users.csv").write_text(USERS)
    (page.folder / "link.csv").symlink_to(outside)
    (page.folder / "linked").symlink_to(tmp_path)
    for name in (str(outside), os.path.relpath(outside, page.folder), "link.csv", "linked/users.csv", "a\0b"):
        assert page.tried({"op": "attach", "role": "survey", "name": name}).status == 400
    assert page.tried(options(survey=str(outside))).status == 400
    assert not (page.folder / "job.toml").exists()


def test_a_name_is_checked_as_the_job_will_read_it(page, tmp_path):
    (tmp_path / "users.csv").write_text(USERS)
    name = os.path.relpath(tmp_path / "users.csv", page.folder).replace("/", "\\")
    (page.folder / name).write_text("a file with backslashes in its name")
    page.tried({"op": "attach", "role": "survey", "name": name})
    assert things(page.ok("api/job")) == {}


def test_a_companion_that_leads_outside_is_not_read(page, tmp_path):
    (tmp_path / "private").write_text("private")
    (page.folder / "ground.asc").write_text("ncols 1")
    (page.folder / "ground.prj").symlink_to(tmp_path / "private")
    assert page.tried({"op": "attach", "role": "terrain", "name": "ground.asc"}).status == 400


def test_only_what_the_job_named_at_the_start_is_read_outside(start, tmp_path):
    for name in ("first.csv", "later.csv"):
        (tmp_path / name).write_text(USERS)
    (job := tmp_path / "job" / "job.toml").parent.mkdir()
    job.write_text('survey = "../first.csv"\n')
    page = start(job)
    assert list(things(page.ok("api/job"))) == ["user/secret"]

    job.write_text('survey = "../first.csv"\nzones = [["../later.csv"]]\n')
    assert page.ask("api/site").status == 400
    job.write_text('survey = "../later.csv"\n')
    state = page.ok("api/job")
    assert state["problem"] and things(state) == {}
    assert [page.ask("api/site").status, page.ask("api/task", {"kind": "plan"}).status] == [400, 400]
    assert page.edit({"op": "detach", **state["files"][0]})["problem"] is None


@pytest.mark.parametrize("name", ["drawn", "files", "plan", "job.toml"])
def test_nothing_is_written_through_a_link(page, tmp_path, name):
    (page.folder / name).symlink_to(tmp_path / "job.toml" if name == "job.toml" else tmp_path)
    page.dropped({"users.csv": USERS})
    if page.tried(add("user", point(0, 0))).status == 200 and name == "plan":
        page.ok("api/task", {"kind": "plan"})
        assert page.ended()["task"]["state"] == "failed"
    assert list(tmp_path.iterdir()) == []


def test_a_dropped_name_cannot_choose_its_folder(page):
    for name in ("../../up.csv", "..\\\\..\\\\back.csv", "/absolute.csv", "..", ".hidden.csv"):
        assert page.dropped({name: USERS}).status == 200
    assert {name.partition("/")[0] for name in page.files()} == {"files"}
    assert len(page.files()) == 5
    assert page.dropped({"n" * 300: USERS}).status == 400


def test_a_file_that_names_others_is_refused(page, tmp_path):
    (tmp_path / "users.csv").write_text(USERS)
    layer = f'<OGRVRTLayer name="users"><SrcDataSource>{tmp_path}/users.csv</SrcDataSource></OGRVRTLayer>'
    vrt = f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>"
    state = page.attach("survey", {"users.gpkg": vrt})
    assert state["problem"]["role"] == "survey" and things(state) == {}


def test_a_drop_is_limited(page, monkeypatch):
    monkeypatch.setattr(routes, "MAX_UPLOAD_BYTES", 1000)
    wrapping = 84  # the bytes of the form around the file
    assert page.dropped({"a.csv": "x" * (1001 - wrapping)}).status == 413
    assert page.files() == {}
    assert page.dropped({"a.csv": "x" * (1000 - wrapping)}).status == 200
    assert page.ask("api/files", b"0\r\n\r\n", headers={"Transfer-Encoding": "chunked"}).status == 411
    assert page.ask("api/edit", b"", headers={"Content-Length": str(routes.MAX_JSON_BYTES + 1)}).status == 413


@pytest.mark.parametrize("body", [b"", b"[", b"[" * 100_000, b"\xff", b'{"kind": "upload"}', b'{"text": "\\ud800"}'])
def test_a_request_that_makes_no_sense_gets_a_message(page, body):
    for route in ("api/edit", "api/task", "api/trial", "api/places", "api/files"):
        answer = page.ask(route, body)
        assert (answer.status, list(answer.json)) == (400, ["error"])


def test_a_taken_port_and_a_wrong_source_are_refused(page, tmp_path):
    (tmp_path / "users.csv").write_text(USERS)
    for source, port in ((tmp_path, page.address.port), (tmp_path / "users.csv", 0), (tmp_path / "none.toml", 0)):
        with pytest.raises(InputError), serving(source, port=port):
            pass


def test_the_command_prints_its_address_and_its_work_outlives_it(tmp_path, start):
    command = [sys.executable, "-m", "hoverlink", "map", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            page = Client(server.stdout.readline().strip(), tmp_path / "hoverlink-job")
            assert page.address.hostname == "127.0.0.1" and list(tmp_path.iterdir()) == []
            drawn = page.edit(add("user", point(0, 0)), add("home", point(50, 0)))
        finally:
            server.kill()
        assert server.stdout.read() == ""  # which ends only once its workers have ended too
    assert things(start(page.folder).ok("api/job")) == things(drawn)
