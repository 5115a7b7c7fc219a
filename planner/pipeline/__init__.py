"""From a survey and its site files to a judged plan."""

from collections.abc import Callable
from dataclasses import replace

from planner.findings import Finding
from planner.options import Options
from planner.pipeline.instance import Instance
from planner.pipeline.one_wave import plan_one_wave
from planner.placement.effort import Deadline
from planner.plan import Plan, with_masts
from planner.progress import Progress, silent
from planner.routing import launch_levels, require_usable_pads
from planner.routing.battery import battery_reach_m
from planner.settings import Settings
from planner.site import Surveyed
from planner.wording import option


def make_plan(
    surveyed: Surveyed,
    settings: Settings,
    options: Options,
    progress: Progress = silent,
    excused: Callable[[], float] = lambda: 0.0,
) -> Plan:
    """Place, route and then judge a fleet with the same rules as `check`. What fails is in `Plan.faults`.

    `excused` gives the seconds, such as those spent compiling, that do not count against the time limit.
    """
    deadline = Deadline(options.time_limit_s, excused)
    if surveyed.pads:
        require_usable_pads(surveyed.pads, with_masts(surveyed.site, surveyed.gateways), settings)
        options = replace(options, pads=len(surveyed.pads))
    levels = launch_levels(surveyed.users, surveyed.site, settings, surveyed.homes, surveyed.pads)
    surveyed = replace(surveyed, site=replace(surveyed.site, pad_levels=levels))
    instance = Instance(surveyed, settings, options, deadline, progress)
    if not settings.mission.relief:
        return plan_one_wave(instance)
    from planner.pipeline.relief import merit, plan_with_relief  # other plans need not wait for this to load

    # Where one battery can do, relief may still be the only way to those who are far off.
    plain = plan_one_wave(instance) if battery_reach_m(settings, 60 * settings.mission.service_min) else None
    if plain and not plain.faults and not plain.uncovered:
        return plain
    relieved = plan_with_relief(instance)
    if plain and not plain.faults and not (relieved and merit(relieved.plan) > merit(plain)):
        return plain
    if relieved:
        return relieved.kept_apart()
    plain = plain or plan_one_wave(instance)
    text = "no rota was found that keeps every station filled, so this plan has one sortie for each"
    cure = (
        f"raise vehicle.endurance_min (a rota needs less than one such flight), add {option('homes')} nearer to the "
        "users, or lower mission.start_tolerance_s, wind_slowdown_percent or airspace.separation_m"
    )
    return replace(plain, faults=(Finding("no-rota", text, remedy=cure), *plain.faults))
