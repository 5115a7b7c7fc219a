import numpy as np
import pytest
import shapely

from planner.safety import judge_track
from planner.site import Site, Zones
from tests.builders import FRAME
from tests.planner.routing.scenes import DEFAULTS, block, hills
from tests.planner.told import figures

SITE = Site(
    FRAME,
    terrain=hills(lambda x, y: 0 * x + 50),
    buildings=(block(100, 20, 120, 40, 80),),
    zones=Zones(outside=shapely.box(100, -40, 120, -20)),
)
PAD = np.array([0.0, 0.0, 50.0])


def faults(*points):
    return judge_track(np.array([PAD, (0.5, 0, 50.2), (0, 0, 80), *points]), PAD, SITE, DEFAULTS)


def test_an_empty_track_has_no_fault():
    assert judge_track(np.empty((0, 3)), PAD, SITE, DEFAULTS) == []


@pytest.mark.parametrize(
    ("point", "code", "values"),
    [
        ((50, 0, 180), "too-high", {130}),
        ((50, 0, 52), "near-ground", {2}),
        ((50, 0, 49), "into-ground", set()),
        ((110, 18, 70), "near-building", {2}),
        ((110, 30, 70), "into-building", set()),
        ((110, -21, 70), "in-zone", {1}),
        ((0, 900, 70), "unknown-ground", set()),
    ],
)
def test_each_rule_fails_alone(point, code, values):
    assert [(fault.code, figures(fault)) for fault in faults(point)] == [(code, values)]
