"""The worked examples in missions/ are what their commands give."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import hoverlink
from mavlink_bridge.formats.plan_folder import write_missions
from tests.test_manual import ROOT, blocks


@pytest.mark.parametrize("name", ["field", "city", "hillside"])
def test_an_example_is_true(run, name):
    shutil.copytree(ROOT / "missions", "missions")
    (command,) = [block for block in blocks("missions/README.md", "sh") if f"plan missions/{name}/" in block]
    assert run(command.removeprefix("hoverlink ") + " --require-all")[0] == 0
    folder = Path("missions", name, "plan")
    fresh, stored = hoverlink.load_plan("out"), hoverlink.load_plan(folder)

    # Another processor may round its way to other stations, so the stored ones are judged instead of compared.
    assert (stored.settings, stored.users.ids, stored.covered) == (fresh.settings, fresh.users.ids, fresh.covered)
    assert np.allclose(stored.users.alt_m, fresh.users.alt_m) and np.array_equal(stored.users.lat, fresh.users.lat)
    assert (len(stored.uavs), len(stored.site.buildings)) == (len(fresh.uavs), len(fresh.site.buildings))
    assert hoverlink.check(folder).faults == ()
    write_missions(stored, Path("again"))
    texts = [{path.name: path.read_text() for path in top.glob("missions/*")} for top in (folder, Path("again"))]
    assert texts[0] == texts[1]


def test_a_folder_of_format_version_1_opens_whole():
    """Never rewrite this folder: it stands for those that users have stored."""
    folder = ROOT / "tests" / "format_1"
    plan = hoverlink.load_plan(folder)
    assert plan.site.has_terrain and plan.site.buildings and plan.site.zones.outside and plan.uncovered
    assert hoverlink.check(folder).users_covered == plan.covered == 3
    assert hoverlink.check(folder).passed
