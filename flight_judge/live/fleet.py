"""The status of a whole fleet, again and again."""

import math
import time
from collections.abc import Generator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from flight_judge.expected import Expected, read_expected
from flight_judge.flown.service import is_network
from flight_judge.live.rota import LiveRota
from flight_judge.live.status import FleetStatus, UavStatus
from flight_judge.live.vehicle import DAY_S, LiveVehicle
from flight_judge.served import unserved_users
from mavlink_bridge.formats.clock_record import recorded_start
from mavlink_bridge.link.fleet_monitor import FleetMonitor, Opener
from mavlink_bridge.link.monitor import SILENT_S, Telemetry
from planner.errors import InputError, LinkError
from planner.plan import Plan
from planner.vehicle.timing import SETTLE_S
from planner.wording import listed, named

FIRST_WAIT_S = 8.0
"""How long the vehicles have to answer before the first status."""
_EVERY_S, _POLL_S = 1.0, 0.1
_NEEDS_OTHERS = "needs others"
_SYSTEM_IDS = range(1, 256)
_ONE_CLOCK_S = 2 * SILENT_S  # one vehicle's clock reads the same on two links, to within this


def statuses(
    folder: Path, plan: Plan, links: Mapping[str, Opener], systems: Mapping[int, int]
) -> Generator[FleetStatus, None, None]:
    """A status as soon as the vehicles have answered, and then one each second. `systems` has their ids, by UAV."""
    _check_choice(plan, systems)
    expected = read_expected(folder, plan, plan.sorties or [uav for uav in plan.uavs if uav.id in systems])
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
                recorded = recorded_start(folder, plan.id) if plan.sorties else None
            yield judge.status(monitor, recorded)
            time.sleep(max(due - time.monotonic(), 0))


class FleetJudge:
    """It remembers when each UAV was last seen on its way and in the air, to give it time to aim and to disarm."""

    def __init__(self, plan: Plan, expected: list[Expected], systems: Mapping[int, int]) -> None:
        """With relief, `expected` has every sortie, whether its aircraft is watched or not."""
        self._plan, self._expected, self._systems = plan, expected, systems
        self._away_at_s: dict[int, float] = {}
        self._flew_at_s: dict[int, float] = {}
        self._rota = LiveRota(plan, expected) if plan.sorties else None

    def status(self, monitor: FleetMonitor, recorded: datetime | None = None) -> FleetStatus:
        rota, watched = self._rota, sorted(self._systems) if self._rota else [each.uav.id for each in self._expected]
        views = {uav: monitor.heard(self._systems[uav]) for uav in watched}
        flights = {each.uav.id: each for each in self._expected}
        if rota:
            flights = rota.follow({uav: _best(own) for uav, own in views.items()}, recorded)
        live: dict[int, LiveVehicle] = {}
        uavs: dict[int, UavStatus] = {}
        for uav, expected in flights.items():
            vehicle, uavs[uav] = self._look_at(expected, views[uav])
            if vehicle:
                live[uav] = vehicle
            if rota:
                uavs[uav] = rota.in_its_turn(uavs[uav], _best(views[uav]))
        turning = {uav for uav, vehicle in live.items() if self._is_turning(uavs[uav], vehicle)}
        holders: Mapping[int, int | None] = {uav: uav for uav in uavs}
        if rota:
            holders = rota.holders({uav for uav, vehicle in live.items() if vehicle.on_station}, turning)

        def lost(holders: Mapping[int, int | None]) -> dict[str, str]:
            poses = {station: live[uav].trusted_pose if uav in live else None for station, uav in holders.items()}
            return unserved_users(self._plan, poses)

        unserved = unexcused = lost(holders)
        if unserved and is_network(self._plan):
            # Stations fill and empty one by one. A loss that ends once the sound UAVs are in place is no alarm.
            sound = {uav for uav in live if not uavs[uav].alerts}
            coming: set[int | None] = {uav for uav in sound if uav in turning or not live[uav].on_station}
            if rota and not rota.in_service:
                coming.add(None)
            unexcused = lost({station: uav for station, uav in holders.items() if uav not in coming})
        for uav, expected in flights.items():
            station, users = expected.uav.station_id, expected.uav.users
            if holders.get(station) == uav:
                uavs[uav] = _with_users(uavs[uav], users, unserved, unexcused, live.get(uav), uav in turning)
                continue
            uavs[uav] = replace(uavs[uav], has_station=False)
            if uav in turning and live[uav].on_station:
                uavs[uav] = replace(uavs[uav], state="aiming")
            elif uav in live and live[uav].on_station:
                # The crew must know before the radios change over, and not after.
                would = lost({station: uav})
                if user := next((user for user in users if user in would), None):
                    alert = f"is at station {station}, and with the radios it would miss users: {user} {would[user]}"
                    uavs[uav] = replace(uavs[uav], alerts=(*uavs[uav].alerts, alert))
        alerts = [*monitor.failures, *self._clock_alerts(live, flights), *(rota.alerts(holders) if rota else ())]
        alerts += [f"UAV {status.id} {alert}" for status in uavs.values() for alert in status.alerts]
        rows = list(uavs.values())
        return FleetStatus(
            plan_id=self._plan.id,
            passed=not alerts,
            users_planned=sum(len(uav.users) for uav in self._plan.uavs if uav.id in holders),
            users_served=sum(len(status.served) for status in rows),
            uavs=tuple(rows),
            alerts=tuple(alerts),
            warnings=(
                *self._warnings(live, monitor, len(rows)),
                *_waits(rows, unserved),
                *(rota.warnings if rota else ()),
            ),
            handovers=tuple(rota.handovers(uavs)) if rota else (),
            relief=bool(rota),
        )

    def _look_at(self, expected: Expected, views: list[Telemetry]) -> tuple[LiveVehicle | None, UavStatus]:
        uav, system = expected.uav.aircraft, self._systems[expected.uav.aircraft]
        if not views:
            alert = f"has not been heard as system {system}"
            return None, UavStatus(uav, system, "not heard", alerts=(alert,))
        fresh = [view for view in views if view.silent_s <= SILENT_S]
        if not fresh:
            last = "in the air" if views[0].flying else "on the ground"
            alert = f"has been silent for {views[0].silent_s:.0f} s, and was last heard {last}"
            return None, UavStatus(uav, system, "silent", alerts=(alert,))
        clocks_s = [view.clock_s for view in fresh if view.sample]
        if clocks_s and max(clocks_s) - min(clocks_s) > _ONE_CLOCK_S:
            alert = f"cannot be told apart: two links have different vehicles with the system id {system}"
            return None, UavStatus(uav, system, "ambiguous", heard=True, alerts=(alert,))
        view, time_s = _best(fresh) or fresh[0], self._rota.time_s if self._rota else None
        if view.flying:
            self._flew_at_s[uav] = view.clock_s
        vehicle = LiveVehicle(view, expected, self._plan, time_s, self._flew_at_s.get(uav, -math.inf))
        return vehicle, vehicle.status(system)

    def _is_turning(self, status: UavStatus, vehicle: LiveVehicle) -> bool:
        if status.state in ("taking off", "flying out"):
            self._away_at_s[status.id] = vehicle.telemetry.clock_s
        return 0 <= vehicle.telemetry.clock_s - self._away_at_s.get(status.id, math.inf) < SETTLE_S

    def _clock_alerts(self, live: Mapping[int, LiveVehicle], flights: Mapping[int, Expected]) -> list[str]:
        """The timetable keeps the vehicles apart only if all their start times count from one moment."""
        groups: dict[float | None, list[int]] = {}
        for uav, expected in flights.items():
            if (
                (vehicle := live.get(uav))
                and vehicle.telemetry.mission
                and (not self._rota or uav in self._rota.loaded)
            ):
                start_s = vehicle.start_of_day_s
                zero_s = None if start_s is None else (start_s - expected.flight.start_s) % DAY_S
                groups.setdefault(zero_s, []).append(uav)
        if len(groups) < 2:
            return []
        starts = [
            f"{named(uavs)} "
            + ("by hand" if zero_s is None else time.strftime("from %H:%M:%S UTC", time.gmtime(zero_s)))
            for zero_s, uavs in groups.items()
        ]
        cure = "upload all with the same --start-at"
        if self._rota and self._rota.in_service:
            cure = (
                "do not launch one that is on another clock than those in the air; clear its mission, and load it again"
            )
        return [f"the starts do not share one clock ({'; '.join(starts)}); {cure}"]

    def _warnings(self, live: Mapping[int, LiveVehicle], monitor: FleetMonitor, watched: int) -> list[str]:
        doubts: dict[str, list[int]] = {}
        for uav, vehicle in live.items():
            if doubt := vehicle.telemetry.mount.doubt:
                doubts.setdefault(doubt, []).append(uav)
        warnings = [f"{named(uavs)}: {doubt}" for doubt, uavs in doubts.items()]
        if late := [uav for uav, each in live.items() if each.telemetry.flying and not each.telemetry.seen_on_ground]:
            warnings.append(f"{named(late)}: first heard in the air, so a home at the wrong height may go unseen")
        if watched < self._plan.aircraft:
            warnings.append(f"this shows only {watched} of the plan's {self._plan.aircraft} UAVs")
            if is_network(self._plan):
                warnings.append(
                    "for backhaul and interference, the others are TAKEN to be on station; that is not checked"
                )
        if hint := monitor.hint:
            warnings.append(hint.removeprefix("; "))
        if (strangers := monitor.strangers) and len(live) < watched:
            systems = listed([str(system) for system in strangers])
            warnings.append(f"also heard: system {systems}; if that is one of this plan's UAVs, write --uav N=SYSID")
        return warnings


def _with_users(
    status: UavStatus,
    users: tuple[str, ...],
    unserved: Mapping[str, str],
    unexcused: Mapping[str, str],
    vehicle: LiveVehicle | None,
    turning: bool,
) -> UavStatus:
    lost = tuple(user for user in users if user in unserved)
    status = replace(status, served=tuple(user for user in users if user not in unserved), unserved=lost)
    if not (vehicle and vehicle.on_station and vehicle.aim_known and vehicle.trusted_pose is not None and lost):
        return status
    if turning:
        return replace(status, state="aiming")
    if (user := next((user for user in lost if user in unexcused), None)) is None:
        return replace(status, state=_NEEDS_OTHERS)
    alert = f"is on station and misses {len(lost)} of its {len(users)} users: {user} {unserved[user]}"
    return replace(status, alerts=(*status.alerts, alert))


def _waits(uavs: list[UavStatus], unserved: Mapping[str, str]) -> list[str]:
    waiting = [status for status in uavs if status.state == _NEEDS_OTHERS]
    if not waiting:
        return []
    user, names = waiting[0].unserved[0], named([status.id for status in waiting])
    return [f"{names} cannot serve everyone while other UAVs are off their stations: {user} {unserved[user]}"]


def _best(views: list[Telemetry]) -> Telemetry | None:
    """Of the links that hear it now, the one that knows most; or else the last that heard it."""
    fresh = [view for view in views if view.silent_s <= SILENT_S]
    return max(fresh or views[:1], key=lambda view: (view.complete, view.seen_on_ground), default=None)


def _has_answered(monitor: FleetMonitor, system: int) -> bool:
    return any(view.complete for view in monitor.heard(system))


def _check_choice(plan: Plan, systems: Mapping[int, int]) -> None:
    if not systems:
        raise InputError("there is no UAV to watch")
    taken: dict[int, int] = {}
    for uav, system in systems.items():
        if uav not in (each.aircraft for each in plan.missions):
            raise InputError(f"the plan has no UAV {uav}; choose from 1 to {plan.aircraft}")
        if system not in _SYSTEM_IDS:
            raise InputError(f"UAV {uav} cannot be system {system}, as ids run from 1 to 255; write --uav {uav}=SYSID")
        if taken.setdefault(system, uav) != uav:
            raise InputError(f"UAVs {taken[system]} and {uav} cannot both be system {system}")
