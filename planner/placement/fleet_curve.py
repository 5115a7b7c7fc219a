"""Coverage against fleet size."""

import heapq

import numpy as np

from planner.arrays import Floats, Ints
from planner.placement.beams import Beams, join
from planner.plan import FleetSize


def by_worth(fleet: Beams, pool: Beams, weight: Floats, most: int) -> Beams:
    """Up to `most` beams, such that the first k are a good fleet of k: `fleet`, then greedy additions from `pool`."""
    times = np.bincount(fleet.users, minlength=len(weight))
    additions = _take_greedily(pool, weight * (times == 0), most - fleet.size)
    return join(fleet.pick(_peel(fleet, weight, times)[::-1]), pool.pick(additions))


def _coverage_of_prefixes(beams: Beams, weight: Floats) -> Floats:
    """A row of weight and users covered, for the first 1, 2, ... beams."""
    users, first = np.unique(beams.users, return_index=True)
    beam = np.searchsorted(beams.starts, first, side="right") - 1
    gains = np.bincount(beam, weight[users], beams.size), np.bincount(beam, minlength=beams.size)
    return np.cumsum(gains, axis=1, dtype=np.float64).T


def fleet_curve(plan: Beams, others: list[Beams], pool: Beams, weight: Floats, worth: Floats) -> tuple[FleetSize, ...]:
    """The best of several nested fleets at each size. It passes through the plan, and ends where coverage does.

    Fleets are ranked by `worth`, which is the weight with zeros lifted a little.
    """
    if not plan.size:
        return ()
    longest = max(fleet.size for fleet in (plan, *others))

    def nested(fleet: Beams) -> Floats:
        rows = _coverage_of_prefixes(by_worth(fleet, pool, worth, longest), weight)
        return np.pad(rows, ((0, longest - len(rows)), (0, 0)), mode="edge")

    best = nested(plan)
    own = best[plan.size - 1]
    for rows in map(nested, [join(), *others]):
        better = (rows[:, 0] > best[:, 0]) | ((rows[:, 0] == best[:, 0]) & (rows[:, 1] > best[:, 1]))
        # A fleet that would beat the plan at its own size or below is one that could not be spaced or reached.
        better[: plan.size] &= (rows[: plan.size] <= own).all(axis=1)
        better[plan.size - 1] = False
        best = np.where(better[:, None], rows, best)
    end = max(plan.size, int(np.lexsort((-best[:, 1], -best[:, 0].round(6)))[0]) + 1)
    return tuple(FleetSize(k + 1, int(users), round(total, 6)) for k, (total, users) in enumerate(best[:end].tolist()))


def _take_greedily(pool: Beams, left: Floats, most: int) -> Ints:
    taken: list[int] = []
    if most > 0 and pool.size:
        gains = np.add.reduceat(left[pool.users], pool.starts[:-1]).tolist()
        queue = [(-gain, beam) for beam, gain in enumerate(gains)]
        heapq.heapify(queue)
        while queue and len(taken) < most and queue[0][0] < 0:
            beam = heapq.heappop(queue)[1]
            gain = float(left[pool.group(beam)].sum())
            if gain > 0 and queue and -gain > queue[0][0] * (1 - 1e-12):
                heapq.heappush(queue, (-gain, beam))
            elif gain > 0:
                taken.append(beam)
                left[pool.group(beam)] = 0
    return np.array(taken, np.int64)


def _peel(fleet: Beams, weight: Floats, times: Ints) -> Ints:
    """The order in which to drop beams, losing the least each time. A loss only grows as others leave."""
    queue, order = [(0.0, beam) for beam in range(fleet.size)], []
    while queue:
        beam = heapq.heappop(queue)[1]
        group = fleet.group(beam)
        loss = float(weight[group[times[group] == 1]].sum())
        if queue and loss > queue[0][0]:
            heapq.heappush(queue, (loss, beam))
        else:
            order.append(beam)
            times[group] -= 1
    return np.array(order, np.int64)
