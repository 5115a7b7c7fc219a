"""Take stations out of a fleet that already covers everyone."""

import math
from collections.abc import Callable

import numpy as np

from planner.arrays import Floats
from planner.placement.beams import Beams, beams_at, join
from planner.placement.cover.relaxation import mend
from planner.placement.cover.set_cover import fewest
from planner.placement.effort import MOST_USERS, next_seed
from planner.placement.kernels.growth import NOBODY, TRIES, sample
from planner.placement.kernels.local_search import Fleet, rearrange
from planner.placement.problem import Problem

Pace = Callable[[float], bool]
"""Told the share of the work that is done, it says whether there is time for more."""

# Work for each user, in each search's own units.
_SELECTING, _GROWING, _SLIDING = 40_000, 150, 100
_OPEN_SLIDING = 30
_ROUNDS, _SLICES = 4, 6
_CROWD_SELECTING, _CROWD_GROWING, _CROWD_ROUNDS, _JOLTS = 8000, 60, 48, 30
_CROWDED = 10  # users for each station, from where no pool can hold all the beams that matter
_HARD_PER_STATION = 6
_MEMORY = 0.3  # how much of a user's weight carries over to the next round


def shrink(
    part: Problem,
    fleet: Beams,
    pool: Beams,
    enough: int,
    care: int,
    effort: float,
    rng: np.random.Generator,
    pace: Pace,
) -> Beams:
    """A fleet that covers everyone whom the pool does, in no more stations if it can. It stops at `enough`.

    Each round of the set cover shows which users are hard to keep covered, and new beams are grown over just those.
    In a crowd, the fleet that the round nearly reached is then moved about, which gives beams that suit each other.
    `care` and `effort` multiply the rounds.
    """
    count, size, enough = len(part.users), min(len(part.users), MOST_USERS), max(enough, 1)
    is_crowd, factor = count > _CROWDED * fleet.size, math.ceil(effort * care)
    crowd_effort = min(effort, 1.4 * effort**0.7)  # its rounds are costly, and the late ones seldom gain
    rounds = max(math.ceil(crowd_effort * _CROWD_ROUNDS) * is_crowd, _ROUNDS * factor)
    selecting, growing = (_CROWD_SELECTING, _CROWD_GROWING) if is_crowd else (_SELECTING, _GROWING)
    weight, wanted = np.ones(count), fleet.covered(count)
    for step in range(rounds):
        if fleet.size <= enough or not pace(0.1 + 0.7 * step / rounds):
            return fleet
        pool = join(fleet, pool.maximal(count))
        fleet, tried, weight, nearly = fewest(
            pool, np.ceil(weight * _MEMORY), fleet.size, enough, next_seed(rng), size * selecting
        )
        new = _beams_for_hard_users(
            part, weight * fleet.covered(count), _HARD_PER_STATION * fleet.size, size * growing, rng
        )
        pool = join(tried if is_crowd else pool, new)
        if is_crowd and fleet.size > enough:
            met, is_whole = mend(part, nearly.poses, wanted, math.ceil(_JOLTS * size / count), rng)
            fleet, pool = met if is_whole else fleet, join(pool, met)

    sliding = Fleet.start(fleet, np.ones(count), fleet.covered(count))
    for step in range(_SLICES * factor):
        if len(sliding.best_poses) <= enough or not pace(0.8 + 0.2 * step / (_SLICES * factor)):
            break
        rearrange(part, sliding, True, next_seed(rng), size * (_OPEN_SLIDING if part.scene.bare else _SLIDING))
    return beams_at(part, sliding.best_poses)


def _beams_for_hard_users(part: Problem, weight: Floats, most: int, work: int, rng: np.random.Generator) -> Beams:
    hard = np.sort(np.argsort(-weight * rng.uniform(0.5, 1, len(weight)), kind="stable")[:most])
    anchors = rng.choice(len(hard), work // 10, p=weight[hard] / weight[hard].sum())
    poses = sample(part.part(hard), anchors, TRIES, np.ones(len(hard), np.bool_), NOBODY, next_seed(rng), work)
    return beams_at(part, poses)
