"""Choose beams from a pool: the fewest that cover everyone, or the best few.

Both searches swap one beam at a time and keep, for every beam, the weight that taking or dropping it would change.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiled import Record, compiled, inner
from planner.placement.beams import Beams

_CHOSEN, _OPEN, _WORK, _STEP = range(4)


class Cover(NamedTuple):
    """The best fleet found, all the beams that were tried, and how hard each user was to keep covered."""

    fleet: Beams
    tried: Beams
    weight: Floats
    nearly: Beams
    """Where the search stood at its end: a beam fewer, and some users uncovered."""


@dataclass(frozen=True, eq=False)
class _State(Record):
    starts: Ints
    users: Ints
    holder_starts: Ints
    holders: Ints
    weight: Floats
    score: Floats  # what taking a beam gains, or what dropping it loses
    changed_at: Ints
    is_chosen: Bools
    chosen: Ints
    times_covered: Ints
    open_users: Ints
    open_slot: Ints
    tally: Ints


def fewest(pool: Beams, weight: Floats, kept: int, enough: int, seed: int, budget: int) -> Cover:
    """Few beams that cover all that the pool does, by row-weighting local search from its first `kept` beams.

    It stops at `enough`. `weight` holds whole numbers, so that scores stay exact.
    """
    state = _state(pool, weight)
    fleet = pool.pick(_fewest(state, kept, enough, seed, budget))
    tried, nearly = (pool.pick(np.flatnonzero(mask)) for mask in (state.changed_at, state.is_chosen))
    return Cover(fleet, tried, state.weight, nearly)


def heaviest(pool: Beams, weight: Floats, start: Ints, most: int, seed: int, budget: int) -> Ints:
    """Up to `most` beams that cover the most weight: `start`, greedily cut down or filled up, and then annealed."""
    return _heaviest(_state(pool, weight), start, most, seed, budget)


def _state(pool: Beams, weight: Floats) -> _State:
    covered = np.flatnonzero(pool.covered(len(weight)))
    slots = np.zeros(len(weight), np.int64)
    slots[covered] = np.arange(len(covered))
    return _State(
        pool.starts,
        pool.users,
        *pool.holders(len(weight)),
        weight=weight.copy(),
        score=np.add.reduceat(weight[pool.users], pool.starts[:-1]),
        changed_at=np.zeros(pool.size, np.int64),
        is_chosen=np.zeros(pool.size, np.bool_),
        chosen=np.zeros(pool.size, np.int64),
        times_covered=np.zeros(len(weight), np.int64),
        open_users=covered,
        open_slot=slots,
        tally=np.array([0, len(covered), 0, 0], np.int64),
    )


@compiled
def _fewest(state: _State, kept: int, enough: int, seed: int, budget: int) -> Ints:
    np.random.seed(seed)
    tally, taken = state.tally, -1
    for beam in range(kept):
        _toggle(state, beam)
    while tally[_OPEN]:
        _toggle(state, _best_holder(state, _random_open(state), -1))
    best = state.chosen[: tally[_CHOSEN]].copy()
    while True:
        while not tally[_OPEN]:
            best = state.chosen[: tally[_CHOSEN]].copy()
            _toggle(state, _cheapest(state, -1))
        if len(best) <= max(enough, 1) or tally[_WORK] >= budget:
            return best
        dropped = _cheapest(state, taken)
        _toggle(state, dropped)
        taken = _best_holder(state, _random_open(state), dropped)
        _toggle(state, taken)
        # Users who stay uncovered grow heavier until some swap has to take them.
        for user in state.open_users[: tally[_OPEN]]:
            state.weight[user] += 1
            _rescore(state, user, 1.0, -1)


@compiled
def _heaviest(state: _State, start: Ints, size: int, seed: int, budget: int) -> Ints:
    np.random.seed(seed)
    tally = state.tally
    for beam in start:
        _toggle(state, beam)
    while tally[_CHOSEN] > size:
        _toggle(state, _cheapest(state, -1))
    while tally[_CHOSEN] < size and tally[_OPEN]:
        taken = -1
        for beam in range(len(state.score)):
            if not state.is_chosen[beam] and (taken < 0 or state.score[beam] > state.score[taken]):
                taken = beam
        _toggle(state, taken)
    best, total, most, warmth = state.chosen[: tally[_CHOSEN]].copy(), 0.0, 0.0, 0.0
    tally[_WORK] = 0
    for user in state.open_users[: tally[_OPEN]]:
        warmth += 0.4 * state.weight[user] / tally[_OPEN]
    while tally[_OPEN] and tally[_WORK] < budget:
        user = _random_open(state)
        taken = state.holders[np.random.randint(state.holder_starts[user], state.holder_starts[user + 1])]
        if np.random.random() < 0.5:
            taken = _best_holder(state, user, -1)
        change = state.score[taken]
        _toggle(state, taken)
        dropped = _cheapest(state, taken)
        change -= state.score[dropped]
        if change < warmth * (1 - tally[_WORK] / budget) * math.log(1 - np.random.random()):
            dropped, change = taken, 0.0
        _toggle(state, dropped)
        total += change
        if total > most + 1e-9:
            most, best = total, state.chosen[: tally[_CHOSEN]].copy()
    return best


@inner
def _random_open(state: _State) -> int:
    return int(state.open_users[np.random.randint(0, state.tally[_OPEN])])


@inner
def _best_holder(state: _State, user: int, banned: int) -> int:
    """The beam over a user that gains most; of equals, the one left alone longest."""
    best = -1
    for beam in state.holders[state.holder_starts[user] : state.holder_starts[user + 1]]:
        if beam != banned and (best < 0 or _beats(state, beam, best, 1.0)):
            best = beam
    return best if best >= 0 else banned


@inner
def _cheapest(state: _State, banned: int) -> int:
    """The chosen beam that loses least."""
    best = -1
    state.tally[_WORK] += state.tally[_CHOSEN]
    for beam in state.chosen[: state.tally[_CHOSEN]]:
        if beam != banned and (best < 0 or _beats(state, beam, best, -1.0)):
            best = beam
    return best if best >= 0 else banned


@inner
def _beats(state: _State, beam: int, rival: int, sign: float) -> bool:
    lead = sign * (state.score[beam] - state.score[rival])
    return bool(lead > 0 or (lead == 0 and state.changed_at[beam] < state.changed_at[rival]))


@inner
def _toggle(state: _State, beam: int) -> None:
    tally, taking = state.tally, not state.is_chosen[beam]
    tally[_STEP] += 1
    state.is_chosen[beam], state.changed_at[beam] = taking, tally[_STEP]
    if taking:
        state.chosen[tally[_CHOSEN]] = beam
        tally[_CHOSEN] += 1
    else:
        tally[_CHOSEN] -= 1
        slot = tally[_CHOSEN]
        while state.chosen[slot] != beam:
            slot -= 1
        state.chosen[slot] = state.chosen[tally[_CHOSEN]]

    for user in state.users[state.starts[beam] : state.starts[beam + 1]]:
        rest = state.times_covered[user] - (0 if taking else 1)  # how many other chosen beams cover the user
        state.times_covered[user] = rest + (1 if taking else 0)
        change = -state.weight[user] if taking else state.weight[user]
        if rest == 0:
            _rescore(state, user, change, beam)
            _mark_open(state, user, not taking)
        elif rest == 1:
            for slot in range(state.holder_starts[user], state.holder_starts[user + 1]):
                tally[_WORK] += 1
                if state.is_chosen[state.holders[slot]] and state.holders[slot] != beam:
                    state.score[state.holders[slot]] += change
                    break


@inner
def _rescore(state: _State, user: int, change: float, but: int) -> None:
    first, last = state.holder_starts[user], state.holder_starts[user + 1]
    state.tally[_WORK] += last - first + 10
    for beam in state.holders[first:last]:
        if beam != but:
            state.score[beam] += change


@inner
def _mark_open(state: _State, user: int, is_open: bool) -> None:
    tally = state.tally
    if is_open:
        state.open_users[tally[_OPEN]], state.open_slot[user] = user, tally[_OPEN]
        tally[_OPEN] += 1
    else:
        tally[_OPEN] -= 1
        last = state.open_users[tally[_OPEN]]
        state.open_users[state.open_slot[user]], state.open_slot[last] = last, state.open_slot[user]
