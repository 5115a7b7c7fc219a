"""From users to stations that the fleet can reach, with every user accounted for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from planner.arrays import Bools, Floats, Ints
from planner.flight import Pose
from planner.geodesy import GeoPoint, LocalFrame
from planner.network import Uplink
from planner.network.service import demands_mbit_per_s
from planner.options import Options
from planner.placement.beams import Beams, beams_at
from planner.placement.bounds.network_bound import least_shares, with_hops
from planner.placement.cover.max_coverage import weight_of
from planner.placement.cover.spacing import assign, polish, separate
from planner.placement.effort import Deadline
from planner.placement.fleet_curve import fleet_curve
from planner.placement.methods import Choice, Inputs, choose
from planner.placement.networking.limits import needs_network
from planner.placement.problem import (
    AZIMUTH,
    OWN_SPREAD,
    PITCH,
    SPREAD,
    Problem,
    X,
    Z,
    lenient_rules,
    make_problem,
    map_users,
    straight_down,
)
from planner.placement.reasons import CROWDED_OUT, Diagnosis, Reason
from planner.plan import FleetSize, GridProof, Uncovered
from planner.progress import Progress, silent
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.wording import option

if TYPE_CHECKING:  # a plan with no network need not wait for its code to load
    from planner.placement.networking.network_placer import NetworkPlacer

Unreachable = Callable[[Sequence[Pose]], Sequence[int]]
"""Which of these stations no flight can reach. The last call is for the stations that `place` returns."""

_AVOID_M = (4.0, 8.0, 15.0, 30.0)  # how far a station that cannot be reached is pushed, round by round


@dataclass(frozen=True)
class Placement:
    """Stations, those that serve the most weight first, and the ids of each one's users."""

    stations: tuple[Pose, ...]
    served: tuple[tuple[str, ...], ...]
    uncovered: tuple[Uncovered, ...]
    lower_bound: int
    curve: tuple[FleetSize, ...]
    grid_proof: GridProof | None
    notes: tuple[str, ...]
    channels: tuple[int | None, ...]
    uplinks: tuple[Uplink | None, ...]
    """A station is named by its place here, from 1."""


@dataclass(frozen=True)
class _Outcome:
    """A fleet that can be reached. `losses` are groups of users with why they were lost; the first that fits holds."""

    fleet: Beams
    losses: list[tuple[Bools, Reason]]
    curve: tuple[FleetSize, ...]


def place(
    users: Users,
    site: Site,
    settings: Settings,
    options: Options,
    *,
    gateways: Sequence[GeoPoint] = (),
    flyable: Sequence[tuple[Site, Reason]] = (),
    unreachable: Unreachable = lambda stations: (),
    deadline: Deadline | None = None,
    progress: Progress = silent,
    start: Floats | None = None,
    too_few: Reason | None = None,
) -> Placement:
    """Place and aim a fleet.

    `flyable` has the site with its zones cut down, ever further, to where flights can lead, and why each cut was made.
    `start` is as in `Inputs`. `too_few` says why the fleet is limited, if the options alone do not.
    """
    rows = map_users(users, site)
    order = np.argsort(rows[:, X], kind="stable")
    rows, weight, allowed = rows[order], users.weight[order], flyable[-1][0] if flyable else site
    worth = np.maximum(weight / (weight.max() or 1.0), 1e-6)  # a user of no weight is still worth covering

    demand, antennas = demands_mbit_per_s(users, settings)[order], site.frame.map_points(tuple(gateways))
    lenient, heads = lenient_rules(rows, settings), users.heads[order]
    problem = station_problem(rows, allowed, settings, antennas)
    aimed = aimed_for(options, problem)
    roomy = [aimed_for(options, each) for each in roomy_problems(rows, allowed, settings, antennas)]
    shares = least_shares(demand, heads, lenient, settings)
    inputs = Inputs(aimed, lenient, site, worth, shares, options, deadline or Deadline(), progress, start)
    network = None
    if needs_network(demand, settings, len(gateways)):
        from planner.placement.networking.network_placer import NetworkPlacer

        # The network is found whole, and only then cut down to the limit on the fleet.
        whole = replace(inputs, options=replace(options, max_uavs=None, pads=None))
        choice = choose(whole)
        cover = _settle(whole, roomy, choice.fleets[0])
        network = NetworkPlacer(whole, roomy[0], cover, demand, heads, antennas, settings, options.most_uavs)
        outcome = _serve(inputs, network, choice, unreachable, weight, too_few)
    else:
        choice = choose(inputs)
        outcome = _cover(inputs, roomy, choice, unreachable, weight, too_few)
    fleet = outcome.fleet
    covered = fleet.covered(len(rows))

    diagnosis, uncovered = Diagnosis(problem, site, settings, flyable), []
    for user in sorted(np.flatnonzero(~covered).tolist(), key=order.__getitem__):
        progress("Explaining uncovered users", None)
        lost_to = next((why for had, why in outcome.losses if had[user]), None)
        uncovered.append(Uncovered(users.ids[order[user]], *(lost_to or diagnosis.obstacle(user) or choice.missed)))

    lower_bound = with_hops(_lower_bound(inputs, problem, choice, covered), rows[covered], antennas, lenient, settings)
    return Placement(
        stations=stations_of(fleet, site.frame),
        served=tuple(tuple(users.ids[row] for row in np.sort(order[fleet.group(b)])) for b in range(fleet.size)),
        uncovered=tuple(uncovered),
        lower_bound=lower_bound,
        curve=outcome.curve,
        grid_proof=None if network else _grid_proof(choice, fleet, covered, lower_bound),
        notes=tuple(choice.notes),
        channels=network.channels if network else (None,) * fleet.size,
        uplinks=network.uplinks if network else (None,) * fleet.size,
    )


def station_problem(rows: Floats, site: Site, settings: Settings, antennas: Floats, roomy: bool = False) -> Problem:
    """Stations keep from a gateway's mast as from a building, which a sphere at each metre of it ensures."""
    problem = make_problem(rows, site, settings, roomy=roomy)
    for antenna, ground_m in zip(antennas, site.ground_alt_m(antennas), strict=True):
        mast = np.linspace([*antenna[:2], ground_m], antenna, int(antenna[Z] - ground_m) + 2)
        problem = problem.avoiding(mast, problem.rules.obstacle_clearance + 1.0)
    return problem


def roomy_problems(rows: Floats, site: Site, settings: Settings, antennas: Floats) -> list[Problem]:
    """Ever better places for a station: with room for the hover error, and then over no building of assumed height."""
    sites = [site]
    if assumed := [building.footprint for building in site.buildings if building.assumed]:
        outside = shapely.union_all([site.zones.outside, *assumed])
        sites.append(replace(site, zones=replace(site.zones, outside=outside)))
    return [station_problem(rows, each, settings, antennas, roomy=True) for each in sites]


def aimed_for(options: Options, problem: Problem) -> Problem:
    return straight_down(problem) if options.method == "nadir" else problem


def _cover(
    inputs: Inputs,
    roomy: Sequence[Problem],
    choice: Choice,
    unreachable: Unreachable,
    weight: Floats,
    too_few: Reason | None,
) -> _Outcome:
    """Where every user who is covered is served."""
    count = len(weight)
    settled = ((chosen, _settle(inputs, roomy, chosen)) for chosen in choice.fleets)
    chosen, spaced = max(settled, key=lambda pair: weight_of(pair[1], inputs.weight))

    def heaviest_first(beams: Beams) -> Beams:
        totals = [inputs.weight[beams.group(beam)].sum() for beam in range(beams.size)]
        return beams.pick(np.argsort(-np.array(totals), kind="stable"))

    def move(fleet: Beams, stuck: Ints, problem: Problem | None) -> Beams:
        if problem is None:
            return fleet.pick(np.setdiff1d(np.arange(fleet.size), stuck))
        return heaviest_first(separate(problem, fleet, inputs.most, inputs.seed))

    fleet = _make_reachable(inputs, heaviest_first(spaced), unreachable, move)
    losses = [
        (spaced.covered(count), _no_route(inputs.options)),
        (chosen.covered(count), CROWDED_OUT),
        (choice.unlimited.covered(count), too_few or _too_few(inputs.options, choice.unlimited.size)),
    ]
    larger = [choice.unlimited] if choice.unlimited.size > inputs.most else []
    return _Outcome(fleet, losses, fleet_curve(fleet, larger, choice.pool, weight, inputs.weight))


def _serve(
    inputs: Inputs,
    network: "NetworkPlacer",
    choice: Choice,
    unreachable: Unreachable,
    weight: Floats,
    too_few: Reason | None,
) -> _Outcome:
    """Where rates, channels or backhaul bind."""
    count, options = len(weight), inputs.options
    wanted, needed = network.fleet, network.stations_needed
    fleet = _make_reachable(inputs, wanted, unreachable, lambda _, stuck, problem: network.move(stuck, problem))
    losses = [
        (wanted.covered(count), _no_route(options)),
        (network.unlimited.owners >= 0, too_few or _too_few(options, needed)),
        *network.obstacles(),
        (choice.unlimited.covered(count), CROWDED_OUT),
    ]
    return _Outcome(fleet, losses, network.curve(weight))


def _no_route(options: Options) -> Reason:
    remedy = f"add {option('pads' if options.pads else 'homes')} nearer to it, or raise airspace.max_height_m"
    return Reason("no route reaches the stations found for it", remedy, "no-route")


def _too_few(options: Options, needed: int) -> Reason:
    by_pads = options.pads == options.most_uavs
    cure = f"add to {option('pads')} for each further aircraft" if by_pads else f"raise {option('max_uavs')}"
    return Reason(
        f"the fleet is limited to {options.most_uavs}", f"{cure}; {needed} cover all who can be", "fleet-limit"
    )


def _settle(inputs: Inputs, roomy: Sequence[Problem], fleet: Beams) -> Beams:
    inputs.progress("Spacing and aiming stations", None)
    problem, seed = inputs.problem, inputs.seed
    fleet = separate(problem, fleet, inputs.most, seed)
    if inputs.options.method == "best":
        for _ in range(2):  # moving stations brings some users nearer to another one
            fleet = assign(problem, beams_at(problem, polish(problem, roomy[0], fleet, seed).poses))
        for better in roomy:
            fleet = polish(problem, better, fleet, seed)
    return fleet


def _make_reachable(
    inputs: Inputs, fleet: Beams, unreachable: Unreachable, move: Callable[[Beams, Ints, Problem | None], Beams]
) -> Beams:
    """Have stations that no flight reaches moved, under ever stricter problems, and in the end, under none, dropped."""
    problem, pushes = inputs.problem, list(_AVOID_M)
    while len(stuck := np.array(unreachable(stations_of(fleet, inputs.site.frame)), np.int64)):
        if pushes:
            problem = problem.avoiding(fleet.poses[stuck, :3], pushes.pop(0))
            fleet = move(fleet, stuck, problem)
        else:
            fleet = move(fleet, stuck, None)
    return fleet


def stations_of(fleet: Beams, frame: LocalFrame) -> tuple[Pose, ...]:
    places = frame.places(fleet.poses[:, :3])
    north_deg = frame.true_north_deg([p.lat for p in places], [p.lon for p in places])
    azimuth_deg = ((np.degrees(fleet.poses[:, AZIMUTH]) - north_deg) % 360).round(2) % 360
    pitch_deg = np.degrees(fleet.poses[:, PITCH]).round() + 0.0
    return tuple(map(Pose, places, azimuth_deg.round(2).tolist(), pitch_deg.tolist()))


def _lower_bound(inputs: Inputs, problem: Problem, choice: Choice, covered: Bools) -> int:
    if inputs.has_cells and covered.any():
        return _bound_with_cells(inputs, problem, covered)
    if choice.bound is not None and (covered >= choice.unlimited.covered(len(covered))).all():
        return choice.bound
    if not covered.any():
        return 0
    members = np.flatnonzero(covered)
    return inputs.solve(problem.part(members), members, bound_only=True).bound


def _bound_with_cells(inputs: Inputs, problem: Problem, covered: Bools) -> int:
    """Whatever serves the cells also serves their middles, and the proof needs only a sample of those."""
    is_cell = ~np.isnan(problem.users[:, OWN_SPREAD])
    cells = np.flatnonzero(covered & is_cell)
    squares = problem.users[cells, :2] // (inputs.lenient.reach * inputs.lenient.beam_sin / 2)
    members = np.union1d(cells[np.unique(squares, axis=0, return_index=True)[1]], np.flatnonzero(covered & ~is_cell))
    part = problem.part(members)
    points = part.users.copy()
    points[is_cell[members], SPREAD:OWN_SPREAD] = 0
    proven = inputs.solve(part._replace(users=points), members, bound_only=True)
    return max(proven.bound, math.ceil(inputs.shares[covered].sum(axis=0).max() - 1e-6))


def _grid_proof(choice: Choice, fleet: Beams, covered: Bools, anywhere: int) -> GridProof | None:
    """The proof speaks of the users that the grid covers, so it lapses if any of them was lost."""
    if choice.grid_bound is None or (covered < choice.unlimited.covered(len(covered))).any():
        return None
    step_m, bound = choice.grid_bound[0], max(choice.grid_bound[1], anywhere)
    return GridProof(step_m, bound, optimal=fleet.size <= bound)
