"""A reason and a remedy for everyone whom a layout leaves out."""

import math

import numpy as np

from planner.arrays import Ints
from planner.coverage import judge_links, pose_rows
from planner.placement.bottlenecks import Losses, bottlenecks, like_the_nearest, out_of_bounds
from planner.placement.instance import Instance, true_poses
from planner.placement.layout import Layout
from planner.placement.problem import Problem
from planner.placement.reasons import CROWDED_OUT, NO_PAIR, Diagnosis, Reason, fleet_limit, search_missed
from planner.placement.rules import ENDLESS, make_problem
from planner.placement.search.stages import Found
from planner.plan import Uncovered
from planner.wording import option

_CELLS_TRIED = 24
_MISSES = (
    Reason(
        "it is out of range of every given station", "move a station nearer, or let the search add one", "out-of-range"
    ),
    Reason("no given station in range is within its view", "move a station, or widen its view", "outside-view"),
    Reason("ground or buildings hide it from the given stations in range", "move or raise a station", "hidden"),
    Reason("it is outside the beam of each given station that it sees", "turn a station, or add one", "outside-beam"),
    Reason(
        "a given station covers it, but lacks the room, the rate, the backhaul or the last margin to serve it",
        "move that station nearer, raise radio.max_users or channels, or add a station",
        "not-carried",
    ),
)


def uncovered(instance: Instance, layout: Layout, losses: Losses) -> tuple[Uncovered, ...]:
    """In the survey's order. Every user who is left out must be in one of the groups."""
    users = np.flatnonzero(~layout.served)
    users, ids = users[np.argsort(instance.order[users])], instance.surveyed.users.ids
    first = np.argmax([group[users] for group, _ in losses], axis=0)
    return tuple(Uncovered(ids[row], *losses[n][1]) for row, n in zip(instance.order[users], first, strict=True))


def unfinished(layout: Layout) -> Losses:
    text, remedy = "the search had not served it yet when this plan was taken", "let the search finish"
    return [(~layout.served, Reason(text, remedy, "unfinished"))]


def causes(found: Found, layout: Layout, objections: Losses) -> Losses:
    """For everyone who is left out. Of many, or of the cells of an area, each takes the reason of the nearest tried."""
    instance, rng = found.instance, np.random.default_rng([found.instance.options.seed, 8])
    left_out, is_wanted = ~layout.served, instance.worth > 0
    if not left_out.any():
        return [(left_out, CROWDED_OUT)]
    instance.progress("Explaining uncovered users", None)
    losses = [*out_of_bounds(instance), *objections]
    left_out = left_out & ~np.any([group for group, _ in losses], axis=0)
    # That the nadir method keeps the antenna straight down is no fault of the gimbal's.
    rules = instance.problem.rules._replace(pitch_max=math.radians(math.floor(instance.settings.vehicle.pitch_max_deg)))
    problem = instance.problem._replace(rules=rules)
    diagnosis = Diagnosis(problem, instance.site, instance.settings, _wider(instance, problem))
    if instance.options.method == "given":
        users = np.flatnonzero(left_out)
        whys = zip(users.tolist(), _nearest_misses(instance, layout, users), strict=True)
        return losses + like_the_nearest(
            instance, users, [(user, diagnosis.plain_cause(user) or why) for user, why in whys]
        )

    needed = found.unlimited.flying if found.unlimited and not instance.is_paired else None
    too_few = fleet_limit(instance.options, with_relief=instance.is_paired, needed=needed)
    if found.unlimited and not instance.has_room_for(found.unlimited) and not instance.sites:
        losses.append((found.unlimited.served, too_few))
        left_out = left_out & ~found.unlimited.served
    if layout.flying >= instance.most_flying:  # these need no trial
        losses.append((is_wanted & (instance.is_cell | instance.is_plain), too_few))
        left_out = left_out & ~losses[-1][0]
    elif objections:
        losses.append((is_wanted, objections[0][1]))
        left_out = left_out & ~is_wanted

    cells = np.flatnonzero(left_out & instance.is_cell)
    is_tried = left_out & ~instance.is_cell
    is_tried[rng.permutation(cells)[:_CELLS_TRIED]] = True
    known = bottlenecks(instance.wanting(is_tried), layout, too_few, rng)
    known = [
        (user, (diagnosis.obstacle(user) if why in (CROWDED_OUT, NO_PAIR) else None) or why) for user, why in known
    ]
    losses += like_the_nearest(instance, np.flatnonzero(left_out & is_wanted), known)

    known, missed = [], found.seed.missed if found.seed else search_missed()
    for user in np.flatnonzero(is_tried & ~is_wanted).tolist():
        instance.progress("Explaining uncovered users", None)
        known.append((user, diagnosis.obstacle(user) or missed))
    return [*losses, *like_the_nearest(instance, np.flatnonzero(left_out), known), (~layout.served, missed)]


def _nearest_misses(instance: Instance, layout: Layout, users: Ints) -> list[Reason]:
    """For each user, the first test of a link that the given station which passes most of them fails."""
    surveyed, passed = instance.surveyed, np.zeros(len(users), np.int64)
    for pose in true_poses(layout.poses[instance.limits.gateways :, 0], instance.site.frame):
        poses = np.repeat(pose_rows([pose]), len(users), axis=0)
        links = judge_links(poses, instance.order[users], surveyed.users, surveyed.site, instance.settings)
        tests = [links.snr_margin_db >= 0, links.view_margin_deg >= 0, links.in_sight, links.beam_margin_deg >= 0]
        passed = np.maximum(passed, np.cumprod(tests, axis=0).sum(axis=0))
    return [_MISSES[count] for count in passed.tolist()]


def _wider(instance: Instance, problem: Problem) -> list[tuple[Problem, Reason]]:
    """The problem with no limit on the battery, and then also wherever the zones cut the pads off."""
    battery, wider = problem.battery, []
    nearer = f"add {option('pads' if instance.surveyed.pads else 'homes')} nearer to it"
    if battery.spare < math.inf:
        reach_m = battery.spare / battery.per_metre
        text = f"every position that covers it is beyond the battery's reach, about {reach_m:,.0f} m from the launch"
        shorter = (
            "mission.wind_slowdown_percent" if instance.is_paired else "mission.service_min or wind_slowdown_percent"
        )
        why = Reason(text, f"{nearer}, raise vehicle.endurance_min, or lower {shorter}", "battery-reach")
        wider.append((problem._replace(battery=ENDLESS), why))
    if instance.site.has_zones:
        why = Reason("no route from home reaches a position that covers it", nearer, "no-route")
        wider.append((make_problem(instance.problem.users, instance.site, instance.settings), why))
    return wider
