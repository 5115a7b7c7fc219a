from datetime import timedelta

import pytest

from mavlink_bridge.link import queries
from mavlink_bridge.link.queries import Clock
from mavlink_bridge.upload import fleet_upload
from mavlink_bridge.upload.checks.inspection import Assignment
from mavlink_bridge.upload.fleet_upload import dispatch
from mavlink_bridge.upload.preparation import Upload
from planner.progress import silent
from tests.builders import codes
from tests.mavlink_bridge.upload.stand_in import MISSION, NOW, PLAN, sortie, stand_in, stopped_at


def upload(start_in_s):
    return Upload(MISSION, 1, Assignment(PLAN, sortie(), NOW + timedelta(seconds=start_in_s)))


@pytest.mark.parametrize(("upload_s", "warned"), [(39, False), (39.5, True)])
def test_a_slow_upload_that_leaves_no_time_to_arm_says_so(monkeypatch, tmp_path, upload_s, warned):
    monkeypatch.setattr(fleet_upload, "datetime", stopped_at(NOW + timedelta(seconds=upload_s)))
    link = stand_in(monkeypatch, ahead_s=1)
    (result,) = dispatch([link], [upload(100)], force=False, backups=tmp_path, progress=silent)
    assert (result.status, result.leaves_at) == ("uploaded", NOW + timedelta(seconds=100))
    assert codes(result.warnings) == (["little-time-to-arm"] if warned else [])


def test_each_clock_is_held_against_that_of_the_first_vehicle_to_be_loaded(monkeypatch, tmp_path):
    readings = iter(Clock(NOW, ahead_s) for ahead_s in (400, -1.5, 0, 1.5))
    monkeypatch.setattr(queries, "read_clock", lambda peer: next(readings))
    link = stand_in(monkeypatch)
    results = dispatch([link], [upload(9000)] * 4, force=False, backups=tmp_path, progress=silent)
    assert [result.status for result in results] == ["refused", "uploaded", "uploaded", "refused"]
    assert codes(results[3].problems) == ["clocks-differ"]
