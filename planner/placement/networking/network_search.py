"""The fewest stations that serve everyone: add some until the network works, then remove them while it still does."""

import math
from dataclasses import dataclass, replace

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.placement.beams import Beams, beams_at
from planner.placement.effort import MOST_USERS, Deadline, in_parallel, next_seed
from planner.placement.kernels.fit import fit, holds
from planner.placement.kernels.growth import TRIES, sample, thorough_tries
from planner.placement.kernels.snr_ascent import centre
from planner.placement.networking import state as table
from planner.placement.networking.annealing import STRICT, anneal
from planner.placement.networking.joining import Joiner
from planner.placement.networking.limits import Limits
from planner.placement.networking.shedding import best_subtree, shed_users, without_idle
from planner.placement.networking.state import NONE, TINY, Layout, State
from planner.placement.problem import Problem
from planner.progress import Progress
from planner.site import Site

# Work, in units of some tens of nanoseconds.
_WHOLE, _GROWTH = 4_000_000, 0.7  # the whole search's, times the users to this power
_REPAIR_PER_STATION, _FIRST_TRY, _POLISH_PER_STATION = 150_000, 2_000_000, 400_000
_HOT, _COOL = (0.15, 0.004), (0.01, 0.001)
_PATIENCE = 5  # additions in a row that may fail to help
_MOST_FAILURES = 4  # of each station, before the network is called as small as it gets
_MOST_TRIALS = 150
_CHAINS = 2  # tries at a time, whatever the number of cores


@dataclass(frozen=True)
class NetworkSearch:
    """`worth` is the cost of leaving each user out, and 0 for one whom no network can serve."""

    problem: Problem
    limits: Limits
    site: Site
    worth: Floats
    effort: float
    rng: np.random.Generator
    deadline: Deadline
    progress: Progress

    def start(self, fleet: Beams, gateways: Floats) -> Layout:
        """A rough network from a fleet that covers the users, with enough stations for their number and demand."""
        limits, owners = self.limits, np.full(len(self.worth), NONE)
        owners[fleet.users] = limits.gateways + np.repeat(np.arange(fleet.size), np.diff(fleet.starts))
        owners[self.worth == 0] = NONE
        poses = np.vstack([np.pad(gateways, ((0, 0), (0, 2))), fleet.poses])
        channels = self.rng.integers(max(limits.channels, 1), size=len(poses))
        layout = without_idle(Layout(poses, channels, np.full(len(poses), NONE), owners), limits.gateways)
        size = np.maximum(limits.heads / limits.max_users, limits.demand * self._share_per_mbit)
        while len(layout.poses) - limits.gateways < size[layout.owners != NONE].sum() - TINY:
            fullest = int(layout.by_node(size).argmax())
            if (larger := self._with_station(layout, layout.owners == fullest, 0.5)) is layout:
                break
            layout = larger
        return self._joiner.join(layout, self.rng)

    def repair(self, layout: Layout, most: float = math.inf, shedder: "NetworkSearch | None" = None) -> Layout:
        """Add stations, up to `most`, for as long as that helps. Then shed users, by the worth of any `shedder`."""
        state, failures = self._repaired(layout, len(layout.poses)), 0
        while state.trouble > TINY and failures < _PATIENCE and not self.deadline.passed():
            self.progress("Joining the network", None)
            larger = self._grown(state, is_stuck=failures >= 2)
            added = len(larger.poses) - len(state.nodes)
            tried = self._repaired(larger, max(added, 3) * 4 * (1 + failures))
            is_allowed = len(without_idle(tried.layout, self.limits.gateways).poses) - self.limits.gateways <= most
            if is_allowed and tried.trouble < max(state.trouble - 0.1 * added, TINY):
                state, failures = tried, 0 if added else failures + 1
            else:
                failures += 1
        return self._shed(state) if shedder is None else shedder._shed(shedder.weigh(state.layout))

    def complete(self, layout: Layout) -> Layout:
        """Give users who are still left out a station each, wherever that breaks no rule as it stands."""
        for user in self.some_left_out(layout).tolist():
            if layout.owners[user] == NONE and not self.deadline.passed():
                larger = self.with_station_for(layout, user)
                if larger.owners[user] != NONE and self.weigh(larger).flaws < TINY:
                    layout = larger
        return layout

    def some_left_out(self, layout: Layout) -> Ints:
        """The wanted users who are left out, or a sample of them where they are many."""
        return self.rng.permutation(np.flatnonzero((layout.owners == NONE) & (self.worth > 0)))[:_MOST_TRIALS]

    def reduce(self, layout: Layout, enough: int) -> Layout:
        """Take stations away while the same users can still be served. One that has stayed is given longer next time.

        Once `enough` stations or fewer have users, only relays are tried.
        """
        search = replace(self, worth=self.worth * (layout.owners != NONE))
        gateways, whole = self.limits.gateways, self._whole_work
        failures, spent, weighed = np.zeros(len(layout.poses)), 0, search.weigh(layout)
        while spent < whole and not self.deadline.passed():
            self.progress("Trimming the network", spent / whole)
            has_users = layout.by_node(np.ones(len(self.worth))) > 0
            spare = gateways + np.flatnonzero(~has_users[gateways:] | (has_users.sum() > enough))
            if not len(spare) or failures[spare].min() >= _MOST_FAILURES + math.log2(self.effort):
                break
            need = search._need(weighed) * self.rng.uniform(0.7, 1, len(failures)) * 1.7**failures
            nodes = spare[np.argsort(need[spare], kind="stable")[:_CHAINS]]
            budgets = np.minimum(_FIRST_TRY * 2 ** (failures[nodes] + failures.mean()), whole / 8)
            jobs = [
                (_without(layout, node), int(work), next_seed(self.rng))
                for node, work in zip(nodes, budgets, strict=True)
            ]
            states = in_parallel(lambda job: search._annealed(*job), jobs, [1] * len(jobs))
            spent += sum(int(state.tally[table.WORK]) for state in states)
            done = next((n for n, state in enumerate(states) if state.trouble < TINY), None)
            if done is None:
                failures[nodes] += 1
            else:
                layout = without_idle(states[done].layout, gateways)
                weighed = states[done] if len(layout.poses) == len(states[done].nodes) else search.weigh(layout)
                failures = np.delete(failures, nodes[done]) / 2
                failures = failures if len(failures) == len(layout.poses) else np.zeros(len(layout.poses))
        return layout

    def limit(self, layout: Layout, most: int) -> Layout:
        """The most worth that part of the network serves with `most` stations, once they move to take in more."""
        kept = best_subtree(layout, self.limits.gateways, self.worth, most)
        layout = layout.keeping(kept)
        if len(kept) - self.limits.gateways < most:
            layout = self.repair(layout, most)
        return self.refill(layout)

    def refill(self, layout: Layout) -> Layout:
        """Serve more of the users who are left out, if moving the stations that there are can do it."""
        self.progress("Serving more users", None)
        heat, before = float(np.median(self.worth[self.worth > 0])), self.worth[layout.owners != NONE].sum()
        jobs = [
            (layout, self._whole_work // 8, next_seed(self.rng), STRICT, (heat * share, heat / 50))
            for share in (0.1, 0.3)
        ]
        states = [] if self.deadline.passed() else in_parallel(lambda job: self._annealed(*job), jobs, [1, 1])
        best = min(states, key=lambda state: state.trouble, default=None)
        return self._shed(best) if best and self.worth[best.layout.owners != NONE].sum() > before else layout

    def polish(self, layout: Layout, roomy: Problem) -> Layout:
        """Raise the rates and shorten the hops. A station moves only to where it keeps the roomy rules."""
        self.progress("Raising the rates", None)
        # Nobody is worth trading for a faster link.
        search = replace(self, problem=roomy, worth=1e3 * (layout.owners != NONE))
        work = min(_POLISH_PER_STATION * len(layout.poses), self._whole_work // 4)
        state = search._annealed(layout, work, next_seed(self.rng), STRICT, _COOL, polishing=True)
        layout = without_idle(state.layout, self.limits.gateways) if state.trouble < TINY else layout
        centred = layout._replace(poses=layout.poses.copy())
        for node in np.unique(layout.owners[layout.owners != NONE]).tolist():
            centre(roomy.users, roomy.rules, np.flatnonzero(layout.owners == node), centred.poses[node])
        return centred if self.weigh(centred).flaws < TINY else layout

    def relocate(self, layout: Layout, nodes: Ints) -> Layout:
        """Move stations to where this problem allows them, or take them out. The network may then need repair."""
        for node in sorted(nodes.tolist(), reverse=True):
            pose, group = layout.poses[node].copy(), np.flatnonzero(layout.owners == node)
            if not holds(self.problem, group, pose) and fit(
                self.problem, group, pose, np.delete(layout.poses, node, 0)
            ):
                layout = layout._replace(poses=np.insert(np.delete(layout.poses, node, 0), node, pose, 0))
            else:
                layout = _without(layout, node)
        return layout

    def weigh(self, layout: Layout) -> State:
        return self._annealed(layout, 0, 0)

    def with_station_for(self, layout: Layout, user: int) -> Layout:
        """The network with a further station for one user, joined as well as a rough start does it."""
        return self._joiner.join(self._with_station(layout, np.arange(len(self.worth)) == user, 1.0), self.rng)

    @property
    def _joiner(self) -> Joiner:
        return Joiner(self.problem, self.limits, self.site)

    @property
    def _share_per_mbit(self) -> float:
        """The least share of a station that 1 Mbit/s takes up: of its airtime, its uplink or its gateway."""
        limits = self.limits
        carried = min(limits.capacities[0], limits.gateway_capacity) if limits.gateways else math.inf
        return float(max(limits.slowness[-1], 1 / carried))

    @property
    def _whole_work(self) -> int:
        count = len(self.worth)
        return int(self.effort * _WHOLE * min(count, MOST_USERS) ** _GROWTH * max(count / MOST_USERS, 1))

    def _annealed(
        self,
        layout: Layout,
        work: int,
        seed: int,
        pressure: float = 1.0,
        heat: tuple[float, float] = _HOT,
        *,
        polishing: bool = False,
    ) -> State:
        state = State.empty(layout, self.worth)
        anneal(self.problem, self.limits, state, layout.owners, pressure, heat, polishing, seed, work)
        return state

    def _repaired(self, layout: Layout, stations: int) -> State:
        work = min(_REPAIR_PER_STATION * (stations + 10), self._whole_work // 16)
        jobs = [(layout, work, next_seed(self.rng)) for _ in range(_CHAINS)]
        return min(in_parallel(lambda job: self._annealed(*job), jobs, [1] * _CHAINS), key=lambda state: state.trouble)

    def _shed(self, state: State) -> Layout:
        while state.flaws > TINY:
            state = self.weigh(shed_users(state, self.limits))
        return without_idle(state.layout, self.limits.gateways)

    def _need(self, state: State) -> Floats:
        """About how hard each node would be to do without."""
        layout, nodes, limits = state.layout, state.nodes, self.limits
        need = 0.1 + np.maximum(nodes[:, table.COUNT] / max(nodes[:, table.COUNT].mean(), 1), nodes[:, table.AIRTIME])
        if limits.gateways:
            children = np.flatnonzero(layout.parents >= limits.gateways)
            parents = layout.parents[children]
            gap_m = np.linalg.norm(layout.poses[children, :3] - layout.poses[layout.parents[parents], :3], axis=1)
            np.add.at(need, parents, 0.3 * np.maximum(gap_m / limits.reaches[-1] - 1, 0))
            need[nodes[:, table.COUNT] > 0] += 1
        return np.asarray(need)

    def _grown(self, state: State, *, is_stuck: bool) -> Layout:
        """The network with a further station at each of its worst troubles."""
        layout, nodes, limits = state.layout, state.nodes, self.limits
        crowding = np.maximum(nodes[:, table.HEADS] / limits.max_users, nodes[:, table.AIRTIME]) - 1
        unrated = nodes[:, table.NO_RATE] / np.maximum(nodes[:, table.COUNT], 1)
        strain = np.where(crowding > TINY, crowding + 0.1, 0) + unrated
        for node in self._worst(strain):
            layout = self._with_station(
                layout, layout.owners == node, 0.5, state.users[:, table.SHARE] + state.users[:, table.SHORTFALL]
            )
        for node in self._worst(state.tree[:, table.TREE_FLAW]):
            layout = self._with_relays(layout, state, node, is_stuck)
        left_out = (layout.owners == NONE) & (self.worth > 0)
        for _ in range(math.ceil(left_out.sum() / max(nodes[:, table.COUNT].max(initial=1), 1) / 2)):
            layout = self._with_station(layout, left_out & (layout.owners == NONE), 1.0)
        return self._joiner.join(layout, self.rng)

    def _worst(self, strain: Floats) -> list[int]:
        """A few of the strained nodes; more of them the more there are."""
        strained = np.flatnonzero(strain > TINY)
        order = np.argsort(-strain[strained] * self.rng.uniform(0.3, 1, len(strained)), kind="stable")
        return [int(node) for node in strained[order[: math.ceil(len(strained) / 6)]]]

    def _with_station(self, layout: Layout, among: Bools, share: float, strain: Floats | None = None) -> Layout:
        """The network with a further station, which takes up to a share of some users; itself if no pose is found."""
        members, problem = np.flatnonzero(among), self.problem
        if not len(members):
            return layout
        odds = self.rng.random(len(members)) * (1 if strain is None else strain[members] + TINY)
        anchor = members[odds.argmax()]
        nearest = np.argsort(
            np.linalg.norm(problem.users[members, :3] - problem.users[anchor, :3], axis=1), kind="stable"
        )
        members = members[nearest[: math.ceil(share * len(members))]]
        members = members[np.cumsum(self.limits.heads[members]) <= self.limits.max_users]
        members = members[np.cumsum(self.limits.demand[members]) * self._share_per_mbit <= 1 + TINY]
        wanted = np.isin(np.arange(len(among)), members)
        for tries in (TRIES, thorough_tries(problem) // 10):
            beam = beams_at(
                problem, sample(problem, np.array([anchor]), tries, wanted, layout.poses, next_seed(self.rng), 0)
            )
            if beam.size:
                layout = layout.adding(beam.poses[0], int(self.rng.integers(max(self.limits.channels, 1))))
                layout.owners[beam.users[wanted[beam.users]]] = len(layout.poses) - 1
                break
        return layout

    def _with_relays(self, layout: Layout, state: State, node: int, is_stuck: bool) -> Layout:
        """A further relay in a hop that is too long or blocked. Otherwise a station behind it gets a way of its own."""
        limits = self.limits
        is_overloaded = node < limits.gateways or state.tree[node, table.LOAD] > limits.capacities[0]
        is_too_long = state.nodes[node, table.LENGTH] > limits.reaches[0]
        if not (is_overloaded or is_stuck) and (is_too_long or self.rng.random() < 0.7):
            return self._joiner.bridge(layout, node, int(layout.parents[node]), self.rng, fewest=1)
        behind = layout.behind(node)
        behind = behind[(behind >= limits.gateways) & (behind < len(state.nodes))]
        carried = state.nodes[behind, table.COUNT] if is_stuck else state.tree[behind, table.BEHIND]
        mover = int(self.rng.choice(behind[carried > 0]))
        distance_m = np.linalg.norm(layout.poses[: limits.gateways, :3] - layout.poses[mover, :3], axis=1)
        is_full = state.tree[: limits.gateways, table.LOAD] > limits.gateway_capacity
        gateway = int(np.lexsort((distance_m * self.rng.uniform(0.2, 1, limits.gateways), is_full))[0])
        return (self._joiner.detour if is_stuck else self._joiner.bridge)(layout, mover, gateway, self.rng)


def _without(layout: Layout, node: int) -> Layout:
    """Its users are left out, and those whom it relayed for link past it."""
    parents = np.where(layout.parents == node, layout.parents[node], layout.parents)
    return layout._replace(parents=parents).keeping(np.delete(np.arange(len(layout.poses)), node))
