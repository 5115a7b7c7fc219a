"""The network's rules in the form that compiled code reads. They are a little stricter than `planner.network`."""

import math

import numpy as np

from planner import radio
from planner.arrays import Floats
from planner.placement.annealing.state import QUICK_SWING, Antenna, Limits
from planner.placement.problem import BALL, Problem
from planner.placement.rules import MAX_REACH_M
from planner.radio.rates import HIGHEST_SINR_DB, LOWEST_SINR_DB
from planner.settings import Radio, Settings

NEPERS_PER_DB = math.log(10) / 10
_FORMULA_STEP_DB = 0.1


def needs_network(demand: Floats, settings: Settings, gateways: int) -> bool:
    """Whether a user who is covered may still go unserved."""
    return bool(gateways or demand.any() or min(settings.radio.channels, settings.radio.max_users) < math.inf)


def make_limits(problem: Problem, demand: Floats, heads: Floats, settings: Settings, gateways: int) -> Limits:
    rules, access, backhaul = problem.rules, settings.radio, settings.backhaul
    thresholds_db, rates = _rising_rates(access)
    signal_db, absorbed_db_per_m = radio.fall_off(access)
    interference_db, far_db_per_m, far_from_m = radio.interference_fall_off(access)
    distances_m = np.geomspace(1, 1e6, 300)
    levels_db = interference_db - 20 * np.log10(distances_m) - far_db_per_m * np.maximum(distances_m - far_from_m, 0)
    wobble = math.radians(access.beamwidth_deg / 2) - rules.half_beam
    stretch = max(min(radio.range_m(access), MAX_REACH_M) / (rules.reach + rules.drift), 1.0)

    hops = sorted((metres, rate) for metres, rate in backhaul.reach if rate)
    hops = [(metres, rate) for n, (metres, rate) in enumerate(hops) if all(rate > far for _, far in hops[n + 1 :])]
    reaches_m, capacities = np.array(hops, dtype=np.float64).T.copy()
    usual_share = float(demand.mean() / rates[-1])
    relative = (demand + 0.1 * demand.mean() + 1e-9) / (1.1 * demand.mean() + 1e-9)
    return Limits(
        demand=demand,
        heads=heads,
        rate_worth=relative * (0.01 + min(usual_share, 0.1)),
        thresholds=10 ** (thresholds_db / 10),
        slowness=1 / rates,
        signal=10 ** ((signal_db - access.margin_db) / 10),
        absorption=absorbed_db_per_m * NEPERS_PER_DB,
        stretch=stretch,
        interference=1.002 * stretch**2 * 10 ** (interference_db / 10),
        far_absorption=far_db_per_m * NEPERS_PER_DB,
        far_from=far_from_m,
        horizon=float(distances_m[np.count_nonzero(levels_db[:-1] > -30)] + problem.users[:, BALL].max()),
        noise=1.02 if access.channels < math.inf else 1.0,
        wobble=wobble,
        beam=_antenna(access.beamwidth_deg, access.side_lobe_db, wobble),
        user_beam=_antenna(access.user_beamwidth_deg, access.side_lobe_db * (access.user_beamwidth_deg < 360), 0.0),
        blocked=10 ** (-access.blocked_loss_db / 10),
        channels=int(min(access.channels, 2**31)) if access.channels < math.inf else 0,
        max_users=float(access.max_users),
        airtime_cost=1 / max(usual_share, 0.05),
        gateways=gateways,
        reaches=reaches_m / stretch,
        capacities=capacities,
        hop_wavelength=radio.wavelength_m(backhaul),
        max_links=float(backhaul.max_links),
        max_hops=float(backhaul.max_hops),
        gateway_links=float(backhaul.gateway_links),
        gateway_capacity=float(backhaul.gateway_mbit_per_s),
        burdens=np.zeros(1),
        burden_step=1.0,
        aircraft=math.inf,
        links_idle=False,
    )


def _rising_rates(access: Radio) -> tuple[Floats, Floats]:
    """The thresholds at which the rate rises, and those rates. The formula becomes a fine table under its curve."""
    steps = round((HIGHEST_SINR_DB - LOWEST_SINR_DB) / _FORMULA_STEP_DB)
    thresholds_db = np.unique([db for db, _ in access.rates] or np.linspace(LOWEST_SINR_DB, HIGHEST_SINR_DB, steps + 1))
    rates = radio.rate_mbit_per_s(access, thresholds_db)
    rises = np.diff(rates, prepend=0) > 0
    return thresholds_db[rises].astype(np.float64), rates[rises]


def _antenna(width_deg: float, side_lobe_db: float, wobble: float) -> Antenna:
    curve, floor = 12 * NEPERS_PER_DB / math.radians(width_deg) ** 2, side_lobe_db * NEPERS_PER_DB
    edge = math.sqrt(floor / curve) + wobble + QUICK_SWING
    return Antenna(curve, floor, math.cos(edge) if edge < math.pi else -2.0)
