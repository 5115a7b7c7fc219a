"""The table of legs and times that every rule stands on."""

import dataclasses
import math

import numpy as np
import pytest

from planner.safety.trajectories import BACK, HOLD, LANDING, ON_PAD, OUT, build_trajectories
from planner.site import Site
from planner.vehicle.timing import EARLY, LATE
from tests.builders import FRAME
from tests.planner.routing.scenes import DEFAULTS, OPEN, flight_through, hills, numbered


def table(*args, site=OPEN, **others):
    return build_trajectories(numbered({1: flight_through(*args, **others)}), site, DEFAULTS)


def test_a_vehicle_is_somewhere_at_every_time():
    fleet = table([(5, 0, 30), (100, 0, 30)], (100, 80, 30), start_s=50, hold_s=200)
    (before, after), (hold,) = fleet.legs[fleet.phase == ON_PAD], fleet.legs[fleet.phase == HOLD]
    take_off, arrival = fleet.legs[0], fleet.legs[fleet.phase == OUT][-1]
    departure, touch_down = fleet.legs[fleet.phase == BACK][0], fleet.legs[fleet.phase == LANDING][-1]
    assert take_off[EARLY] == 45 and before[EARLY] < -1e8 and before[LATE + 1] == take_off[LATE] >= 55
    assert (hold[EARLY], hold[LATE + 1]) == (arrival[EARLY + 1], arrival[LATE + 1] + 200)
    assert departure[EARLY] == hold[EARLY] + 200 == fleet.stays_until_s[0] and departure[LATE] >= hold[LATE + 1]
    assert after[EARLY] == touch_down[EARLY + 1] and after[LATE + 1] > 1e8


def test_a_landing_ends_on_the_ground_under_the_last_waypoint_or_level_with_the_pad():
    site = Site(FRAME, terrain=hills(lambda x, y: 0.1 * y))
    assert table([(0, 0, 30)], (9, 0, 30), [(0, 50, 30)], site=site).corners[0][-1] == pytest.approx(
        [0, 50, 5], abs=0.01
    )
    assert table([(0, 0, 30)], (9, 0, 30), [(0, 900, 30)], site=site).corners[0][-1, 2] == 0


@pytest.mark.parametrize(
    ("before", "after", "start", "apex", "end"),
    [
        ((10, 20), (110, 100), (86, 20), (110 - math.sqrt(2), 20 + math.sqrt(2)), (110, 44)),  # 3 s either side
        ((90, 20), (110, 50), (100, 20), (110 - math.sqrt(2), 20 + math.sqrt(2)), (110, 35)),  # half of a short leg
        ((106, 20), (110, 100), (108, 20), (109.5, 20.5), (110, 44)),  # no time to stray by the whole radius
    ],
)
def test_a_corner_without_a_wait_is_also_flown_inside_on_either_trip(before, after, start, apex, end):
    fleet = table([(*before, 30), (110, 20, 30)], (*after, 30), wait_s=0)
    inside = np.array([[*start, 30, *apex, 30], [*apex, 30, *end, 30]])
    out, back = (fleet.legs[fleet.cuts_corner & (fleet.phase == phase)] for phase in (OUT, BACK))
    assert out[:, :6] == pytest.approx(inside, abs=0.02)
    assert back[::-1, [3, 4, 5, 0, 1, 2]] == pytest.approx(inside, abs=0.02)

    into, out_of = fleet.legs[1:3]
    from_s = np.interp(start[0], [before[0], 110], into[EARLY : EARLY + 2])
    until_s = np.interp(end[1], [20, after[1]], out_of[LATE : LATE + 2])
    assert out[:, EARLY:] == pytest.approx(np.tile([from_s, from_s, until_s, until_s], (2, 1)), abs=0.01)


def test_only_the_corners_without_a_wait_are_rounded():
    flight = flight_through([(0, 0, 30), (100, 0, 30)], (100, 80, 30), [(50, 80, 30), (50, 40, 30), (0, 0, 30)])
    for waits, rounded in (((0, 1), [(50, 80)]), ((1, 0), [(50, 40)]), ((0, 0), [(50, 80), (50, 40)])):
        inbound = [
            dataclasses.replace(corner, wait_s=wait) for corner, wait in zip(flight.inbound, (*waits, 0), strict=True)
        ]
        fleet = build_trajectories(numbered({1: dataclasses.replace(flight, inbound=tuple(inbound))}), OPEN, DEFAULTS)
        assert fleet.legs[fleet.cuts_corner][::2, 3:5] == pytest.approx(np.array(rounded), abs=2)
