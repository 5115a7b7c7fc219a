"""One vehicle's telemetry against its part in the plan: its state, and all that should alarm its crew."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.deviations import judge_place
from flight_judge.expected import Expected
from flight_judge.live.bad_day import failsafe_alerts, mode_alerts
from flight_judge.live.status import Phase, UavStatus
from flight_judge.recording import mode_name
from mavlink_bridge.link.incidents import is_unhealthy
from mavlink_bridge.link.monitor import Telemetry
from mavlink_bridge.link.telemetry import poses
from mavlink_bridge.mission.items import Mission
from mavlink_bridge.mission.timed_start import start_time
from mavlink_bridge.upload.checks.place import ALTITUDE_DOUBT_M, HOME_HEIGHT_TOLERANCE_M
from planner.arrays import Floats
from planner.findings import Finding
from planner.geodesy import ground_distance_m
from planner.vehicle.barometer import Barometer
from planner.vehicle.limits import CORNER_CUT_M
from planner.vehicle.timing import timeline

ARM_BY_S = 30.0
"""A vehicle that is not waiting in its mission this long before its start is about to miss it."""
DAY_S = 86_400
LEFT_M = 5.0
"""An aircraft that is this much farther from its station than the hover error has left it."""
SAGGED = 3.5 / 4.2
"""Of its voltage at rest. A lithium polymer cell that began full is then nearly empty."""
_LIFT_OFF_S = 5.0  # the motors spool up, and the next heartbeat tells of it
_LAG_S = 1.0
_DISARMS_IN_S = 10.0
_EARLIEST_S = 3600
_CALL_OFF = "disarm it, and then switch it to Loiter"


class LiveVehicle:
    """A vehicle that is being heard."""

    def __init__(self, telemetry: Telemetry, expected: Expected, fleet_time_s: float | None, flew_at_s: float) -> None:
        """The fleet's time tells the date of a start that is hours away. At `flew_at_s` it was last seen in the air."""
        self.telemetry, self._expected, self._fleet_time_s = telemetry, expected, fleet_time_s
        self._flight = expected.sortie.flight
        self._site, self._vehicle = expected.plan.site, expected.plan.settings.vehicle
        self._mode = mode_name(telemetry.heartbeat.custom_mode)
        self.start_of_day_s = start_of_day_s(telemetry)
        self._just_landed = 0 <= telemetry.clock_s - flew_at_s < _DISARMS_IN_S
        self._in_auto = telemetry.heartbeat.custom_mode == mav.COPTER_MODE_AUTO
        self.pose: Floats | None = poses([telemetry.sample], self._flight.pad.alt_m)[0] if telemetry.sample else None
        """Its aim is NaN while that is not known."""
        self.aim_known = self.pose is not None and bool(np.isfinite(self.pose).all())

    @cached_property
    def on_station(self) -> bool:
        return self.telemetry.flying and self._in_auto and self._item in self._expected.hold_items

    @property
    def trusted_pose(self) -> Floats | None:
        """None if GNSS belies its height, or that counts from a home which is wrong, or moved and not checked."""
        doubtful = self._home_off_pad and not self.telemetry.seen_on_ground
        is_off = self._home_rise_m or self._home_off_terrain_m or self._height_error_m
        return None if is_off or doubtful else self.pose

    @property
    def has_left(self) -> bool:
        """Its beam may yet fall on its users for a while, but nobody can count on that."""
        if not (self.telemetry.flying and self._in_auto) or self._is_homeward or self.point is None:
            return True
        return math.dist(self.point, self._expected.way.stations[0]) > self._vehicle.position_error_m + LEFT_M

    def status(self, sysid: int) -> UavStatus:
        """All but its users."""
        heard, leaves_in_s = self.telemetry, None
        if self.on_station and self._time_s is not None:
            leaves_in_s = max(timeline(self._flight).leave_s - self._time_s, 0.0)
        alerts = [*failsafe_alerts(heard, self._turn_back), *mode_alerts(heard, self._away_m), *self._health_alerts()]
        alerts += [*self._battery_alerts(), *self._mission_alerts(), *self._start_alerts()]
        alerts += [*self._place_alerts(), *self._home_alerts()]
        return UavStatus(
            id=self._expected.sortie.aircraft,
            sysid=sysid,
            phase=self._phase(ready=not alerts),
            heard=True,
            starts_in_s=_rounded(self._starts_in_s),
            leaves_in_s=_rounded(leaves_in_s),
            battery_percent=self._percent,
            battery_v=heard.volts,
            off_plan_m=_rounded(self._off_plan_m),
            alerts=tuple(alerts),
            mode=self._mode,
            battery_rested_v=heard.rested_v,
            gnss_above_m=_rounded(heard.height_gap.above_m if heard.height_gap else None),
        )

    def _phase(self, *, ready: bool) -> Phase:
        if not self.telemetry.armed:
            if self._time_s is not None and self._time_s > self._expected.stays_until_s:
                return Phase.START_PASSED
            return Phase.READY if ready else Phase.NOT_READY
        if not self.telemetry.flying:
            return Phase.WAITING if self._waiting else Phase.ARMED
        if not self._in_auto:
            return Phase.OFF_MISSION
        if self._item is None:
            return Phase.FLYING
        if self.on_station:
            return Phase.ON_STATION
        if self._item == len(self._expected.mission.items):
            return Phase.LANDING
        if self._is_homeward:
            return Phase.COMING_BACK
        return Phase.TAKING_OFF if self._item <= 1 else Phase.FLYING_OUT

    def _health_alerts(self) -> Iterator[Finding]:
        heard = self.telemetry
        if heard.restarted:
            yield Finding("restarted", "has restarted, or shares its system id with another vehicle")
        if not heard.status:
            yield Finding("health-unknown", "does not report its health or its battery")
        if is_unhealthy(heard.status, mav.MAV_SYS_STATUS_SENSOR_GPS):
            yield Finding("bad-fix", "reports a bad GNSS fix, so its position may be wrong")
        if not heard.armed and is_unhealthy(heard.status, mav.MAV_SYS_STATUS_PREARM_CHECK):
            yield Finding("will-not-arm", f"will not arm: {heard.complaint or 'your ground station shows why'}")
        if self._expected.users and self.pose is not None and not self.aim_known:
            yield Finding("aim-unknown", "does not tell where its antenna points, so it is not known to serve anyone")
        if error_m := self._height_error_m:
            way = "HIGHER" if error_m > 0 else "LOWER"
            text = f"is {abs(error_m):.1f} m {way} by GNSS than it believes, which is more than the plan allows for"
            yield Finding("height-differs", text, remedy=self._turn_back)

    def _battery_alerts(self) -> Iterator[Finding]:
        """The percentage only counts what was drawn, so it shows nothing of a weak or half-charged battery."""
        heard, vehicle, percent = self.telemetry, self._vehicle, self._percent
        cure = self._turn_back
        if heard.volts and heard.volts < (heard.low_v or 0):
            yield Finding("voltage-sag", f"is down to {heard.volts:.1f} V, under its BATT_LOW_VOLT", remedy=cure)
        elif heard.volts and heard.volts < SAGGED * (heard.rested_v or 0):
            yield Finding("voltage-sag", f"has sagged from {heard.rested_v:.1f} V to {heard.volts:.1f} V", remedy=cure)
        needed = vehicle.reserve_percent
        if not heard.flying and (self._starts_in_s is None or self._starts_in_s > 0):
            needed += 100 * self._expected.way.longest_s[0] / (60 * vehicle.endurance_min)
        if percent is not None and percent < needed:
            need = "the reserve is" if needed == vehicle.reserve_percent else "its flight and the reserve need"
            yield Finding("low-battery", f"has {percent}% of its battery, and {need} {math.ceil(needed)}%")

    def _mission_alerts(self) -> Iterator[Finding]:
        if self.telemetry.mission is None:
            yield Finding("mission-unknown", "has not yet told which mission it holds")
        elif not self.telemetry.mission:
            yield Finding("no-mission", "holds no mission", remedy="upload it")
        elif self._difference:
            yield Finding("other-mission", f"holds another mission than this plan's: {self._difference}")

    def _start_alerts(self) -> Iterator[Finding]:
        heard, left_s = self.telemetry, self._starts_in_s
        if self.start_of_day_s is None or heard.flying or heard.incidents.disarmed_in_auto:
            return
        # The mode, the item and the time come in separate messages, so one may be a moment behind another.
        entering = heard.armed and heard.item == 0
        if left_s is None or self._time_s is None:
            text = "has no GNSS time, so it cannot start on the clock"
            yield Finding("no-time", text, remedy="do not start its mission")
        elif left_s < -_LIFT_OFF_S and self._waiting:
            text = "has missed its start, and would leave at that time tomorrow"
            yield Finding("missed-start", text, remedy=_CALL_OFF)
        elif left_s < -_LIFT_OFF_S and self._time_s < self._expected.stays_until_s:
            cure = "switch it from AUTO to Loiter" if self._in_auto else ""
            yield Finding("late-start", f"is on the ground {-left_s:.0f} s after its start", remedy=cure)
        elif left_s > _LAG_S and self._in_auto and not self._waiting and not entering:
            text = "is in AUTO without waiting for its start, and may leave early"
            yield Finding("early-start", text, remedy=_CALL_OFF)
        elif 0 < left_s < ARM_BY_S and not self._waiting and not (left_s <= _LAG_S and heard.armed and self._in_auto):
            yield Finding("not-waiting", f"starts in {left_s:.0f} s, and is not yet armed and waiting in its mission")

    def _place_alerts(self) -> list[Finding]:
        if self._off_plan_m is None:
            return [Finding("position-unknown", "does not tell where it is")]
        if not self.telemetry.flying:
            return [] if self.telemetry.incidents.flew else judge_place("off-pad", self._off_plan_m, self._vehicle)
        if self._is_retracing and self._off_plan_m <= CORNER_CUT_M + self._vehicle.position_error_m:
            return []
        return judge_place("off-station" if self.on_station else "off-route", self._off_plan_m, self._vehicle)

    def _home_alerts(self) -> Iterator[Finding]:
        heard = self.telemetry
        cure, flies = ("", "flies") if heard.flying else ("restart the autopilot on its pad", "may fly")
        if heard.home is None:
            yield Finding("home-unknown", "does not tell where its home is")
        yield from (alert.but(remedy=cure) for alert in self._home_off_pad)
        ground = "where it stood" if heard.seen_on_ground else "where it was earlier in this flight"
        for rise_m, level in ((self._home_rise_m, ground), (self._home_off_terrain_m, "its pad's planned altitude")):
            if rise_m:
                side, way = ("above", "HIGH") if rise_m > 0 else ("below", "LOW")
                text = f"has its home {abs(rise_m):.1f} m {side} {level}, so it {flies} that much TOO {way}"
                yield Finding(f"home-too-{way.lower()}", text, remedy=cure)

    @property
    def _is_homeward(self) -> bool:
        return self._item is not None and self._item > max(self._expected.hold_items, default=math.inf)

    @property
    def _turn_back(self) -> str:
        """The remedy for a flight that should end. One that is coming down anyway needs none."""
        return "switch it to SmartRTL" if self.telemetry.flying and self._in_auto and not self._is_homeward else ""

    @property
    def _is_retracing(self) -> bool:
        return bool(self.telemetry.heartbeat.custom_mode == mav.COPTER_MODE_SMART_RTL)

    @property
    def _away_m(self) -> float | None:
        """From its pad on the level, if that is too far."""
        off_m = 0.0 if self.point is None else math.dist(self.point[:2], self._expected.way.pads[0, :2])
        return off_m if judge_place("off-pad", off_m, self._vehicle) else None

    @property
    def _height_error_m(self) -> float:
        """By GNSS. It is 0 while that is within what the plan allows at this height, or not known."""
        gap, sample = self.telemetry.height_gap, self.telemetry.sample
        if not (gap and sample and self.telemetry.flying):
            return 0.0
        baro_m = 0.0 if self._expected.plan.is_older else float(Barometer.of(self._vehicle).error_m(sample[3]))
        return _beyond(gap.above_m, self._vehicle.position_error_m + baro_m + gap.doubt_m)

    @property
    def _home_off_pad(self) -> list[Finding]:
        home = self.telemetry.home
        return judge_place("home-off-pad", ground_distance_m(home, self._flight.pad), self._vehicle) if home else []

    @property
    def _home_rise_m(self) -> float:
        """Like the next, it is 0 while it is within its limit, or not known."""
        return _beyond(self.telemetry.home_rise_m or 0.0, max(self._vehicle.position_error_m, HOME_HEIGHT_TOLERANCE_M))

    @property
    def _home_off_terrain_m(self) -> float:
        """The only check on the home's height, for a vehicle that was first heard in the air."""
        home = self.telemetry.home
        if home is None or self.telemetry.seen_on_ground or not self._site.has_terrain:
            return 0.0
        return _beyond(home.alt_m - self._flight.pad.alt_m, ALTITUDE_DOUBT_M)

    @cached_property
    def point(self) -> Floats | None:
        """On the map, with what is known to be wrong with its home's height put right."""
        if self.pose is None:
            return None
        lat, lon, alt_m = self.pose[:3]
        return self._site.frame.to_map(lat, lon, alt_m + (self._home_rise_m or self._home_off_terrain_m))

    @cached_property
    def _off_plan_m(self) -> float | None:
        point, way = self.point, self._expected.way
        if point is None:
            return None
        if not self.telemetry.flying:
            return math.dist(point[:2], way.pads[0, :2])  # its height is judged with its home
        off_m = self._expected.off_route_m(point, self._time_s if self._in_auto else None)
        return max(off_m, math.dist(point, way.stations[0])) if self.on_station else off_m

    @cached_property
    def _starts_in_s(self) -> float | None:
        if self.start_of_day_s is None or not self.telemetry.utc_s:
            return None
        # A mission holds no date. In the air the start is past, unless the vehicle has left early.
        ahead_s = _EARLIEST_S if self.telemetry.flying else DAY_S / 2
        if self._fleet_time_s is not None and not self.telemetry.flying:
            ahead_s += self._flight.start_s - self._fleet_time_s
        return ahead_s - (ahead_s + self.telemetry.utc_s - self.start_of_day_s) % DAY_S

    @property
    def _time_s(self) -> float | None:
        """On the fleet's clock, which only a start time tells."""
        return None if self._starts_in_s is None else self._flight.start_s - self._starts_in_s

    @property
    def _waiting(self) -> bool:
        if self._just_landed:  # a mission goes back to its first item as it ends, which may be heard before it disarms
            return False
        return self.telemetry.armed and self._in_auto and self._item == 0 and self.start_of_day_s is not None

    @cached_property
    def _item(self) -> int | None:
        """As the folder's mission numbers it, where a wait for the start is 0. None in any other mission."""
        if self.telemetry.item is None or not self.telemetry.mission or self._difference:
            return None
        return self.telemetry.item if self.start_of_day_s is None else self.telemetry.item - 1

    @cached_property
    def _difference(self) -> str | None:
        return self._expected.difference(self.telemetry.mission or ())

    @property
    def _percent(self) -> int | None:
        status = self.telemetry.status
        return status.battery_remaining if status and status.battery_remaining >= 0 else None


def start_of_day_s(telemetry: Telemetry) -> int | None:
    """The UTC time of day that its mission waits for, if it does."""
    start = start_time(Mission(items=telemetry.mission or ()))
    return None if start is None else 3600 * start.hour + 60 * start.minute + start.second


def _beyond(value: float, limit: float) -> float:
    return value if abs(value) > limit else 0.0


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
