"""Links, interference and backhaul with stations that may be higher or lower than planned."""

import math
from collections import namedtuple

import numpy as np
import pytest
import shapely

from planner import radio
from planner.coverage import judge_links
from planner.network import Uplink, judge_network
from planner.settings import Settings, settings_from_tables
from planner.site import Building, Site
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import DEFAULTS, OPEN, block, place, poses

Part = namedtuple("Part", "id users channel uplink", defaults=(None, None))
BARO_M = 5.0


def link(station, elevation_deg=-90, site=OPEN, **view):
    """To a user 50 m up, from a station that looks west."""
    users = make_users([0, 0, 50], **{"half_angle": 180, **view})
    return judge_links(
        poses(np.add(station, [0, 0, 50]), 270, elevation_deg), [0], users, site, DEFAULTS, baro_m=BARO_M
    )


def swing_deg(aside_m):
    return math.degrees(math.atan2(BARO_M, aside_m) + math.asin(2 / math.hypot(aside_m, BARO_M)))


RANGE_M = radio.range_m(Settings().radio)
LINK_RULES = [
    ("out-of-range", lambda past: link((0, 0, RANGE_M - 2 - BARO_M + past))),
    ("out-of-range", lambda past: link((math.sqrt((RANGE_M - 2) ** 2 - BARO_M**2) + past, 0, 0), 0)),
    ("outside-beam", lambda past: link((40, 0, 0), 19.5 - swing_deg(40) + past)),
    ("outside-beam", lambda past: link((40, 0, 0), -19.5 + swing_deg(40) - past)),
    ("outside-view", lambda past: link((40, 0, 0), 0, azimuth=90, elevation=0, half_angle=swing_deg(40) - past)),
]


@pytest.mark.parametrize(("code", "case"), LINK_RULES)
def test_a_link_rule_at_its_limit(code, case):
    assert case(-0.1).covered[0]
    assert case(0.05).fault(0).code == code


@pytest.mark.parametrize(("roof_m", "seen"), [(46.2, True), (46.5, False)])
def test_a_link_must_be_in_sight_from_the_lowest_place(roof_m, seen):
    """Halfway, the line is 2.5 m lower, and needs 1 m for the drift and 0.13 m for its Fresnel zone."""
    assert link((40, 0, 0), 0, Site(FRAME, buildings=(block(19.95, -9, 20.05, 9, roof_m),))).in_sight[0] == seen


def test_no_true_height_and_drift_leave_less_than_was_judged():
    rng, count = np.random.default_rng(2), 600
    users = make_users(
        rng.uniform([-15, 10, 1], [15, 50, 35], (count, 3)),
        azimuth=rng.uniform(0, 360, count),
        elevation=rng.uniform(0, 90, count),
        half_angle=rng.uniform(40, 180, count),
    )
    site = Site(FRAME, buildings=(block(-10, 12, 0, 15, 32), block(40, 10, 45, 60, 45)))
    settings = settings_from_tables({"radio": {"channels": 1, "user_beamwidth_deg": 60}})
    roles = [Part(1, users.ids, 1), Part(2, users.ids[:1], 1)]
    at, aims = np.array([[0, 0, 48.0], [70, 30, 60.0]]), ([0, 270], [-45, -30])
    planned = judge_network(poses(at, *aims), roles, (), users, site, settings, baro_m=[4.0, 9.0])
    covered = planned.links.covered
    assert 30 < covered.sum() < judge_network(poses(at, *aims), roles, (), users, site, settings).links.covered.sum()
    for _ in range(30):
        drift = rng.normal(size=(2, 3))
        moved = at + 1.99 * drift / np.linalg.norm(drift, axis=1, keepdims=True)
        moved[:, 2] += rng.choice([-1, -0.4, 0.4, 1], 2) * [4.0, 9.0]
        flown = judge_network(poses(moved, *aims), roles, (), users, site, settings, measured=True)
        assert flown.links.covered[covered].all()
        assert (flown.sinr_db >= planned.sinr_db - 1e-6)[covered].all()


def chain(first=(200, 0, 50), second=(400, 0, 50), wall=None):
    """A gateway 50 m up, a relay, and a station over its user."""
    roles = [Part(1, (), None, Uplink("gateway", 1)), Part(2, ("u1",), None, Uplink("uav", 1))]
    users = make_users(np.subtract(second, (0, 0, 30)))
    site = Site(FRAME, buildings=(Building(shapely.box(wall[0], -9, wall[0] + 0.1, 9), 0, wall[1]),)) if wall else OPEN
    at = poses([first, second], 0, -90)
    return judge_network(at, roles, [place(0, 0, 50)], users, site, DEFAULTS, baro_m=[BARO_M, 3.0])


BACKHAUL_RULES = [
    ("hop-too-long", lambda past: chain((0, 0, 50 + 248 - BARO_M + past), (99, 0, 250))),
    ("hop-too-long", lambda past: chain(second=(200, 0, 50 + 246 - BARO_M - 3 + past))),
    ("hop-too-long", lambda past: chain(second=(200 + math.sqrt(246**2 - 8**2) + past, 0, 50))),
    ("hop-blocked", lambda past: chain(wall=(100, 50 - BARO_M / 2 - 1 - 0.302 + past))),
    ("hop-blocked", lambda past: chain(wall=(300, 50 - (BARO_M + 3) / 2 - 2 - 0.304 + past))),
]


@pytest.mark.parametrize(("code", "case"), BACKHAUL_RULES)
def test_a_backhaul_rule_at_its_limit(code, case):
    assert codes(case(-0.05).faults) == []
    assert codes(case(0.05).faults) == [code]
