"""A number of stations that no placement anywhere can go below.

Give each user a price. If no pose covers users worth more than one station, the fleet is at least the prices' sum.
The fractional cover proposes prices, `certify` lowers them until that is proven, and the beams that forced them
down join the fractional cover for the next round.
"""

import math

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.placement.beams import Beams, beams_at, join
from planner.placement.bounds.branch_and_bound import certify
from planner.placement.cover.integer_programs import FractionalCover
from planner.placement.effort import Deadline, next_seed
from planner.placement.kernels.growth import NOBODY, TRIES, realise, sample
from planner.placement.problem import Problem, Rules

_ROUNDS = 10
_FINEST = 1 / 400  # the smallest box, as a share of the reach
_WORK_PER_USER = 15_000  # in one round
_MOST_USERS = 3000
# In a crowd, pricing a few users who are spread out proves more than pricing all, for far less work.
_CROWDED, _PRICED_PER_STATION = 8, 3
_CROWD_AIM, _CROWD_FINEST = 0.95, 1 / 40  # in a large one, the last few per cent are too costly to prove
_PRICINGS, _GROWING = 16, 100  # rounds of column generation before the first proof; their work for each user
_LARGE, _LARGE_ROUNDS = 100, 4  # each round gains less than the last, and in a large part it costs seconds


def strangers(users: Floats, span: float) -> int:
    """The size of a set of users too far apart for any two to share a station. `users` are sorted by X."""
    free, count = np.ones(len(users), np.bool_), 0
    for user in range(len(users)):
        if free[user]:
            last = int(np.searchsorted(users[:, 0], users[user, 0] + span, side="right"))
            free[user:last] &= np.linalg.norm(users[user:last, :3] - users[user, :3], axis=1) > span
            count += 1
    return count


def priced_bound(
    problem: Problem,
    lenient: Rules,
    pool: Beams,
    wanted: Bools,
    enough: int,
    effort: float,
    seed: int,
    deadline: Deadline,
) -> tuple[int, Beams]:
    """A bound for covering the `wanted` users, and the true beams met on the way. It stops at `enough`."""
    if not wanted.any():
        return 0, join()
    chosen = np.flatnonzero(wanted)
    is_crowd, rng = len(chosen) > _CROWDED * enough + 50, np.random.default_rng(seed)
    if is_crowd:
        chosen = _spread(problem.users, chosen, int((_PRICED_PER_STATION * enough + 30) * effort**0.35))
    numbers = np.full(len(wanted), -1)
    numbers[chosen] = np.arange(len(chosen))
    users, program = problem.users[chosen], FractionalCover(pool.renumbered(numbers).maximal(len(chosen)), len(chosen))
    aim, finest = (_CROWD_AIM, _CROWD_FINEST) if is_crowd and len(chosen) > _LARGE else (1.0, _FINEST)
    bound, met, finest = 0, [], lenient.reach * finest / effort**0.5
    # More effort buys both more rounds and smaller boxes in each.
    budget = int(_WORK_PER_USER * min(len(wanted) + 10, _MOST_USERS) * effort**0.7)
    for step in range(math.ceil((_LARGE_ROUNDS if len(chosen) > _LARGE else _ROUNDS) * effort**0.3)):
        if bound >= enough or deadline.passed():
            break
        if is_crowd:
            _add_overpriced_beams(problem.part(chosen), program, _PRICINGS // 4 if step else _PRICINGS, rng, deadline)
        price = program.prices(deadline.seconds_left)
        goal = math.ceil(price.sum() * aim - 1e-4)
        if goal <= bound:
            break
        # Fleets are whole numbers, so beams may be worth a little more than one station and still prove the same goal.
        limit = price.sum() / max(goal - 1 + 1e-3, 0.5) * (1 + 1e-6)
        poses, starts, groups, coarsest = certify(
            users, lenient, problem.scene, price, max(limit, 1.0001), finest, budget
        )
        bound = max(bound, math.ceil(price.sum() / max(limit, 1.0001) - 1e-9))
        finest = max(finest, coarsest / 2)
        if bound < enough and len(poses):
            met.append(beams_at(problem, realise(problem, poses, starts, chosen[groups], seed)))
            program.add(join(met[-1].renumbered(numbers), Beams(poses, starts, groups)))
    return bound, join(*met)


def _add_overpriced_beams(
    priced: Problem, program: FractionalCover, rounds: int, rng: np.random.Generator, deadline: Deadline
) -> None:
    """Column generation by growing beams, which finds most of those worth over one station far sooner than a proof.

    They grow over a running mean of the prices, which swings less than the prices do.
    """
    count = len(priced.users)
    mean = np.zeros(count)
    for _ in range(rounds):
        price = program.prices(deadline.seconds_left)
        if deadline.passed() or not price.any():
            return
        mean = (mean + price) / 2
        anchors, wanted = rng.choice(count, 10 * count, p=mean / mean.sum()), mean > rng.uniform(0, mean.mean(), count)
        poses = sample(priced, anchors, TRIES, wanted, NOBODY, next_seed(rng), _GROWING * count)
        beams = beams_at(priced, poses).maximal(count)
        worth = np.bincount(np.repeat(np.arange(beams.size), np.diff(beams.starts)), price[beams.users], beams.size)
        if not (worth > 1.001).any():
            return
        program.add(beams.pick(np.flatnonzero(worth > 1.001)))


def _spread(users: Floats, among: Ints, count: int) -> Ints:
    """Up to `count` users, each as far as can be from those chosen before it."""
    points, gaps, chosen = users[among, :3], np.full(len(among), np.inf), []
    for _ in range(count):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, np.square(points - points[chosen[-1]]).sum(axis=1))
    return among[np.unique(chosen)]
