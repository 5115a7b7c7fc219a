"""Why the network cannot serve a user whom a station could cover, and what would help."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats
from planner.placement.networking.limits import Limits
from planner.placement.networking.network_search import NetworkSearch
from planner.placement.networking.state import BLOCKED, HOPS, LENGTH, LINKS, LOAD, NONE, TINY, TREE_FLAW, Layout, State
from planner.placement.reasons import CROWDED_OUT, Reason
from planner.settings import Settings
from planner.wording import option

_SLOW_LINK = Reason(
    "no link that was found is fast enough for its demand, even from a station of its own",
    "lower its demand_mbit_per_s, use a faster radio, or let stations come nearer (airspace.min_height_m)",
    "slow-link",
)


def out_of_bounds(
    users: Floats, best_rate: float, gateways: Floats, reach_m: float, limits: Limits
) -> list[tuple[Bools, Reason]]:
    """The users whom no network at all can serve, by cause. `reach_m` is the access radio's."""
    lower = "lower its demand_mbit_per_s"
    text = f"it needs more than the {best_rate:,.0f} Mbit/s that the best link gives"
    remedy = f"{lower}, or use a faster radio; check too that links reach the SINR of the steps in radio.rates"
    causes = [(limits.demand > best_rate, Reason(text, remedy, "demand-over-link"))]
    if limits.gateways:
        most = min(limits.capacities[0], limits.gateway_capacity)
        text = f"it needs more than the {most:,.0f} Mbit/s that a backhaul link or a gateway carries"
        remedy = f"{lower}, or raise backhaul.reach or gateway_mbit_per_s"
        causes.append((limits.demand > most, Reason(text, remedy, "demand-over-backhaul")))

        too_far = KDTree(gateways).query(users[:, :3])[0] > limits.max_hops * limits.reaches[-1] + reach_m
        causes.append((too_far, _hop_limit(f"it is more than {limits.max_hops:g} hops from every gateway")))
    return causes


def _hop_limit(text: str) -> Reason:
    return Reason(text, f"add {option('gateways')} nearer to it, or raise backhaul.max_hops", "too-many-hops")


def bottlenecks(search: NetworkSearch, layout: Layout, settings: Settings) -> list[tuple[Bools, Reason]]:
    """What breaks when a station is added for each user who is left out. Of many, each takes the nearest's result."""
    tried = search.some_left_out(layout)
    if not len(tried):
        return []
    reasons = []
    for user in tried.tolist():
        larger = search.with_station_for(layout, user)
        if larger.owners[user] == NONE:
            reasons.append(CROWDED_OUT)
        elif _is_too_slow_alone(search, user, larger.poses[larger.owners[user]]):
            reasons.append(_SLOW_LINK)
        else:
            reasons.append(_what_breaks(search.weigh(larger), search.limits, settings))
    points, left_out = search.problem.users[:, :3], (layout.owners == NONE) & (search.worth > 0)
    nearest = np.zeros(len(points), np.int64)
    nearest[left_out] = np.linalg.norm(points[left_out, None] - points[tried], axis=2).argmin(axis=1)
    return [
        (left_out & np.array([other == reason for other in reasons])[nearest], reason)
        for reason in dict.fromkeys(reasons)
    ]


def _is_too_slow_alone(search: NetworkSearch, user: int, pose: Floats) -> bool:
    """Whether its demand goes unmet even by a station of its own, moved at will, with no other on the air."""
    own, limits = np.array([user]), search.limits
    limits = limits._replace(
        demand=limits.demand[own], heads=limits.heads[own], rate_worth=limits.rate_worth[own], channels=0, gateways=0
    )
    alone = replace(search, problem=search.problem.part(own), limits=limits, worth=np.ones(1))
    layout = Layout(pose[None].copy(), np.zeros(1, np.int64), np.full(1, NONE), np.zeros(1, np.int64))
    return alone.weigh(layout).flaws > TINY and bool(alone.repair(layout, most=1).owners[0] == NONE)


def _what_breaks(state: State, limits: Limits, settings: Settings) -> Reason:
    gateways, stations = state.tree[: limits.gateways], state.tree[limits.gateways :]
    flawed = stations[:, TREE_FLAW] > TINY
    hops = state.nodes[limits.gateways :][flawed]
    add = f"add {option('gateways')}"
    if (gateways[:, LOAD] > limits.gateway_capacity).any():
        remedy = f"{add}, or raise backhaul.gateway_mbit_per_s"
        return Reason("its gateway's own connection is full", remedy, "gateway-full")
    if (stations[flawed, HOPS] > limits.max_hops).any():
        return _hop_limit(f"no way of up to {limits.max_hops:g} hops to a gateway was found")
    if (gateways[:, LINKS] > limits.gateway_links).any() or (stations[:, LINKS] > limits.max_links).any():
        remedy = f"{add}, or raise backhaul.max_links or gateway_links"
        return Reason("no backhaul link is free for it", remedy, "too-many-links")
    if (hops[:, BLOCKED] > 0).any() or (hops[:, LENGTH] > limits.reaches[-1]).any():
        text = "no line of relays to a gateway was found that is in sight, outside the zones and under the ceiling"
        check = "check the gateway's height, which counts from the ground"
        return Reason(text, f"{check}; {add} in the open, or raise airspace.max_height_m", "no-relay-line")
    if flawed.any():
        return Reason("the backhaul on its way is full", f"{add}, or raise backhaul.gateway_links or reach", "hop-full")
    if state.flaws < TINY or not limits.channels:
        remedy = f"raise {option('effort')}, add a channel, or {add}"
        return Reason("the search found no network that serves it too", remedy, "search-missed")
    narrower = "give users a narrower antenna" if settings.radio.user_beamwidth_deg > 30 else "use lower side lobes"
    text = "a further station for it would interfere with others on its channel, or they with it"
    return Reason(text, f"add a channel (radio.channels), or {narrower}", "interference")
