"""From a survey and its site files to a judged plan."""

from collections.abc import Callable
from dataclasses import replace

from planner.flight import Duty
from planner.options import Options
from planner.pipeline.job import Job
from planner.pipeline.one_wave import plan_one_wave
from planner.placement.effort import Deadline
from planner.plan import Plan, with_masts
from planner.progress import Progress, silent
from planner.routing import require_usable_pads
from planner.routing.battery import battery_reach_m
from planner.settings import Settings
from planner.site import Placed

_NO_ROTA = (
    "no rota was found that keeps every station filled, so this plan has one flight for each; raise "
    "vehicle.endurance_min (a rota needs less than one such flight), add a --home nearer to the users, or lower "
    "mission.start_tolerance_s, wind_slowdown_percent or airspace.separation_m"
)


def make_plan(
    placed: Placed,
    settings: Settings,
    options: Options,
    progress: Progress = silent,
    excused: Callable[[], float] = lambda: 0.0,
) -> Plan:
    """Place, route and then judge a fleet with the same rules as `check`. What fails is in `Plan.faults`.

    `excused` gives the seconds, such as those spent compiling, that do not count against the time limit.
    """
    deadline = Deadline(options.time_limit_s, excused)
    if placed.pads:
        require_usable_pads(placed.pads, with_masts(placed.site, placed.gateways), settings)
        options = replace(options, pads=len(placed.pads))
    job = Job(placed, settings, options, deadline, progress)
    if not settings.mission.relief:
        return plan_one_wave(job)
    from planner.pipeline.relief import merit, plan_with_relief  # other plans need not wait for this to load

    # Where one battery can do, relief may still be the only way to those who are far off.
    plain = plan_one_wave(job) if battery_reach_m(settings, 60 * settings.mission.service_min) else None
    if plain and not plain.faults and not plain.uncovered:
        return _as_rota(plain)
    if plans := [plan for plan in (plain and not plain.faults and _as_rota(plain), plan_with_relief(job)) if plan]:
        return max(plans, key=merit)
    plain = plain or plan_one_wave(job)
    return replace(plain, faults=(_NO_ROTA, *plain.faults))


def _as_rota(plan: Plan) -> Plan:
    return replace(plan, sorties=tuple(replace(uav, duty=Duty(uav.id, uav.id)) for uav in plan.uavs))
