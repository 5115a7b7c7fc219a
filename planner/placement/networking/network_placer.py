"""From a fleet that covers the users to a network that serves them, within the limit on its size."""

from dataclasses import dataclass, replace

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


@dataclass(frozen=True)
class Network:
    """A layout with its stations in their final order: those that serve the most weight first, and so relays last."""

    layout: Layout
    gateways: int
    has_channels: bool

    @property
    def fleet(self) -> Beams:
        owners = self.layout.owners
        order = np.argsort(owners, kind="stable")
        ends = np.searchsorted(owners[order], np.arange(self.gateways, len(self.layout.poses) + 1))
        return from_groups(self.layout.poses[self.gateways :], np.split(order, ends)[1:-1])

    @property
    def channels(self) -> tuple[int | None, ...]:
        """Numbered from 1 without a gap."""
        sends = np.diff(self.fleet.starts) > 0
        channels = self.layout.channels[self.gateways :]
        numbers = np.searchsorted(np.unique(channels[sends]), channels) + 1
        return tuple(int(n) if on and self.has_channels else None for n, on in zip(numbers, sends, strict=True))

    @property
    def uplinks(self) -> tuple[Uplink | None, ...]:
        def uplink(parent: int) -> Uplink:
            return (
                Uplink("gateway", parent + 1) if parent < self.gateways else Uplink("uav", parent - self.gateways + 1)
            )

        return tuple(None if node == NONE else uplink(node) for node in self.layout.parents[self.gateways :].tolist())


class NetworkPlacer:
    """`network` is the best so far. `unlimited` is the one that was found without a limit on the fleet."""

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
        self.unlimited = layout
        if len(layout.poses) - len(gateways) > most:
            layout = self._search.limit(layout, int(most))
        self._layout = search.polish(layout, roomy) if is_best else layout

    @property
    def network(self) -> Network:
        layout, first = self._layout, self._gateways
        order = np.argsort(-layout.by_node(self._inputs.weight)[first:], kind="stable")
        self._layout = layout.keeping(np.append(np.arange(first), first + order))
        return Network(self._layout, first, self._search.limits.channels > 0)

    def move(self, stations: Ints, problem: Problem | None) -> None:
        """Move some of `network`'s stations to where a stricter problem allows them; with none, do without them."""
        search, nodes = self._search, self._gateways + stations
        if problem is None:
            cut_off = np.concatenate([self._layout.behind(node) for node in nodes.tolist()])
            layout = self._layout.keeping(np.setdiff1d(np.arange(len(self._layout.poses)), cut_off))
            self._layout = without_idle(layout, self._gateways)
        else:
            served = replace(search, problem=problem, worth=search.worth * (self._layout.owners != NONE))
            self._layout = served.repair(served.relocate(self._layout, nodes), self._most)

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
