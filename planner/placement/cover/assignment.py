"""From chosen beams to stations that each have their own users."""

import numpy as np

from planner.placement.beams import Beams
from planner.placement.problem import Problem


def assign(problem: Problem, beams: Beams) -> Beams:
    """Leave each user with the nearest station that covers it, after dropping stations that nobody needs."""
    times = np.bincount(beams.users, minlength=len(problem.users))
    needed = np.ones(beams.size, np.bool_)
    for beam in np.argsort(np.diff(beams.starts), kind="stable").tolist():
        if (times[beams.group(beam)] > 1).all():
            needed[beam] = False
            times[beams.group(beam)] -= 1
    beams = beams.pick(np.flatnonzero(needed))
    stations = np.repeat(np.arange(beams.size), np.diff(beams.starts))
    distance = np.linalg.norm(problem.users[beams.users, :3] - beams.poses[stations, :3], axis=1)
    by_distance = np.argsort(distance, kind="stable")
    kept = np.sort(by_distance[np.unique(beams.users[by_distance], return_index=True)[1]])
    return Beams(beams.poses, np.searchsorted(kept, beams.starts), beams.users[kept])
