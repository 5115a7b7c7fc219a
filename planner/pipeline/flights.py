"""The two ways to fly a placement. Each tells the search what it objects to, and makes a plan of the last one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from planner.findings import Finding
from planner.flight import Pose, Sortie
from planner.pipeline.verdict import Flown, judged
from planner.placement import Instance, Objection, Placement
from planner.plan import Plan, with_masts
from planner.routing import Router
from planner.routing.pads import ONE_SITE_M
from planner.routing.relief import launch_sites, route_relief
from planner.safety import judge_fleet
from planner.wording import option

_FEW_SORTIES = 60
"""For up to so many, other poses are worth a try where these leave no airspace for each."""


class OneWave:
    """Each station has one flight, on one battery."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._site = instance, with_masts(instance.site, instance.surveyed.masts)
        self._flown: Flown | None = None

    def route(self, placement: Placement) -> Objection:
        instance, surveyed, stations = self._instance, self._instance.surveyed, placement.stations[: placement.flying]
        launches = surveyed.homes, surveyed.pads
        router = Router(stations, surveyed.users, self._site, instance.settings, *launches, instance.progress)
        if added := [stations[row] for row in router.unreachable if row >= instance.fixed.flying]:
            return Objection(unreachable=added)
        routed = router.route()
        flights = {row: flight for row in routed.order if (flight := routed.flights[row])}
        rota = [Sortie(number, number, number, flight) for number, flight in enumerate(flights.values(), 1)]
        self._flown = self._judged(list(flights), rota, routed.warnings)
        return Objection(_in_the_way(self._flown), list(flights.values()))

    def plan(self, placement: Placement) -> Plan | None:
        return judged(self._instance, placement, self._flown) if self._flown else None

    def _judged(self, order: Sequence[int], rota: Sequence[Sortie], warnings: Sequence[Finding]) -> Flown:
        instance = self._instance
        instance.progress("Checking the flights", None)
        return Flown(order, rota, warnings, judge_fleet(rota, instance.surveyed.users, self._site, instance.settings))


class Rota(OneWave):
    """Fresh aircraft take over, at each station's two poses in turn."""

    def route(self, placement: Placement) -> Objection:
        """Each sortie gets airspace of its own if that takes at most one more aircraft. A draft keeps a timetable."""
        if not placement.flying:
            return super().route(placement)
        flown, unreachable = self._rota(placement)
        self._flown, most = flown, self._instance.options.most_uavs
        if not flown or _aircraft(flown) > most:
            return Objection(unreachable, has_no_rota=not unreachable)
        if not placement.is_draft:
            apart = self._rota(placement, min(_aircraft(flown) + (not flown.safety.sharing.own_airspace), most))[0]
            if apart and apart.safety.sharing.own_airspace and len(apart.safety.faults) <= len(flown.safety.faults):
                self._flown = flown = apart
        is_settled = flown.safety.sharing.own_airspace or placement.is_draft or len(flown.rota) > _FEW_SORTIES
        return Objection(_in_the_way(flown), shares_airspace=not is_settled)

    def plan(self, placement: Placement) -> Plan | None:
        """None if no rota was found, however few the stations."""
        if not placement.stations and any(user.code == "no-rota" for user in placement.uncovered):
            return None
        if (plan := super().plan(placement)) and plan.uncovered:
            return replace(plan, warnings=(*plan.warnings, *self._lone_pads(plan.rota)))
        return plan

    def _rota(self, placement: Placement, apart_with: float = 0) -> tuple[Flown | None, Sequence[Pose]]:
        """Or else the poses that no route reaches. A given station with no route is left for the judge to name."""
        instance, surveyed = self._instance, self._instance.surveyed
        job = surveyed.users, self._site, instance.settings, surveyed.homes, instance.progress
        rows = list(range(placement.flying))
        while rows:
            pairs = [(placement.stations[row], placement.seconds[row]) for row in rows]
            found = route_relief(pairs, *job, pads=surveyed.pads, apart_with=apart_with)
            if found.sorties:
                return self._judged([rows[n] for n in found.order], found.sorties, found.warnings), ()
            stuck = {
                row for row in rows if row < instance.fixed.flying and placement.stations[row] in found.unreachable
            }
            if not stuck:
                return None, found.unreachable
            rows = [row for row in rows if row not in stuck]
        return self._judged((), (), ()), ()

    def _lone_pads(self, rota: Sequence[Sortie]) -> list[Finding]:
        pads, used = self._instance.surveyed.pads, {(each.flight.pad.lat, each.flight.pad.lon) for each in rota}
        sites = launch_sites(pads, self._site) if pads else np.empty(0, np.int64)
        is_lone = np.bincount(sites)[sites] == 1
        why = f"is not used: relief needs a second aircraft near it, within {ONE_SITE_M:g} m"
        return [
            Finding("lone-pad", f"{option('pads', [(pad.lat, pad.lon)])} {why}", place=pad)
            for pad, lone in zip(pads, is_lone, strict=True)
            if lone and not is_lone.all() and (round(pad.lat, 7), round(pad.lon, 7)) not in used
        ]


def _aircraft(flown: Flown) -> int:
    return len({sortie.aircraft for sortie in flown.rota})


def _in_the_way(flown: Flown) -> list[Pose]:
    """The poses of sorties that no path or timetable keeps apart, as where one hovers over another's pad."""
    subjects = [fault.subject for fault in flown.safety.faults if fault.code == "separation" and fault.subject]
    numbers = {number for subject in subjects for number in subject.ids}
    return [sortie.flight.station for sortie in flown.rota if sortie.id in numbers]
