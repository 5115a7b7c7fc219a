"""A reason and a remedy for everyone whom a layout leaves out."""

import math

import numpy as np

from planner.placement.bottlenecks import Losses, bottlenecks, like_the_nearest, out_of_bounds
from planner.placement.instance import Instance
from planner.placement.layout import Layout
from planner.placement.problem import Problem
from planner.placement.reasons import CROWDED_OUT, NO_PAIR, Diagnosis, Reason, fleet_limit, search_missed
from planner.placement.rules import ENDLESS, make_problem
from planner.placement.search.stages import Found
from planner.plan import Uncovered
from planner.wording import option

_CELLS_TRIED = 24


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
    if instance.options.method == "given":
        text = "no given station serves it, for want of range, beam, sight, airtime or backhaul"
        return [*losses, (left_out, Reason(text, "move or turn a station, or add one", "not-given"))]
    left_out = left_out & ~np.any([group for group, _ in losses], axis=0)

    needed = found.unlimited.flying if found.unlimited and not instance.is_paired else None
    too_few = fleet_limit(instance.options, with_relief=instance.is_paired, needed=needed)
    if found.unlimited and not instance.has_room_for(found.unlimited):
        losses.append((found.unlimited.served, too_few))
        left_out = left_out & ~found.unlimited.served
    if layout.flying >= instance.most_flying:  # these need no trial
        losses.append((is_wanted & (instance.is_cell | instance.is_plain), too_few))
        left_out = left_out & ~losses[-1][0]
    elif objections:
        losses.append((is_wanted, objections[0][1]))
        left_out = left_out & ~is_wanted

    diagnosis = Diagnosis(instance.problem, instance.site, instance.settings, _wider(instance))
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


def _wider(instance: Instance) -> list[tuple[Problem, Reason]]:
    """The problem with no limit on the battery, and then also wherever the zones cut the pads off."""
    battery, wider = instance.problem.battery, []
    nearer = f"add {option('pads' if instance.surveyed.pads else 'homes')} nearer to it"
    if battery.spare < math.inf:
        reach_m = battery.spare / battery.per_metre
        text = f"every position that covers it is beyond the battery's reach, about {reach_m:,.0f} m from the launch"
        shorter = (
            "mission.wind_slowdown_percent" if instance.is_paired else "mission.service_min or wind_slowdown_percent"
        )
        why = Reason(text, f"{nearer}, raise vehicle.endurance_min, or lower {shorter}", "battery-reach")
        wider.append((instance.problem._replace(battery=ENDLESS), why))
    if instance.site.has_zones:
        why = Reason("no route from home reaches a position that covers it", nearer, "no-route")
        wider.append((make_problem(instance.problem.users, instance.site, instance.settings), why))
    return wider
