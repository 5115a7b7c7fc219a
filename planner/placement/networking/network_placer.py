"""From a fleet that covers the users to a network that serves them, within the limit on its size."""

from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network import Uplink
from planner.placement.beams import Beams, from_groups
from planner.placement.bounds.network_bound import best_rate_mbit_per_s
from planner.placement.methods import Inputs
from planner.placement.networking.bottlenecks import bottlenecks, out_of_bounds
from planner.placement.networking.limits import make_limits
from planner.placement.networking.network_search import NetworkSearch
from planner.placement.networking.shedding import peeling_order, without_idle
from planner.placement.networking.state import NONE, Layout
from planner.placement.problem import Problem
from planner.placement.reasons import Reason
from planner.plan import FleetSize
from planner.settings import Settings


class NetworkPlacer:
    """It holds the best network so far. `unlimited` is the one that was found without a limit on the fleet."""

    def __init__(
        self,
        inputs: Inputs,
        roomy: Problem,
        cover: Beams,
        demand: Floats,
        heads: Floats,
        gateways: Floats,
        settings: Settings,
        most: float,
    ) -> None:
        self._inputs, self._settings, self._most, self._gateways = inputs, settings, most, len(gateways)
        problem, limits = inputs.problem, make_limits(inputs.problem, demand, heads, settings, len(gateways))
        best_rate = best_rate_mbit_per_s(inputs.lenient, settings)
        self._hopeless = out_of_bounds(problem.users, best_rate, gateways, inputs.lenient.reach, limits)
        wanted = cover.covered(len(demand)) & ~np.any([users for users, _ in self._hopeless], axis=0)
        # While everyone may yet be served, a user counts by the room that it needs. Once some cannot, by its weight.
        room = (1 + demand * limits.slowness[-1] * limits.airtime_cost) / 1.5
        rng = np.random.default_rng([inputs.options.seed, 1])
        search = NetworkSearch(
            problem, limits, inputs.site, wanted * room, inputs.options.effort, rng, inputs.deadline, inputs.progress
        )
        self._search = replace(search, worth=wanted * inputs.weight / inputs.weight.mean())

        layout = search.repair(search.start(cover, gateways), shedder=self._search)
        if (layout.owners[wanted] == NONE).any():
            layout = self._search.complete(self._search.refill(layout))
        is_best = inputs.options.method == "best"
        if is_best:
            shares = inputs.shares[layout.owners != NONE].sum(axis=0)
            everyone = (layout.owners[cover.users] != NONE).all()
            layout = search.reduce(layout, max(int(np.ceil(shares.max() - 1e-9)), cover.size if everyone else 1))
        self.unlimited, self.stations_needed = layout, len(layout.poses) - len(gateways)
        if self.stations_needed > most:
            layout = self._search.limit(layout, int(most))
        self._keep(search.polish(layout, roomy) if is_best else layout)

    def _keep(self, layout: Layout) -> None:
        """Stations that serve the most weight come first, and so relays last."""
        first = self._gateways
        order = np.argsort(-layout.by_node(self._inputs.weight)[first:], kind="stable")
        self._layout = layout.keeping(np.append(np.arange(first), first + order))

    @property
    def fleet(self) -> Beams:
        poses, owners = self._layout.poses, self._layout.owners
        order = np.argsort(owners, kind="stable")
        ends = np.searchsorted(owners[order], np.arange(self._gateways, len(poses) + 1))
        return from_groups(poses[self._gateways :], np.split(order, ends)[1:-1])

    @property
    def channels(self) -> tuple[int | None, ...]:
        """Numbered from 1 without a gap."""
        has_one = (np.diff(self.fleet.starts) > 0) & (self._search.limits.channels > 0)
        channels = self._layout.channels[self._gateways :]
        numbers = np.searchsorted(np.unique(channels[has_one]), channels) + 1
        return tuple(int(number) if has else None for number, has in zip(numbers, has_one, strict=True))

    @property
    def uplinks(self) -> tuple[Uplink | None, ...]:
        parents = self._layout.parents[self._gateways :].tolist()
        nodes = [Uplink("gateway", n + 1) for n in range(self._gateways)]
        nodes += [Uplink("uav", n + 1) for n in range(len(parents))]
        return tuple(None if parent == NONE else nodes[parent] for parent in parents)

    def move(self, stations: Ints, problem: Problem | None) -> Beams:
        """Move some of `fleet`'s stations to where a stricter problem allows them; with none, do without them."""
        search, nodes = self._search, self._gateways + stations
        if problem is None:
            cut_off = np.concatenate([self._layout.behind(node) for node in nodes.tolist()])
            layout = self._layout.keeping(np.setdiff1d(np.arange(len(self._layout.poses)), cut_off))
            self._keep(without_idle(layout, self._gateways))
        else:
            served = replace(search, problem=problem, worth=search.worth * (self._layout.owners != NONE))
            self._keep(served.repair(served.relocate(self._layout, nodes), self._most))
        return self.fleet

    def obstacles(self) -> list[tuple[Bools, Reason]]:
        """Why users are left out even of the network without a limit."""
        return [*self._hopeless, *bottlenecks(self._search, self.unlimited, self._settings)]

    def curve(self, weight: Floats) -> tuple[FleetSize, ...]:
        """What is left as stations are dropped in turn, from this network and, beyond its size, from the unlimited."""
        own, larger = (self._prefixes(layout, weight) for layout in (self._layout, self.unlimited))
        rows = np.vstack([own, np.maximum(larger[len(own) :], own[-1])]) if len(own) else own
        return tuple(FleetSize(k, int(users), round(total, 6)) for k, (users, total) in enumerate(rows.tolist(), 1))

    def _prefixes(self, layout: Layout, weight: Floats) -> Floats:
        order = peeling_order(layout, self._gateways, self._inputs.weight)[::-1]
        return np.column_stack([layout.by_node(np.ones(len(weight))), layout.by_node(weight)])[order].cumsum(axis=0)
