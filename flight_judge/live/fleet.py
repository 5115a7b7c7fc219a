"""The status of a whole fleet, again and again."""

import math
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from flight_judge.encounters import judge_encounters
from flight_judge.expected import Expected, read_rota, with_current_sharing
from flight_judge.live.hold_backs import hold_back_alerts
from flight_judge.live.rota import LiveRota
from flight_judge.live.status import FleetStatus, Phase, UavStatus
from flight_judge.live.vehicle import DAY_S, LiveVehicle
from flight_judge.service import gimbal_doubts, is_network, masts_unseen, unserved_users
from mavlink_bridge.formats.clock_record import recorded_start
from mavlink_bridge.link.fleet_monitor import FleetMonitor, Opener
from mavlink_bridge.link.monitor import SILENT_S, Telemetry
from planner.errors import CheckError, InputError, LinkError
from planner.findings import Finding, about
from planner.plan import Plan, Station
from planner.vehicle.timing import SETTLE_S
from planner.wording import named, option

FIRST_WAIT_S = 8.0
"""How long the vehicles have to answer before the first status."""
_EVERY_S, _POLL_S = 1.0, 0.1
_ONE_CLOCK_S = 2 * SILENT_S  # one vehicle's clock reads the same on two links, to within this


def statuses(
    folder: Path, plan: Plan, links: Mapping[str, Opener], systems: Mapping[int, int]
) -> Generator[FleetStatus, None, None]:
    """A status as soon as the vehicles have answered, and then one a second. `systems` has their ids, by aircraft."""
    expected, unread = read_rota(folder, plan, plan.rota)
    if why := next((why for sortie, why in unread.items() if sortie.aircraft in systems), None):
        raise CheckError(why)
    with FleetMonitor(links, list(systems.values()), plan.settings.vehicle) as monitor:
        deadline = time.monotonic() + FIRST_WAIT_S
        while time.monotonic() < deadline and not all(_has_answered(monitor, each) for each in systems.values()):
            if len(failures := monitor.failures) == len(links):
                raise LinkError("; ".join(failures))
            time.sleep(_POLL_S)
        judge = FleetJudge(plan, expected, systems)
        while True:
            due, recorded = time.monotonic() + _EVERY_S, None
            with suppress(InputError):  # the record is only a hint, where the aircraft leave a doubt
                recorded = recorded_start(folder, plan.id)
            yield judge.status(monitor, recorded)
            time.sleep(max(due - time.monotonic(), 0))


class FleetJudge:
    """It remembers when each aircraft was last seen on its way and in the air, to give it time to aim and to disarm."""

    def __init__(self, plan: Plan, expected: list[Expected], systems: Mapping[int, int]) -> None:
        """`expected` has at least every sortie of the aircraft in `systems`."""
        self._plan, self._systems, self._rota = with_current_sharing(plan, expected), systems, LiveRota(plan, expected)
        self._away_at_s: dict[int, float] = {}
        self._flew_at_s: dict[int, float] = {}

    def status(self, monitor: FleetMonitor, recorded: datetime | None = None) -> FleetStatus:
        plan, rota = self._plan, self._rota
        views = {aircraft: monitor.heard(system) for aircraft, system in sorted(self._systems.items())}
        best = {aircraft: _best(own) for aircraft, own in views.items()}
        flights = rota.follow(best, recorded)
        live: dict[int, LiveVehicle] = {}
        rows: dict[int, UavStatus] = {}
        for aircraft, expected in flights.items():
            vehicle, status = self._look_at(expected, views[aircraft])
            rows[aircraft] = rota.in_its_turn(status, best[aircraft])
            if vehicle:
                live[aircraft] = vehicle
        turning = {aircraft for aircraft, vehicle in live.items() if self._is_turning(rows[aircraft], vehicle)}
        there = {aircraft for aircraft, vehicle in live.items() if vehicle.on_station}
        holders = rota.holders(there, turning)

        unserved = unexcused = self._unserved(holders, live)
        if unserved and is_network(plan):
            # Stations fill and empty one by one. A loss that ends once the sound aircraft are in place is no alarm.
            coming: set[int | None] = {each for each in live.keys() - (there - turning) if not rows[each].alerts}
            if not rota.in_service:
                coming.add(None)
            unexcused = self._unserved({station: each for station, each in holders.items() if each not in coming}, live)
        warnings = list(self._warnings(live, monitor))
        for aircraft, expected in flights.items():
            station, vehicle, status = expected.sortie.station, live.get(aircraft), rows[aircraft]
            if holders.get(station) == aircraft:
                status = _with_users(status, expected.users, unserved, unexcused, vehicle, aircraft in turning)
            elif aircraft in there & turning:
                status = replace(status, phase=Phase.AIMING)
            elif aircraft in there:
                # The crew must know before the radios change over, and not after.
                would = self._unserved({station: aircraft}, live)
                if user := next((user for user in expected.users if user in would), None):
                    text = f"is at station {station}, and with the radios it would miss users: {user} {would[user]}"
                    status = replace(status, alerts=(*status.alerts, Finding("would-lose-users", text)))
            rows[aircraft] = self._located(replace(status, has_station=holders.get(station) == aircraft), vehicle)
        if waiting := [status for status in rows.values() if status.phase is Phase.NEEDS_OTHERS]:
            user, subject = waiting[0].unserved[0], about("aircraft", *(status.id for status in waiting))
            text = f"{subject} cannot serve everyone while others are off their stations: {user} {unserved[user]}"
            warnings.append(Finding("needs-others", text, subject))

        alerts = [Finding("link-down", failure) for failure in monitor.failures]
        alerts += [*self._encounters(live), *hold_back_alerts(plan, rota, best, rows)]
        # In its own airspace, a sortie that was held may be given a new time.
        (warnings if plan.own_airspace else alerts).extend(self._clock_alerts(live, flights))
        if rota.in_service and (empty := holders.keys() - {flights[aircraft].sortie.station for aircraft in there}):
            subject = about("station", *sorted(empty))
            alerts.append(Finding("station-empty", f"no aircraft is known to be holding {subject}", subject))
        alerts += [alert.after(f"aircraft {status.id} ") for status in rows.values() for alert in status.alerts]
        masts = plan.masts if self._systems.keys() >= {sortie.aircraft for sortie in plan.rota} else []
        on_masts = [user for mast in masts for user in mast.users]
        served_by_masts = tuple(user for user in on_masts if user not in unserved)
        alerts += _mast_alerts(masts, unexcused)
        warnings += masts_unseen(masts)
        relief = plan.settings.mission.relief
        return FleetStatus(
            plan_id=plan.id,
            passed=not alerts,
            users_planned=sum(len(station.users) for station in plan.stations if station.id in holders) + len(on_masts),
            users_served=sum(len(status.served) for status in rows.values()) + len(served_by_masts),
            uavs=tuple(status if relief else _as_released(status) for status in rows.values()),
            alerts=tuple(alert.but(time_s=rota.time_s) for alert in alerts),
            warnings=(*warnings, *rota.warnings),
            handovers=tuple(rota.handovers(rows)),
            relief=relief,
            served_by_masts=served_by_masts,
        )

    def _look_at(self, expected: Expected, views: list[Telemetry]) -> tuple[LiveVehicle | None, UavStatus]:
        aircraft, system = expected.sortie.aircraft, self._systems[expected.sortie.aircraft]
        fresh = [view for view in views if view.silent_s <= SILENT_S]
        clocks_s = [view.clock_s for view in fresh if view.sample]
        if not views:
            phase, alert = Phase.NOT_HEARD, Finding("not-heard", f"has not been heard as system {system}")
        elif not fresh:
            text = f"has been silent for {views[0].silent_s:.0f} s, and was last heard"
            code, last = ("silent-in-air", "in the air") if views[0].flying else ("silent-on-ground", "on the ground")
            phase, alert = Phase.SILENT, Finding(code, f"{text} {last}")
        elif clocks_s and max(clocks_s) - min(clocks_s) > _ONE_CLOCK_S:
            text = f"cannot be told apart: two links have different vehicles with the system id {system}"
            phase, alert = Phase.AMBIGUOUS, Finding("shared-system", text)
        else:
            view = _best(fresh) or fresh[0]
            if view.flying:
                self._flew_at_s[aircraft] = view.clock_s
            vehicle = LiveVehicle(view, expected, self._rota.time_s, self._flew_at_s.get(aircraft, -math.inf))
            return vehicle, vehicle.status(system)
        return None, UavStatus(aircraft, system, phase, heard=bool(fresh), alerts=(alert,))

    def _is_turning(self, status: UavStatus, vehicle: LiveVehicle) -> bool:
        if status.phase in (Phase.TAKING_OFF, Phase.FLYING_OUT):
            self._away_at_s[status.id] = vehicle.telemetry.clock_s
        return 0 <= vehicle.telemetry.clock_s - self._away_at_s.get(status.id, math.inf) < SETTLE_S

    def _unserved(self, holders: Mapping[int, int | None], live: Mapping[int, LiveVehicle]) -> dict[str, Finding]:
        poses = {station: np.full(5, np.nan) for station in (*holders, *(each.id for each in self._plan.unrouted))}
        for station, aircraft in holders.items():
            vehicle = live.get(aircraft) if aircraft else None
            if vehicle and not vehicle.has_left and (pose := vehicle.trusted_pose) is not None:
                poses[station] = pose
        return unserved_users(self._plan, poses)

    def _located(self, status: UavStatus, vehicle: LiveVehicle | None) -> UavStatus:
        """With its position, and its alerts with whom they are about, where and when."""
        place = self._plan.site.frame.places(vehicle.point[None])[0] if vehicle and vehicle.point is not None else None
        where = {"subject": about("aircraft", status.id), "place": place, "time_s": self._rota.time_s}
        return replace(status, position=place, alerts=tuple(alert.but(**where) for alert in status.alerts))

    def _encounters(self, live: Mapping[int, LiveVehicle]) -> list[Finding]:
        """Two that are both on the ground are judged by their pads."""
        paths = {number: (np.zeros(1), each.point[None]) for number, each in live.items() if each.point is not None}
        flying = {number for number, each in live.items() if each.telemetry.flying}
        _, faults = judge_encounters(paths, self._plan)
        return [fault for fault in faults if fault.subject and flying.intersection(fault.subject.ids)]

    def _clock_alerts(self, live: Mapping[int, LiveVehicle], flights: Mapping[int, Expected]) -> Iterator[Finding]:
        """The timetable keeps the aircraft apart only if all their start times count from one moment."""
        loaded = [aircraft for aircraft in live if aircraft in self._rota.loaded]
        groups: dict[str, list[int]] = {}
        for aircraft in loaded:
            zero = "by hand"
            if (start_s := live[aircraft].start_of_day_s) is not None:
                zero = time.strftime("from %H:%M:%S UTC", time.gmtime((start_s - flights[aircraft].start_s) % DAY_S))
            groups.setdefault(zero, []).append(aircraft)
        if len(groups) > 1:
            starts = "; ".join(f"{named(numbers, 'aircraft')} {zero}" for zero, numbers in groups.items())
            cure = f"upload all with the same {option('start_at')}"
            if self._rota.in_service:
                cure = "do not launch one on another clock than those in the air; clear its mission, and load it again"
            if self._plan.own_airspace:
                cure = "they stay apart in their own airspace, but the service may have a gap"
            text = f"the starts do not share one clock ({starts})"
            yield Finding("clocks-differ", text, about("aircraft", *loaded), cure)

    def _warnings(self, live: Mapping[int, LiveVehicle], monitor: FleetMonitor) -> Iterator[Finding]:
        heard, watched = {aircraft: vehicle.telemetry for aircraft, vehicle in live.items()}, len(self._systems)
        yield from gimbal_doubts({aircraft: view.mount for aircraft, view in heard.items()})
        if late := [aircraft for aircraft, view in heard.items() if view.flying and not view.seen_on_ground]:
            subject = about("aircraft", *late)
            text = f"{subject}: first heard in the air, so a home at the wrong height may go unseen"
            yield Finding("first-heard-in-air", text, subject)
        if not self._plan.own_airspace and sum(view.flying for view in heard.values()) > 1:
            text = "only the timetable keeps this fleet apart, so one that pauses or turns back may meet another"
            yield Finding("shared-airspace", text, remedy="in any return, have the pilots ready to take over")
        if watched < (flying := len({sortie.aircraft for sortie in self._plan.rota})):
            yield Finding("part-of-fleet", f"this shows only {watched} of the plan's {flying} aircraft")
            if is_network(self._plan):
                text = "for backhaul and interference, the others are TAKEN to be on station; that is not checked"
                yield Finding("taken-as-planned", text)
        if hint := monitor.hint:
            yield Finding("link-hint", hint.removeprefix("; "))
        if (strangers := monitor.strangers) and len(live) < watched:
            subject = about("system", *strangers)
            cure = f"if that is one of this plan's aircraft, write {option('aircraft', {'N': 'SYSID'})}"
            yield Finding("other-system", f"also heard: {subject}", subject, cure)


def _mast_alerts(masts: list[Station], unexcused: Mapping[str, Finding]) -> Iterator[Finding]:
    """A mast loses users only through an aircraft: one that should relay for it, or that interferes."""
    for mast in masts:
        if lost := [user for user in mast.users if user in unexcused]:
            who, missed = about("station", mast.id), f"{len(lost)} of its {len(mast.users)} users"
            text = f"{who}, a mast, misses {missed}: {lost[0]} {unexcused[lost[0]]}"
            yield Finding("users-lost", text, who, place=mast.pose.position)


def _with_users(
    status: UavStatus,
    users: tuple[str, ...],
    unserved: Mapping[str, Finding],
    unexcused: Mapping[str, Finding],
    vehicle: LiveVehicle | None,
    turning: bool,
) -> UavStatus:
    lost = tuple(user for user in users if user in unserved)
    status = replace(status, served=tuple(user for user in users if user not in unserved), unserved=lost)
    if not (vehicle and vehicle.on_station and vehicle.aim_known and vehicle.trusted_pose is not None and lost):
        return status
    if turning:
        return replace(status, phase=Phase.AIMING)
    if (user := next((user for user in lost if user in unexcused), None)) is None:
        return replace(status, phase=Phase.NEEDS_OTHERS)
    text = f"is on station and misses {len(lost)} of its {len(users)} users: {user} {unserved[user]}"
    return replace(status, alerts=(*status.alerts, Finding("users-lost", text)))


def _as_released(status: UavStatus) -> UavStatus:
    """Without relief, the released result names no sorties, and has two states fewer."""
    phase = {Phase.DONE: Phase.START_PASSED, Phase.NOT_LOADED: Phase.NOT_READY}.get(status.phase, status.phase)
    return replace(status, phase=phase, sortie=None, station=None, next_sortie=None, next_starts_in_s=None)


def _best(views: list[Telemetry]) -> Telemetry | None:
    """Of the links that hear it now, the one that knows most; or else the last that heard it."""
    fresh = [view for view in views if view.silent_s <= SILENT_S]
    return max(fresh or views[:1], key=lambda view: (view.complete, view.seen_on_ground), default=None)


def _has_answered(monitor: FleetMonitor, system: int) -> bool:
    return any(view.complete for view in monitor.heard(system))
