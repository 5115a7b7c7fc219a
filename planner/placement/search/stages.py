"""The order of the search's work: for a fleet with no limit, for a small one, and from an earlier plan."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.placement.beams import Beams
from planner.placement.bottlenecks import out_of_bounds
from planner.placement.instance import Instance
from planner.placement.kernels.station import AIMED, TURNING
from planner.placement.layout import Layout
from planner.placement.search.earlier import earlier_poses, released, restored, resumed
from planner.placement.search.moves import Rng, aimed, settle
from planner.placement.search.rebuilding import cut, improve, squeezed
from planner.placement.search.seeds import Seed, heaviest_beams, pool_of, seed_for
from planner.placement.search.shedding import best_subtree
from planner.placement.search.whole import reduce, repair
from planner.plan import Plan
from planner.wording import option

MOST_RUNGS = 12
"""Up to so many aircraft, each size of fleet is planned from the one below it."""
MAX_RELIEVED_STATIONS = 200
_RUNGS_BEYOND = 2  # for the curve
_CUT_DOWN_FROM, _MOST_TO_CUT_DOWN = 7, 500  # aircraft, and users
_FEW_LEFT, _FEW_LEFT_SHARE = 3, 0.1
_WORTH_A_MOVE = 0.01  # of the weight that is served


@dataclass(frozen=True)
class Found:
    instance: Instance
    """It wants those whom some station could serve."""
    layouts: list[Layout]
    """Each within the limit. The best that can be flown is the answer."""
    rungs: dict[int, Layout]
    """By the number of aircraft, where fleets were planned one size after another."""
    seed: Seed | None = None
    unlimited: Layout | None = None
    pool: Beams | None = None


class Search:
    """`offer` is given layouts on the way. Nothing that is done for it changes the result."""

    def __init__(
        self, instance: Instance, laid: Floats | None = None, offer: Callable[[Instance, Layout], None] | None = None
    ) -> None:
        hopeless = np.any([users for users, _ in out_of_bounds(instance)], axis=0)
        self._instance, self._laid, self._offer = instance.wanting(~hopeless), laid, offer

    def run(self, earlier: Plan | None = None) -> Found:
        instance = self._instance
        if instance.options.method == "given":
            return Found(instance, [improve(instance, self._base, self._rng(1))], {})
        if earlier:
            return self._from(earlier)
        if instance.options.method == "best" and instance.aircraft <= MOST_RUNGS:
            return self._climb()
        return self._cut_down()

    def _rng(self, *stage: int) -> Rng:
        """Each stage has its own numbers, so that it does not depend on which others are run."""
        return np.random.default_rng([self._instance.options.seed, *stage])

    @cached_property
    def _base(self) -> Layout:
        """The given stations alone, aimed one after another."""
        instance, rng = self._instance.limited_to(0), self._rng(0)
        layout = settle(instance, instance.fixed, rng)
        for hold in (AIMED, TURNING):
            for node in np.flatnonzero(layout.holds == hold).tolist():
                layout = aimed(instance, layout, node, rng)
        return layout if layout.size == instance.limits.gateways else squeezed(instance, layout, rng)

    @cached_property
    def _unlimited(self) -> Found:
        return self._serve_all(self._base)

    def _serve_all(self, base: Layout) -> Found:
        instance, rng = self._instance.limited_to(math.inf), self._rng(2)
        seed = seed_for(self._instance, base, self._laid)
        layout = _with_beams(instance, base, seed.everyone, rng)
        if instance.is_paired and min(layout.flying, self._instance.most_flying) > MAX_RELIEVED_STATIONS:
            raise InputError(
                f"relief is limited to {MAX_RELIEVED_STATIONS} stations, and this survey needs {layout.flying:,}; "
                f"set {option('max_uavs')}, or plan it in parts"
            )
        instance = instance.wanting(layout.served)
        layout = repair(instance, layout, rng)
        if instance.worth[~layout.served].any() and not instance.is_plain:
            layout = improve(instance, layout, rng)
        is_all = not instance.worth[~layout.served].any()
        if instance.options.method == "best" and (not instance.is_plain or base.size):
            if self._offer:
                self._offer(instance, layout)
            enough = max(math.ceil(instance.shares[layout.served].sum(axis=0).max() - 1e-9), 1)
            layout = reduce(instance, layout, max(enough, seed.everyone.size if is_all else 0), rng)
        return Found(self._instance.wanting(instance.worth > 0), [layout], {}, seed, layout, seed.pool)

    def _cut_down(self) -> Found:
        """Serve everyone, and then keep the part of that which the fleet can fill."""
        found, rng = self._unlimited, self._rng(3)
        instance, whole, seed = found.instance, found.layouts[0], found.seed
        if instance.has_room_for(whole):
            return found
        is_kept = instance.is_plain and instance.options.method != "best"
        if instance.is_plain and seed and seed.few:
            layout = cut(instance, settle(instance, _with_beams(instance, self._base, seed.few, rng), rng), rng)
        elif is_kept:
            layout = cut(instance, whole, rng)
        else:
            layout = squeezed(instance, whole if instance.sites else best_subtree(instance, whole), rng)
        return replace(found, layouts=[layout if is_kept else improve(instance, layout, rng)])

    def _climb(self) -> Found:
        """No rung depends on how many follow it, so a larger fleet never serves less."""
        instance, pool = self._with_pool()
        limit, layout, whole = int(instance.aircraft), self._base, None
        rungs: dict[int, Layout] = {}
        for aircraft in range(min(instance.fixed.flying, limit), limit + 1 + _RUNGS_BEYOND * (not instance.is_paired)):
            rung, rng = instance.limited_to(aircraft), self._rng(4, aircraft)
            if aircraft > limit and (aircraft > MOST_RUNGS or instance.deadline.seconds_left == 0):
                break
            # Long lines of relays are found more easily by cutting a whole network down.
            if aircraft >= _CUT_DOWN_FROM and instance.limits.gateways and len(instance.worth) <= _MOST_TO_CUT_DOWN:
                whole = self._whole
            if rung.most_flying or layout.size > instance.limits.gateways:
                beams = heaviest_beams(rung, pool, self._base, int(rung.most_flying) - self._base.flying)
                rivals = [settle(rung, _with_beams(rung, self._base, beams, rng), rng)] if beams.size else []
                layout = improve(rung, layout, rng, [*rivals, best_subtree(rung, whole)] if whole else rivals)
            # The set cover and its reduction may serve everyone with fewer than this search does.
            left_out = int(np.count_nonzero(instance.worth[~layout.served]))
            if 0 < left_out <= max(_FEW_LEFT, _FEW_LEFT_SHARE * np.count_nonzero(instance.worth)):
                whole = self._whole
            if whole and rung.has_room_for(whole) and rung.rank(whole) >= rung.rank(layout):
                layout, left_out = whole, 0
            rungs[aircraft] = layout
            if self._offer and aircraft <= limit:
                self._offer(rung, layout)
            if not left_out:
                break
        layouts = [layout for aircraft, layout in rungs.items() if aircraft <= limit]
        return Found(instance, layouts, rungs, self._unlimited.seed if whole else None, whole, pool)

    @cached_property
    def _whole(self) -> Layout | None:
        """The layout with no limit, if there is time. To serve every cell among buildings would take minutes."""
        instance = self._instance
        is_slow = instance.is_cell.any() and not instance.problem.scene.bare
        return None if is_slow or not instance.deadline.seconds_left else self._unlimited.layouts[0]

    def _with_pool(self) -> tuple[Instance, Beams]:
        instance = self._instance
        pool, tried = pool_of(instance, self._rng(5))
        return instance.wanting(pool.covered(len(tried)) | ~tried | self._base.served), pool

    def _from(self, earlier: Plan) -> Found:
        """Stations are added before any is moved, and are moved only to serve more."""
        rng = self._rng(6)
        layout = resumed(self._instance, self._base, earlier, rng)
        if self._instance.aircraft == math.inf:
            found = self._serve_all(layout)
            instance, layout = found.instance, found.layouts[0]
        else:
            instance, pool = self._with_pool()
            layout = layout if instance.has_room_for(layout) else squeezed(instance, layout, rng)
            layout = improve(instance, layout, rng)
            found = Found(instance, [], {}, pool=pool)
        if instance.worth[~layout.served].any():
            moved = improve(instance, released(instance, layout), rng)
            gain = instance.rank(moved)[0] - instance.rank(layout)[0]
            if gain > _WORTH_A_MOVE * np.minimum(instance.merit[layout.served], 1).sum():
                layout = moved
        return replace(found, layouts=[restored(instance, layout, earlier_poses(instance, earlier))])


def _with_beams(instance: Instance, base: Layout, beams: Beams, rng: Rng) -> Layout:
    return base.with_beams(beams, rng.integers(max(instance.limits.channels, 1), size=beams.size))
