import numpy as np
import pytest
import shapely

from planner.safety import judge_track
from planner.site import Site, Zones
from tests.builders import FRAME
from tests.planner.routing.scenes import DEFAULTS, block, hills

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
    ("point", "fault"),
    [
        ((50, 0, 173), "rose 123.0 m above ground, over max_height_m"),
        ((50, 0, 52), "passed 2.0 m above ground"),
        ((50, 0, 49), "was on or under the ground away from its pad"),
        ((110, 18, 70), "passed 2.0 m from a building"),
        ((110, 30, 70), "flew into a building"),
        ((110, -21, 70), "flew at least 1.0 m into an area that the zones forbid"),
        ((0, 900, 70), "flew over unknown ground"),
    ],
)
def test_each_rule_fails_alone(point, fault):
    assert faults(point) == [fault]
