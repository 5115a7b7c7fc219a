"""Whole networks, against placing the stations first and joining them afterwards."""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

import hoverlink
from benchmarks.command import Measured, run_plans
from benchmarks.scenarios import FRAME, on_the_ground, villages
from benchmarks.tables import print_header, print_row
from planner.settings import Demand, Radio, Settings, Vehicle
from planner.survey import Survey
from planner.wording import counted

RATES = ((4.5, 67.5), (5.5, 260), (9, 645), (14, 1030), (18, 1800))
RADIO = Radio(
    frequency_ghz=60.48, bandwidth_mhz=1760, noise_figure_db=10, user_gain_db=15, user_beamwidth_deg=20, margin_db=3,
    min_snr_db=9, channels=4, max_users=32, rates=RATES,
)  # fmt: skip
NETWORK = Settings(radio=RADIO, vehicle=Vehicle(endurance_min=math.inf), users=Demand(2))
GATEWAY = ("--gateway", f"{FRAME.lat},{FRAME.lon}")


def compare_networks(seeds: int) -> None:
    sparse = [villages(15, seed) for seed in range(seeds)]
    run_plans([villages(2, 0)], NETWORK, *GATEWAY)  # so that no row pays for compiling
    print_header()
    case = f"{seeds} × 15 villages, one gateway"
    print_row(case, "place, then join", _place_then_join(sparse))
    print_row(case, "best", run_plans(sparse, NETWORK, *GATEWAY))
    heavy = replace(NETWORK, users=Demand(100))
    dense = [on_the_ground(150, 100, seed) for seed in range(seeds)]
    print_row(f"{seeds} × 150 over 100 m, 100 Mbit/s each", "best", run_plans(dense, heavy))
    print_row("2,000 over 300 m, 32 to a station", "best", run_plans([on_the_ground(2000, 300, 0)], NETWORK))


def compare_network_sizes(most: int) -> None:
    """The paper's density of users, with a gateway in each square kilometre."""
    run_plans([villages(2, 0)], NETWORK, *GATEWAY)
    print_header()
    for users in (10**power for power in range(2, len(str(most)))):
        side_m, across = 100 * math.sqrt(users), round(math.sqrt(users) / 10)
        middles = (np.argwhere(np.ones((across, across))) + 0.5) * side_m / across
        gateways = [f"--gateway={lat},{lon}" for lat, lon in zip(*FRAME.from_map(middles), strict=True)]
        survey = villages(users // 10, 0, people=10, region_m=(0, side_m))
        print_row(
            f"{users:,} users, {counted(len(gateways), 'gateway')}", "best", run_plans([survey], NETWORK, *gateways)
        )


def _place_then_join(surveys: list[Survey]) -> Measured:
    """Stations planned with no gateway, and the fewest relays that a spanning tree of straight lines needs."""
    hop_m = max(metres for metres, _ in NETWORK.backhaul.reach) - 2 * NETWORK.vehicle.position_error_m
    covered = uavs = 0
    for survey in surveys:
        plan = hoverlink.plan(survey, settings=NETWORK)
        points = np.vstack([[0, 0, 3], FRAME.map_points([station.pose.position for station in plan.stations])])
        hops = minimum_spanning_tree(np.ceil(cdist(points, points) / hop_m)).sum()
        covered, uavs = covered + plan.covered, uavs + round(hops)
    return Measured(covered, uavs, None, None, None)
