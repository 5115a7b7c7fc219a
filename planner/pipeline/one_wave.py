"""A plan in which each station has one flight, on one battery."""

import math

from planner.flight import Sortie
from planner.pipeline.instance import Instance, flyable
from planner.pipeline.verdict import judged
from planner.plan import Plan
from planner.routing.battery import battery_reach_m, shorter_reach_m

_MOST_RETREATS = 3


def plan_one_wave(instance: Instance) -> Plan:
    instance = instance.tiled()

    def within(reach_m: float) -> Plan:
        placement, router = instance.place(flyable(instance.surveyed, instance.settings, reach_m))
        routed = router.route()
        flights = [flight for station in routed.order if (flight := routed.flights[station])]
        rota = [Sortie(number, number, number, flight) for number, flight in enumerate(flights, 1)]
        return judged(instance, placement, routed.order, rota, routed.warnings)

    reach_m = (
        battery_reach_m(instance.settings, 60 * instance.settings.mission.service_min) if instance.has_launch else 0.0
    )
    first = plan = within(reach_m or math.inf)
    # That reach is of the plainest flight. Where climbs, detours or waits cost more, stations must stay nearer.
    for _ in range(_MOST_RETREATS if reach_m else 0):
        reach_m = shorter_reach_m((sortie.flight for sortie in plan.rota), instance.settings)
        if not 0 < reach_m < math.inf:
            break
        plan = within(reach_m)
    return plan if plan.rota and not plan.faults else first
