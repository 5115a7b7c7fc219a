"""From a survey and its site files to a judged plan."""

import math
from collections.abc import Callable
from dataclasses import replace

from planner.findings import Finding
from planner.options import Options
from planner.pipeline.flights import OneWave, Rota
from planner.placement import Instance, Placement, make_instance, offer_draft, place
from planner.placement.effort import Deadline
from planner.placement.search.stages import MOST_RUNGS
from planner.plan import Plan, with_masts
from planner.progress import Progress, Signal, silent
from planner.routing import launch_levels, reachable_area, require_usable_pads
from planner.settings import Settings
from planner.site import Surveyed
from planner.vehicle.battery import Travel
from planner.wording import option


class _StoppedError(Exception):
    """Unwinds a search that was cancelled while a fit plan was in hand."""


def make_plan(
    surveyed: Surveyed,
    settings: Settings,
    options: Options,
    progress: Progress = silent,
    excused: Callable[[], float] = lambda: 0.0,
    *,
    start: Plan | None = None,
    on_plan: Callable[[Plan], object] | None = None,
    cancel: Signal | None = None,
) -> Plan:
    """Place, route and then judge a fleet with the same rules as `check`. What fails is in `Plan.faults`.

    `excused` gives the seconds, such as those spent compiling, that do not count against the time limit. The search
    keeps what it can of a `start`. `on_plan` is given each better plan that is fit to fly, before the last.
    """
    deadline, drafts = Deadline(options.time_limit_s, excused, cancel), list[Plan]()

    def report(stage: str, done: float | None) -> None:
        # A small fleet is soon filled up in a hurry, and its first drafts fly only a part of it.
        if drafts and options.most_uavs > MOST_RUNGS and cancel is not None and cancel.is_set():
            raise _StoppedError
        progress(stage, done)

    def offer(plan: Plan) -> None:
        if on_plan and not plan.faults and plan.covered and (not drafts or merit(plan) > merit(drafts[0])):
            drafts[:] = [plan]
            on_plan(plan)

    if surveyed.pads:
        require_usable_pads(surveyed.pads, with_masts(surveyed.site, surveyed.masts), settings)
        options = replace(options, pads=len(surveyed.pads))
    levels = launch_levels(surveyed.users, surveyed.site, settings, surveyed.homes, surveyed.pads)
    surveyed = replace(surveyed, site=replace(surveyed.site, pad_levels=levels))
    reachable = reachable_area(surveyed.site, settings, surveyed.pads or surveyed.homes)

    def planned(flights: type[OneWave]) -> Plan | None:
        def instance_of(surveyed: Surveyed) -> Instance:
            given = surveyed, settings, options, deadline, report
            return make_instance(*given, reachable=reachable, is_paired=flights is Rota)

        return _searched(instance_of, surveyed, flights, start, offer if on_plan else None)

    try:
        plan = _with_or_without_relief(planned, settings)
    except _StoppedError:
        deadline.cut_in, plan = True, drafts[0]
    if not deadline.cut_in:
        return plan
    plan = max([plan, *drafts], key=merit)
    text = "the search was cut short, so a better plan may exist, and this one may differ between runs"
    return replace(plan, warnings=(Finding("cut-short", text), *plan.warnings))


def merit(plan: Plan) -> tuple[float, ...]:
    """Of two plans for one job, the better has the higher. Weights are rounded, as areas may be in other cells."""
    served = plan.users.weight[plan.served].sum() / (plan.users.weight.sum() or 1)
    left_out = sum(not plan.users.is_cell[row] for row in plan.users.rows([user.id for user in plan.uncovered]))
    fleet = len(plan.fleet) - plan.own_airspace * 1.5  # own airspace is worth one more aircraft
    return not plan.faults, -len(plan.required_unserved), round(served, 9), -left_out, -fleet, -len(plan.rota)


def _with_or_without_relief(planned: Callable[[type[OneWave]], Plan | None], settings: Settings) -> Plan:
    """Where one battery can do, relief may still be the only way to those who are far off."""
    fits_one_battery = Travel.of(settings, with_relief=False).spare_s >= 0
    plain = planned(OneWave) if fits_one_battery or not settings.mission.relief else None
    is_short = not plain or plain.faults or any(user.code == "battery-reach" for user in plain.uncovered)
    if plain and not (settings.mission.relief and is_short):
        return plain
    relieved = planned(Rota) if 0 <= Travel.of(settings, with_relief=True).spare_s < math.inf else None
    if found := [plan for plan in (plain, relieved) if plan and (plan is relieved or not plan.faults)]:
        return max(found, key=merit)
    plain = plain or planned(OneWave)
    assert plain is not None
    text = "no rota was found that keeps every station filled, so this plan has one sortie for each"
    cure = (
        f"raise vehicle.endurance_min (a rota needs less than one such flight), add {option('homes')} nearer to the "
        "users, or lower mission.start_tolerance_s, wind_slowdown_percent or airspace.separation_m"
    )
    return replace(plain, faults=(Finding("no-rota", text, remedy=cure), *plain.faults)) if plain.rota else plain


def _searched(
    instance_of: Callable[[Surveyed], Instance],
    surveyed: Surveyed,
    kind: type[OneWave],
    start: Plan | None,
    offer: Callable[[Plan], None] | None,
) -> Plan | None:
    instance, laid = instance_of(surveyed), None
    flights = kind(instance)

    def draft(placement: Placement) -> None:
        if offer and (plan := flights.plan(placement)):
            offer(plan)

    if offer and not start:
        offer_draft(instance, flights.route, draft)
    if kind is OneWave and instance.can_be_tiled:
        from planner.placement.tiling import tile  # other plans need not wait for this to load
        from planner.site.cells import cut_again

        search = instance.settings, instance.options, instance.deadline, instance.progress
        if tiling := tile(surveyed.users, surveyed.areas, surveyed.site, *search):
            users, areas = cut_again(surveyed.users, surveyed.areas, tiling.squares, surveyed.site)
            instance, laid = instance_of(replace(surveyed, users=users, areas=areas)), tiling.poses
            flights = kind(instance)
    return flights.plan(place(instance, flights.route, draft if offer else None, earlier=start, laid=laid))
