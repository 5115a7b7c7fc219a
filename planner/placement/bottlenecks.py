"""Why a layout does not serve a user whom a station could cover, and what would help."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from planner.arrays import Bools, Ints
from planner.placement.annealing.state import BLOCKED, HOPS, LENGTH, LINKS, LOAD, NONE, TINY, TREE_FLAW, Limits, State
from planner.placement.bounds.network_bound import best_rate_mbit_per_s
from planner.placement.instance import Instance
from planner.placement.layout import Layout
from planner.placement.reasons import CROWDED_OUT, NO_PAIR, Reason
from planner.placement.search.moves import Rng, annealed, weigh
from planner.placement.search.whole import MOST_TRIALS, some_left_out, with_station_for
from planner.settings import Settings
from planner.wording import option

Losses = list[tuple[Bools, Reason]]
"""Groups of users, with why they are left out. The first that has a user holds for it."""

_SLOW_LINK = Reason(
    "no link that was found is fast enough for its demand, even from a station of its own",
    "lower its demand_mbit_per_s, use a faster radio, or let stations come nearer (airspace.min_height_m)",
    "slow-link",
)
_TRIALS_WHEN_FULL, _ALONE_WORK = 30, 1_000_000


def out_of_bounds(instance: Instance) -> Losses:
    """The users whom no network at all can serve."""
    limits, lower = instance.limits, "lower its demand_mbit_per_s"
    best_rate = best_rate_mbit_per_s(instance.lenient, instance.settings)
    text = f"it needs more than the {best_rate:,.0f} Mbit/s that the best link gives"
    remedy = f"{lower}, or use a faster radio; check too that links reach the SINR of the steps in radio.rates"
    causes = [(limits.demand > best_rate, Reason(text, remedy, "demand-over-link"))]
    if limits.gateways:
        most = min(limits.capacities[0], limits.gateway_capacity)
        text = f"it needs more than the {most:,.0f} Mbit/s that a backhaul link or a gateway carries"
        remedy = f"{lower}, or raise backhaul.reach or gateway_mbit_per_s"
        causes.append((limits.demand > most, Reason(text, remedy, "demand-over-backhaul")))

        away_m = KDTree(instance.fixed.points[: limits.gateways]).query(instance.problem.users[:, :3])[0]
        too_far = away_m > limits.max_hops * limits.reaches[-1] + instance.lenient.reach
        causes.append((too_far, _hop_limit(f"it is more than {limits.max_hops:g} hops from every gateway")))
    return causes


def _pads_in_use() -> Reason:
    return Reason("the pads within reach of it are too few", f"add to {option('pads')} near it", "fleet-limit")


def _hop_limit(text: str) -> Reason:
    return Reason(text, f"add {option('gateways')} nearer to it, or raise backhaul.max_hops", "too-many-hops")


def bottlenecks(instance: Instance, layout: Layout, too_few: Reason, rng: Rng) -> list[tuple[int, Reason]]:
    """For some of those who are left out, what breaks when a station is added for that user alone.

    Such a station is only roughly joined. So where the fleet has no room for it, that counts before what it breaks.
    """
    is_full, reasons = layout.flying >= instance.most_flying, []
    for user in some_left_out(instance, layout, _TRIALS_WHEN_FULL if is_full else MOST_TRIALS, rng).tolist():
        larger = with_station_for(instance, layout, user, rng)
        if not larger.served[user]:
            reason = NO_PAIR if instance.is_paired else CROWDED_OUT
        elif instance.is_network and _is_too_slow_alone(instance, larger, user):
            reason = _SLOW_LINK
        else:
            reason = _what_breaks(weigh(instance.limited_to(math.inf), larger), instance.limits, instance.settings)
            if reason.code != "gateway-full" and not instance.has_room_for(larger):
                reason = _pads_in_use() if not is_full and len(instance.short_of_pads(larger)) else too_few
        reasons.append((user, reason))
    return reasons


def like_the_nearest(instance: Instance, users: Ints, known: list[tuple[int, Reason]]) -> Losses:
    """Each of some users, with the reason of the nearest whose reason is known."""
    if not known:
        return []
    points, kinds = instance.problem.users[:, :3], list(dict.fromkeys(reason for _, reason in known))
    kind = np.full(len(points), NONE)
    nearest = KDTree(points[[user for user, _ in known]]).query(points[users])[1]
    kind[users] = np.array([kinds.index(reason) for _, reason in known])[nearest]
    kind[[user for user, _ in known]] = [kinds.index(reason) for _, reason in known]
    return [(kind == number, reason) for number, reason in enumerate(kinds)]


def _is_too_slow_alone(instance: Instance, layout: Layout, user: int) -> bool:
    """Whether its demand goes unmet even by a station of its own, moved at will, with no other on the air."""
    is_own = np.arange(len(layout.owners)) == user
    limits = instance.limits._replace(channels=0, gateways=0, aircraft=math.inf)
    alone = replace(instance, limits=limits, worth=100.0 * is_own)
    return annealed(alone, layout.serving(is_own).keeping(layout.owners[[user]]), _ALONE_WORK, 0).trouble > TINY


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
