"""From users to stations that the fleet can reach, with every user accounted for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Ints
from planner.flight import Station
from planner.geodesy import LocalFrame
from planner.options import Options
from planner.placement.beams import Beams, beams_at
from planner.placement.cover.max_coverage import weight_of
from planner.placement.cover.search import search
from planner.placement.cover.spacing import assign, polish, separate
from planner.placement.effort import Deadline
from planner.placement.fleet_curve import fleet_curve
from planner.placement.methods import Choice, Task, choose
from planner.placement.problem import AZIMUTH, PITCH, Problem, X, lenient_rules, make_problem, map_users, straight_down
from planner.placement.reasons import Diagnosis, Reason
from planner.plan import FleetSize, GridProof, Uncovered
from planner.progress import Progress, silent
from planner.settings import Settings
from planner.site import Site
from planner.users import Users

Unreachable = Callable[[Sequence[Station]], Sequence[int]]
"""Which of these stations no flight can reach. The last call is for the stations that `place` returns."""

_AVOID_M = (4.0, 8.0, 15.0, 30.0)  # how far a station that cannot be reached is pushed, round by round


@dataclass(frozen=True)
class Placement:
    """Stations, those that serve the most weight first, and the ids of each one's users."""

    stations: tuple[Station, ...]
    served: tuple[tuple[str, ...], ...]
    uncovered: tuple[Uncovered, ...]
    lower_bound: int
    curve: tuple[FleetSize, ...]
    grid_proof: GridProof | None
    notes: tuple[str, ...]


def place(
    users: Users,
    site: Site,
    settings: Settings,
    options: Options,
    *,
    flyable: Site | None = None,
    unreachable: Unreachable = lambda stations: (),
    deadline: Deadline | None = None,
    progress: Progress = silent,
) -> Placement:
    """Place and aim a fleet. `flyable` is the site with its zones cut down to where routes can lead."""
    rows = map_users(users, site)
    order = np.argsort(rows[:, X], kind="stable")
    rows, weight, flyable = rows[order], users.weight[order], flyable or site
    worth = np.maximum(weight / (weight.max() or 1.0), 1e-6)  # a user of no weight is still worth covering

    problem, roomy = make_problem(rows, flyable, settings), make_problem(rows, flyable, settings, roomy=True)
    aimed = straight_down(problem) if options.method == "nadir" else problem
    task = Task(aimed, lenient_rules(rows, site, settings), site, worth, options, deadline or Deadline(), progress)
    choice = choose(task)

    progress("Spacing and aiming stations", None)
    chosen, fleet = max(
        ((f, _settle(task, roomy, f)) for f in choice.fleets), key=lambda pair: weight_of(pair[1], worth)
    )
    settled = fleet.covered(len(rows))
    fleet, stations = _make_reachable(task, fleet, unreachable)
    covered = fleet.covered(len(rows))

    more_uavs = "add a --pad for each further UAV" if options.pads == task.most else "raise --max-uavs"
    nearer = "add a --pad" if options.pads else "add a --home"
    losses: list[tuple[Bools, Reason]] = [
        (
            settled,
            ("no route reaches the stations found for it", f"{nearer} nearer to it, or raise airspace.max_height_m"),
        ),
        (
            chosen.covered(len(rows)),
            ("every position found for it is too near another station", "lower airspace.separation_m"),
        ),
        (
            choice.unlimited.covered(len(rows)),
            (f"the fleet is limited to {task.most}", f"{more_uavs}; {choice.unlimited.size} cover all who can be"),
        ),
    ]
    diagnosis, uncovered = Diagnosis(problem, site, settings), []
    for user in sorted(np.flatnonzero(~covered).tolist(), key=order.__getitem__):
        progress("Explaining uncovered users", None)
        reason = next((why for had, why in losses if had[user]), None) or diagnosis.obstacle(user) or choice.missed
        uncovered.append(Uncovered(users.ids[order[user]], *reason))

    lower_bound = _lower_bound(task, problem, choice, covered)
    larger = [choice.unlimited] if choice.unlimited.size > task.most else []
    return Placement(
        stations=stations,
        served=tuple(tuple(users.ids[row] for row in np.sort(order[fleet.group(b)])) for b in range(fleet.size)),
        uncovered=tuple(uncovered),
        lower_bound=lower_bound,
        curve=fleet_curve(fleet, larger, choice.pool, weight, worth),
        grid_proof=_grid_proof(choice, fleet, covered, lower_bound),
        notes=tuple(choice.notes),
    )


def _settle(task: Task, roomy: Problem, fleet: Beams) -> Beams:
    problem, seed = task.problem, task.seed
    fleet = separate(problem, fleet, task.most, seed)
    if task.options.method == "best":
        for _ in range(2):  # moving stations brings some users nearer to another one
            fleet = assign(problem, beams_at(problem, polish(problem, roomy, fleet, seed).poses))
        fleet = polish(problem, roomy, fleet, seed)
    return fleet


def _make_reachable(task: Task, fleet: Beams, unreachable: Unreachable) -> tuple[Beams, tuple[Station, ...]]:
    """Move stations that no flight reaches, and in the end give up on them."""
    problem, pushes = task.problem, list(_AVOID_M)
    while True:
        totals = [task.weight[fleet.group(beam)].sum() for beam in range(fleet.size)]
        fleet = fleet.pick(np.argsort(-np.array(totals), kind="stable"))
        stations = _stations(fleet, task.site.frame)
        stuck: Ints = np.array(unreachable(stations), np.int64)
        if not len(stuck):
            return fleet, stations
        if pushes:
            problem = problem.avoiding(fleet.poses[stuck, :3], pushes.pop(0))
            fleet = separate(problem, fleet, task.most, task.seed)
        else:
            fleet = fleet.pick(np.setdiff1d(np.arange(fleet.size), stuck))


def _stations(fleet: Beams, frame: LocalFrame) -> tuple[Station, ...]:
    places = frame.places(fleet.poses[:, :3])
    north_deg = frame.true_north_deg([p.lat for p in places], [p.lon for p in places])
    azimuth_deg = ((np.degrees(fleet.poses[:, AZIMUTH]) - north_deg) % 360).round(2) % 360
    pitch_deg = np.degrees(fleet.poses[:, PITCH]).round() + 0.0
    return tuple(map(Station, places, azimuth_deg.round(2).tolist(), pitch_deg.tolist()))


def _lower_bound(task: Task, problem: Problem, choice: Choice, covered: Bools) -> int:
    if choice.bound is not None and (covered >= choice.unlimited.covered(len(covered))).all():
        return choice.bound
    if not covered.any():
        return 0
    part = problem.part(np.flatnonzero(covered))
    return search(part, task.lenient, task.options.seed, task.deadline, task.progress, bound_only=True).bound


def _grid_proof(choice: Choice, fleet: Beams, covered: Bools, anywhere: int) -> GridProof | None:
    """The proof speaks of the users that the grid covers, so it lapses if any of them was lost."""
    if choice.grid_bound is None or (covered < choice.unlimited.covered(len(covered))).any():
        return None
    step_m, bound = choice.grid_bound[0], max(choice.grid_bound[1], anywhere)
    return GridProof(step_m, bound, optimal=fleet.size <= bound)
