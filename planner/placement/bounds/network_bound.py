"""What airtime, the limit on users and the hops add to the lower bound."""

import math

import numpy as np
from scipy.spatial import KDTree

from planner import radio
from planner.arrays import Floats
from planner.placement.problem import Rules
from planner.settings import Settings

_STRETCH = 1.001  # more than the map stretches any distance on a site


def best_rate_mbit_per_s(lenient: Rules, settings: Settings) -> float:
    """No link is faster: it has no interference, and is as short as the rules allow."""
    snr_db = radio.snr_db(settings.radio, lenient.nearest + lenient.drift) - settings.radio.margin_db
    return float(radio.rate_mbit_per_s(settings.radio, snr_db))


def least_shares(demand: Floats, heads: Floats, lenient: Rules, settings: Settings) -> Floats:
    """For each user, the least share of one station's airtime that it takes, and its share of the limit on users."""
    airtime = demand / max(best_rate_mbit_per_s(lenient, settings), 1e-9)
    return np.column_stack([airtime, heads / settings.radio.max_users])


def most_in_room(weight: Floats, shares: Floats, stations: float) -> float:
    """The most weight that so many stations have room for, if users could be split."""
    totals = [weight.sum()]
    for sizes in shares.T if stations < math.inf else ():
        order = np.argsort(sizes / np.maximum(weight, 1e-300), kind="stable")
        left = stations * (1 + 1e-9) - (np.cumsum(sizes[order]) - sizes[order])
        totals.append(weight[order] @ np.clip(left / np.maximum(sizes[order], 1e-300), 0, 1))
    return float(min(totals))


def with_hops(servers: int, users: Floats, gateways: Floats, lenient: Rules, settings: Settings) -> int:
    """A bound on the fleet, given one on the stations that have users.

    Measure every place by its distance from the nearest gateway. No hop changes that by more than its length, so the
    way to the farthest user has a station in every band one hop wide. Where no user is in range, that is a relay.
    """
    if not (len(gateways) and len(users)):
        return servers
    longest_m = _STRETCH * max(metres for metres, rate in settings.backhaul.reach if rate)
    first_m = longest_m - lenient.drift
    hop_m = max(longest_m - 2 * lenient.drift, 1e-3)
    away_m = np.sort(KDTree(gateways).query(users[:, :3])[0])
    chain = 1 + max(math.ceil((away_m[-1] - lenient.reach - first_m) / hop_m), 0)
    gaps_m = np.append(np.diff(away_m) - 2 * lenient.reach, away_m[0] - lenient.reach - first_m + hop_m)
    relays = int(np.maximum(np.ceil(gaps_m / hop_m) - 1, 0).sum())
    return max(chain, servers + relays)
