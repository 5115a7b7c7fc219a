"""Who gains and who loses when a station is moved."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from hoverlink.plans.trial import try_station
from planner.coverage import judge_links, pose_rows
from planner.network import Uplink
from planner.plan import Uncovered
from planner.site import Building
from planner.users import Users
from tests.builders import FRAME, make_plan, make_users

PLAN = make_plan(2)


def tried(plan, number, x, y, height_m=None):
    return try_station(plan, number, *map(float, FRAME.from_map(np.array([x, y], float))), height_m)


def with_others(plan, points, **more):
    """Users o1, o2, ... whom no station has."""
    others = replace(make_users(points), ids=tuple(f"o{n + 1}" for n in range(len(points))), **more)
    return replace(
        plan, users=Users.joined([plan.users, others]), uncovered=tuple(Uncovered(name, "", "") for name in others.ids)
    )


def with_radio(plan, **values):
    return replace(plan, settings=replace(plan.settings, radio=replace(plan.settings.radio, **values)))


def test_a_station_left_where_it_is_changes_nothing():
    trial = tried(PLAN, 1, 0, 0)
    assert (trial.pose, trial.gained, trial.lost, trial.served, trial.faults) == (PLAN.stations[0].pose, (), (), 6, ())


def test_it_is_aimed_again_and_keeps_its_height():
    trial = tried(PLAN, 1, 17, 45)
    assert (trial.lost, trial.height_agl_m) == ((), 25) and trial.pose.azimuth_deg == pytest.approx(180, abs=10)
    assert tried(PLAN, 1, 17, 900).lost == ("u1", "u2", "u3")


def test_no_aim_on_a_fine_grid_covers_many_more_and_all_that_are_claimed_are_covered():
    rng = np.random.default_rng(3)
    plan = with_others(PLAN, np.column_stack([rng.uniform(460, 540, (40, 2)), np.full(40, 1.5)]))
    rows = np.arange(6, 46)
    for x, y, height_m in rng.uniform([440, 440, 15], [560, 560, 28], (4, 3)):
        trial = tried(plan, None, x, y, height_m)
        aims = np.mgrid[0:360:10, -90:21:10].reshape(2, -1).T
        poses = np.vstack(
            [pose := pose_rows([trial.pose]), np.column_stack([np.tile(pose[:, :3], (len(aims), 1)), aims])]
        )
        links = judge_links(poses.repeat(40, axis=0), np.tile(rows, len(poses)), plan.users, plan.site, plan.settings)
        own, *others = links.covered.reshape(-1, 40)
        assert trial.gained == tuple(np.array(plan.users.ids)[rows[own]]) and trial.lost == ()
        assert own.sum() >= np.sum(others, axis=1).max() - 1 > 0


def test_a_building_hides_and_a_broken_rule_is_named():
    plan = replace(PLAN, site=replace(PLAN.site, buildings=(Building(shapely.box(0, 30, 40, 34), 0, 60),)))
    assert tried(plan, 1, 17, 45).lost == ("u1", "u2", "u3")
    assert [fault.code for fault in tried(plan, 1, 17, 32).faults] == ["station-in-building"]
    assert [[fault.subject.ids for fault in tried(PLAN, 1, x, 0).faults] for x in (40, 55)] == [[], [(1, 2)]]


def test_those_left_behind_go_to_a_station_that_covers_them():
    first, second = PLAN.stations
    spare = replace(second, pose=first.pose, users=())
    plan = replace(
        PLAN, stations=(first, spare), rota=(PLAN.rota[0], replace(PLAN.rota[1], flight=PLAN.rota[0].flight))
    )
    assert tried(plan, 1, 900, 0).lost == ()


def test_a_full_station_takes_required_users_first():
    plan = with_others(with_radio(PLAN, max_users=3), [[18, 18, 1.5], [18, 19, 1.5]], required=np.array([False, True]))
    trial = tried(plan, 1, 0, 0)
    assert (trial.gained, len(trial.lost), trial.served, trial.faults) == (("o2",), 1, 6, ())


def test_a_full_station_does_not_trade_its_users_for_their_like():
    plan = with_others(with_radio(PLAN, max_users=3), [[-18, -18 - n, 1.5] for n in range(5)])
    assert tried(plan, 1, 0, 0).lost == ()


def test_backhaul_counts_and_another_uplink_is_tried():
    stations = tuple(replace(each, uplink=Uplink("gateway", 1)) for each in PLAN.stations)
    plan = with_others(
        replace(PLAN, stations=stations, gateways=tuple(FRAME.places(np.array([[-150.0, 0, 3]])))),
        [[280, 20, 1.5], [520, 20, 1.5]],
    )
    assert tried(plan, None, 260, 0).gained == ("o1",)
    far = tried(plan, None, 500, 0)
    assert (far.gained, far.users) == ((), ()) and far.faults
