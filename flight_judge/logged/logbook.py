"""The flights in a log. Each runs from an arming to the disarming, or to a reboot or the log's end."""

import math
import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.recording import Recorder, Track
from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.gimbal import MOUNT_TYPE
from mavlink_bridge.link.home_height import is_flying
from mavlink_bridge.link.mission_mirror import MissionMirror
from mavlink_bridge.link.telemetry import AUTOPILOT, POSE_MESSAGES
from mavlink_bridge.logs.as_telemetry import REBOOT_S, dataflash_messages
from mavlink_bridge.logs.log_file import DATAFLASH, LogFile
from mavlink_bridge.logs.tlog import BUILTIN_SIGNATURE, SIMULATED_BY, tlog_messages
from mavlink_bridge.mission.items import DEGREE, Item
from planner.arrays import Floats, Ints
from planner.findings import Finding, about
from planner.progress import Progress
from planner.settings import Vehicle
from planner.wording import counted

ON_GROUND = -1

_READ = (
    *("HEARTBEAT", "SYSTEM_TIME", "SYS_STATUS", "STATUSTEXT", "FENCE_STATUS", "AUTOPILOT_VERSION", "PARAM_VALUE"),
    *("MISSION_CURRENT", "MISSION_COUNT", "MISSION_ITEM_INT", "MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK"),
)
_WANTED = frozenset({*POSE_MESSAGES, *(getattr(mav, f"MAVLINK_MSG_ID_{name}") for name in _READ)})
_SIMULATORS_OWN = (mav.MAVLINK_MSG_ID_SIMSTATE, mav.MAVLINK_MSG_ID_SIM_STATE)
_COPTERS = {
    getattr(mav, f"MAV_TYPE_{name}")
    for name in (
        "QUADROTOR",
        "COAXIAL",
        "HELICOPTER",
        "HEXAROTOR",
        "OCTOROTOR",
        "TRICOPTER",
        "DODECAROTOR",
        "DECAROTOR",
    )
}
_BANNER = re.compile(r"(?:Ardu|APM:)Copter V(\d\d?)\.(\d\d?)(?:\.(\d\d?))?(-dev|-beta|-rc)?", re.ASCII)
_RELEASE_TYPES = {"-dev": 0, "-beta": 128, "-rc": 192, None: 255}
_LEAST_STEP_MS = 90  # a log of 400 attitudes a second shows no more of a flight than one of 10
_UNHEARD_S = 5.0
_AT_HOME_MM = 2000
_CLOCKS_S = (1e9, 4e9)  # from 2001 to 2096; any other date is that of a clock which was never set
_NO_VOLTAGE = 65_535


@dataclass(frozen=True, eq=False)
class LoggedFlight:
    """All is as the autopilot believed. Times count from its first position after arming."""

    path: Path
    system: int | None
    """None in the autopilot's own log."""
    track: Track
    attitudes_deg: Floats
    modes: Ints
    """At each of the track's times, or `ON_GROUND`."""
    power: Floats
    """Rows of time, watts, and the percent that the battery's gauge had left. NaN where it did not say."""
    mission: tuple[Item, ...] | None
    """None if the log does not show it."""
    utc_s: float | None
    """When its times count from."""
    on_gnss_time: bool
    """If not, `utc_s` is by the ground station's clock."""
    from_ground: bool
    """If not, the log begins in the air, and heights count from home."""
    by_fly: bool
    """`fly` wrote it, and that flies each sortie alone."""

    @property
    def name(self) -> str:
        return str(self.path) + ("" if self.system is None else f" (system {self.system})")

    @property
    def when(self) -> str:
        return "" if self.utc_s is None else f"of {datetime.fromtimestamp(self.utc_s, UTC):%Y-%m-%d %H:%M} UTC "

    @property
    def left_ground(self) -> bool:
        return self.track.took_off or not self.from_ground

    @property
    def is_whole(self) -> bool:
        return self.from_ground and self.track.disarm_s is not None


@dataclass(frozen=True, slots=True)
class Logbook:
    path: Path
    kind: str
    simulator: str | None
    """Either "ardupilot" or "builtin", if one wrote it."""
    damaged_bytes: int
    cut_off: bool
    flights: tuple[LoggedFlight, ...]
    warnings: tuple[Finding, ...]


def read_logbook(path: Path, vehicle: Vehicle | None, progress: Progress) -> Logbook:
    """The `vehicle` tells where an antenna points that is bolted on."""
    log = LogFile(path)
    vehicles: dict[int, _Vehicle] = {}
    wanted, by_fly = {*_WANTED, *_SIMULATORS_OWN}, False
    simulator: str | None = None
    if log.kind == DATAFLASH:
        messages: Iterator[tuple[float, Message]] = ((math.nan, each) for each in dataflash_messages(log, progress))
    else:
        messages = tlog_messages(log, wanted, progress)
    for heard_s, message in messages:
        name, system = message.get_type(), message.get_srcSystem()
        if message.get_msgId() in _SIMULATORS_OWN or (name == "PARAM_VALUE" and message.param_id.startswith("SIM_")):
            # Its true state is not read, so that a rehearsal is judged as the real flight will be.
            simulator = simulator or "ardupilot"
            wanted.difference_update(_SIMULATORS_OWN)
            continue
        if name == "AUTOPILOT_VERSION" and bytes(message.flight_custom_version) == BUILTIN_SIGNATURE:
            simulator = "builtin"
        by_fly |= name == "STATUSTEXT" and message.text == SIMULATED_BY
        if name in ("MISSION_COUNT", "MISSION_ITEM_INT") and message.get_srcComponent() not in AUTOPILOT:
            system = message.target_system
        if system not in vehicles:
            vehicles[system] = _Vehicle(path, None if log.kind == DATAFLASH else system, vehicle, by_fly)
        vehicles[system].feed(message, heard_s)
    warnings: list[Finding] = []
    for each in vehicles.values():
        each.end_flight()
        warnings += each.warnings()
    flights = tuple(flight for each in vehicles.values() for flight in each.flights)
    return Logbook(path, log.kind, simulator, log.skipped_bytes, log.is_cut, flights, tuple(warnings))


class _Vehicle:
    """Takes the messages of one system, and gives each of its flights to a recorder of its own."""

    def __init__(self, path: Path, system: int | None, vehicle: Vehicle | None, by_fly: bool) -> None:
        self.flights: list[LoggedFlight] = []
        self._path, self._system, self._vehicle, self._by_fly = path, system, vehicle, by_fly
        self._flight: _Flight | None = None
        self._heartbeat: Message | None = None
        self._standing_facts: dict[str, Message] = {}
        self._mirror = MissionMirror()
        self._mission: tuple[Item, ...] | None = None
        self._boot_ms = self._attitude_ms = self._stood_ms = -math.inf
        self._utc_ahead_s: float | None = None
        self._reboots, self._is_unplaced, self._is_no_copter = 0, False, False

    def feed(self, message: Message, heard_s: float) -> None:
        name = message.get_type()
        if name in ("MISSION_COUNT", "MISSION_ITEM_INT", "MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ACK"):
            self._follow_mission(name, message)
            return
        if message.get_srcComponent() not in AUTOPILOT:
            if name != "GIMBAL_DEVICE_ATTITUDE_STATUS":
                return
        elif name in ("ATTITUDE", "GLOBAL_POSITION_INT", "SYSTEM_TIME"):
            self._follow_clock(name, message)
            if name == "ATTITUDE" and not self._is_due(message):
                return
            if name == "GLOBAL_POSITION_INT" and not self._take_position(message, heard_s):
                return
        elif name == "HEARTBEAT":
            self._take_heartbeat(message, heard_s)
            return
        elif name == "STATUSTEXT" and (banner := _BANNER.match(message.text)):
            self.feed(_version(banner), heard_s)
        elif name in ("AUTOPILOT_VERSION", "MISSION_CURRENT") or getattr(message, "param_id", "") == MOUNT_TYPE:
            self._standing_facts[name] = message
        if self._flight:
            self._flight.feed(name, message)

    def end_flight(self) -> None:
        flight, self._flight = self._flight, None
        if flight and len((track := flight.recorder.track()).time_s):
            self.flights.append(flight.logged(track, self._path, self._system, self._utc_ahead_s, self._by_fly))

    def warnings(self) -> Iterator[Finding]:
        file = about("file", str(self._path))
        who = str(self._path) + (": the vehicle" if self._system is None else f": system {self._system}")
        if self._reboots:
            yield Finding("log-reboots", f"{who} was restarted {counted(self._reboots, 'time')}", file)
        if self._is_no_copter:
            yield Finding("not-a-copter", f"{who} is no ArduPilot copter, and was left out", file)
        elif self._is_unplaced and not self.flights:
            yield Finding("no-position", f"{who} was armed, but its position and attitude are not logged", file)

    def _follow_clock(self, name: str, message: Message) -> None:
        ahead_s = self._utc_ahead_s
        if name == "SYSTEM_TIME" and _CLOCKS_S[0] < message.time_unix_usec / 1e6 < _CLOCKS_S[1]:
            ahead_s = message.time_unix_usec / 1e6 - message.time_boot_ms / 1000
        # After a long silence, a restarted clock may already be past the old one. Then only GNSS time shows it.
        has_jumped = ahead_s and self._utc_ahead_s and abs(ahead_s - self._utc_ahead_s) > REBOOT_S
        if has_jumped or message.time_boot_ms < self._boot_ms - 1000 * REBOOT_S:
            self.end_flight()
            self._reboots += 1
            self._heartbeat, self._attitude_ms, self._stood_ms = None, -math.inf, -math.inf
            ahead_s = ahead_s if has_jumped else None
        self._boot_ms, self._utc_ahead_s = message.time_boot_ms, ahead_s

    def _is_due(self, attitude: Message) -> bool:
        is_due = bool(attitude.time_boot_ms >= self._attitude_ms + _LEAST_STEP_MS)
        self._attitude_ms = attitude.time_boot_ms if is_due else self._attitude_ms
        return is_due

    def _take_position(self, position: Message, heard_s: float) -> bool:
        """False if it is no place on earth."""
        if not (position.lat or position.lon) or abs(position.lat) > 90 * DEGREE or abs(position.lon) > 180 * DEGREE:
            return False
        if not self._flight and self._heartbeat and self._heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED:
            # A failsafe, or a take-off at once, can hide from the first heartbeat that it still stands.
            just_armed = self._system is None or self._boot_ms - self._stood_ms < 1000 * _UNHEARD_S
            from_ground = not is_flying(self._heartbeat) or (just_armed and abs(position.relative_alt) < _AT_HOME_MM)
            known = [*self._standing_facts.values(), position]
            self._flight = _Flight(Recorder(self._vehicle), known, self._heartbeat, self._mission, from_ground)
        if self._flight:
            self._flight.place(position, heard_s)
        return True

    def _take_heartbeat(self, heartbeat: Message, heard_s: float) -> None:
        if heartbeat.autopilot == mav.MAV_AUTOPILOT_INVALID:
            return
        if heartbeat.autopilot != mav.MAV_AUTOPILOT_ARDUPILOTMEGA or heartbeat.type not in _COPTERS:
            self._is_no_copter = True
            return
        self._heartbeat, armed = heartbeat, bool(heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        self._is_unplaced |= armed
        # If the link was down before the disarming, the last position is not where it landed.
        if self._flight and (armed or not heard_s - self._flight.heard_s > _UNHEARD_S):
            self._flight.feed("HEARTBEAT", heartbeat)
        if not armed:
            self._stood_ms = self._boot_ms
            self.end_flight()

    def _follow_mission(self, name: str, message: Message) -> None:
        """An upload and a download show it alike. A vehicle that asks for items is being given a new one."""
        if message.mission_type != mav.MAV_MISSION_TYPE_MISSION:
            return
        if name == "MISSION_COUNT":
            self._mirror = MissionMirror()
        if name in ("MISSION_COUNT", "MISSION_ITEM_INT"):
            self._mirror.feed(message)
            self._mission = self._mission if self._mirror.items is None else self._mirror.items
        elif name != "MISSION_ACK" or message.type not in (mav.MAV_MISSION_ACCEPTED, mav.MAV_MISSION_INVALID_SEQUENCE):
            self._mission = None
        if self._flight and (self._flight.mission is None or not self._flight.has_flown):
            self._flight.mission = self._mission


class _Flight:
    """One under way. The last of the `known` messages is its first position."""

    def __init__(
        self,
        recorder: Recorder,
        known: list[Message],
        heartbeat: Message,
        mission: tuple[Item, ...] | None,
        from_ground: bool,
    ) -> None:
        self.recorder, self.mission, self._from_ground = recorder, mission, from_ground
        self.has_flown, self.heard_s = False, math.nan
        self._ground_mm = known[-1].alt if from_ground else known[-1].alt - known[-1].relative_alt
        self._station_ahead_s = math.inf
        self._modes, self._power = array("d"), array("d")
        for message in known:
            recorder.feed(message)
        recorder.start(heartbeat.custom_mode)
        self._start_s = recorder.clock_s
        self.feed("HEARTBEAT", heartbeat)

    def place(self, position: Message, heard_s: float) -> None:
        position.relative_alt = position.alt - self._ground_mm  # home can be moved, and the ground cannot
        self.heard_s = heard_s
        # Of all its packets, the one that was quickest on its way tells the time best.
        self._station_ahead_s = min(self._station_ahead_s, heard_s - position.time_boot_ms / 1000)

    def feed(self, name: str, message: Message) -> None:
        self.recorder.feed(message)
        if name == "HEARTBEAT":
            self.has_flown |= is_flying(message)
            self._modes.extend((self.recorder.flown_s, message.custom_mode if is_flying(message) else ON_GROUND))
        elif name == "SYS_STATUS":
            is_measured = message.current_battery > 0 and message.voltage_battery not in (0, _NO_VOLTAGE)
            watts = message.voltage_battery * message.current_battery / 1e5 if is_measured else math.nan
            left_percent = message.battery_remaining if is_measured and message.battery_remaining >= 0 else math.nan
            self._power.extend((self.recorder.flown_s, watts, left_percent))

    def logged(
        self, track: Track, path: Path, system: int | None, utc_ahead_s: float | None, by_fly: bool
    ) -> LoggedFlight:
        changes_s, modes = np.reshape(self._modes, (-1, 2)).T
        latest = np.searchsorted(np.maximum.accumulate(changes_s), track.time_s, "right") - 1
        utc_s = self._start_s + (self._station_ahead_s if utc_ahead_s is None else utc_ahead_s)
        return LoggedFlight(
            path=path,
            system=system,
            track=track,
            attitudes_deg=self.recorder.attitudes_deg(),
            modes=modes[latest.clip(0)].astype(np.int64),
            power=np.reshape(self._power, (-1, 3)),
            mission=self.mission,
            utc_s=utc_s if _CLOCKS_S[0] < utc_s < _CLOCKS_S[1] else None,
            on_gnss_time=utc_ahead_s is not None,
            from_ground=self._from_ground,
            by_fly=by_fly,
        )


def _version(banner: re.Match[str]) -> Message:
    parts = *(int(part or 0) for part in banner.groups()[:3]), _RELEASE_TYPES[banner[4]]
    return mav.MAVLink_autopilot_version_message(0, int.from_bytes(parts), 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0)
