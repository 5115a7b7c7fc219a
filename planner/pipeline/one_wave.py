"""A plan in which each station has one flight, on one battery."""

import math

from planner.pipeline.job import Job, flyable, judged
from planner.plan import Plan
from planner.routing.battery import battery_reach_m, shorter_reach_m

_MOST_RETREATS = 3


def plan_one_wave(job: Job) -> Plan:
    job = job.tiled()

    def within(reach_m: float) -> Plan:
        placement, routed = job.place(flyable(job.placed, job.settings, reach_m))
        flights = [flight for station in routed.order if (flight := routed.flights[station])]
        return judged(job, placement, routed.order, flights, (), routed.warnings)

    reach_m = battery_reach_m(job.settings, 60 * job.settings.mission.service_min) if job.has_launch else 0.0
    first = plan = within(reach_m or math.inf)
    # That reach is of the plainest flight. Where climbs, detours or waits cost more, stations must stay nearer.
    for _ in range(_MOST_RETREATS if reach_m else 0):
        reach_m = shorter_reach_m((uav.flight for uav in plan.uavs), job.settings)
        if not 0 < reach_m < math.inf:
            break
        plan = within(reach_m)
    return plan if plan.uavs and not plan.faults else first
