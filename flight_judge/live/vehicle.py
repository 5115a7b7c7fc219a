"""One vehicle's telemetry against its part in the plan: its state, and all that should alarm its crew."""

import math
from functools import cached_property

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.expected import Expected
from flight_judge.live.status import UavStatus
from mavlink_bridge.link.monitor import Telemetry
from mavlink_bridge.link.telemetry import poses
from mavlink_bridge.mission.items import Mission
from mavlink_bridge.mission.timed_start import start_time
from mavlink_bridge.upload.checks.place import ALTITUDE_DOUBT_M, HOME_HEIGHT_TOLERANCE_M, PAD_TOLERANCE_M
from planner.arrays import Floats
from planner.geodesy import ground_distance_m
from planner.plan import Plan
from planner.vehicle.limits import TRACKING_M

ARM_BY_S = 30.0
"""A vehicle that is not waiting in its mission this long before its start is about to miss it."""
DAY_S = 86_400
_LIFT_OFF_S = 5.0  # the motors spool up, and the next heartbeat tells of it
_LAG_S = 1.0
_DISARMS_IN_S = 10.0
_EARLIEST_S = 3600


class LiveVehicle:
    """A vehicle that is being heard."""

    def __init__(
        self,
        telemetry: Telemetry,
        expected: Expected,
        plan: Plan,
        fleet_time_s: float | None = None,
        flew_at_s: float = -math.inf,
    ) -> None:
        """A rota gives its `fleet_time_s`, which tells the date of a start that is many hours away.

        `flew_at_s` is what its clock read when it was last seen in the air.
        """
        self.telemetry, self._expected, self._plan = telemetry, expected, plan
        self._fleet_time_s = fleet_time_s
        self._just_landed = 0 <= telemetry.clock_s - flew_at_s < _DISARMS_IN_S
        self._in_auto = telemetry.heartbeat.custom_mode == mav.COPTER_MODE_AUTO
        self.pose: Floats | None = poses([telemetry.sample], expected.flight.pad.alt_m)[0] if telemetry.sample else None
        """Its aim is NaN while that is not known."""
        self.aim_known = self.pose is not None and bool(np.isfinite(self.pose).all())

    @cached_property
    def start_of_day_s(self) -> float | None:
        """The UTC time of day that its mission waits for, if it does."""
        return start_of_day_s(self.telemetry)

    @cached_property
    def on_station(self) -> bool:
        return self.telemetry.flying and self._in_auto and self._item in self._expected.hold_items

    @property
    def trusted_pose(self) -> Floats | None:
        """None if its heights count from a wrong home, or from one that has been moved and cannot be checked."""
        doubtful = self._home_away_m and not self.telemetry.seen_on_ground
        return None if self._home_rise_m or self._home_off_terrain_m or doubtful else self.pose

    def status(self, sysid: int) -> UavStatus:
        """All but its users."""
        percent, volts = self._battery
        leaves_in_s = None
        if self.on_station and self._time_s is not None:
            leaves_in_s = max(self._expected.leave_s - self._time_s, 0.0)
        alerts = [*self._health_alerts(), *self._mission_alerts(), *self._start_alerts(), *self._place_alerts()]
        alerts += self._home_alerts()
        return UavStatus(
            id=self._expected.uav.aircraft,
            sysid=sysid,
            state=self._state(ready=not alerts),
            heard=True,
            starts_in_s=_rounded(self._starts_in_s),
            leaves_in_s=_rounded(leaves_in_s),
            battery_percent=percent,
            battery_v=volts,
            off_plan_m=_rounded(self._off_plan_m),
            alerts=tuple(alerts),
        )

    def _state(self, *, ready: bool) -> str:
        if not self.telemetry.armed:
            if self._time_s is not None and self._time_s > self._expected.stays_until_s:
                return "start has passed"
            return "ready" if ready else "not ready"
        if not self.telemetry.flying:
            return "waiting" if self._waiting else "armed"
        if not self._in_auto:
            return f"in {self._mode}"
        if self._item is None:
            return "flying"
        if self.on_station:
            return "on station"
        if self._item == len(self._expected.items):
            return "landing"
        if self._item > max(self._expected.hold_items, default=math.inf):
            return "coming back"
        return "taking off" if self._item <= 1 else "flying out"

    def _health_alerts(self) -> list[str]:
        heard, vehicle, alerts = self.telemetry, self._plan.settings.vehicle, []
        if heard.restarted:
            alerts.append("has restarted, or shares its system id with another vehicle")
        if heard.heartbeat.system_status in (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY):
            alerts.append("is in a failsafe")
        if not heard.status:
            alerts.append("does not report its health or its battery")
        if self._is_unhealthy(mav.MAV_SYS_STATUS_SENSOR_GPS):
            alerts.append("reports a bad GNSS fix, so its position may be wrong")
        if not heard.armed and self._is_unhealthy(mav.MAV_SYS_STATUS_PREARM_CHECK):
            alerts.append(f"will not arm: {heard.complaint or 'your ground station shows why'}")
        if self._expected.uav.users and self.pose is not None and not self.aim_known:
            alerts.append("does not tell where its antenna points, so it is not known to serve anyone")
        percent, needed = self._battery[0], vehicle.reserve_percent
        if not heard.flying and (self._starts_in_s is None or self._starts_in_s > 0):
            needed += 100 * self._expected.longest_s / (60 * vehicle.endurance_min)
        if percent is not None and percent < needed:
            need = "the reserve is" if needed == vehicle.reserve_percent else "its flight and the reserve need"
            alerts.append(f"has {percent}% of its battery, and {need} {math.ceil(needed)}%")
        return alerts

    def _mission_alerts(self) -> list[str]:
        alerts = []
        if self.telemetry.flying and not self._in_auto:
            alerts.append(f"is flying in {self._mode}, not its mission")
        if self.telemetry.mission is None:
            alerts.append("has not yet told which mission it holds")
        elif not self.telemetry.mission:
            alerts.append("holds no mission; upload it")
        elif self._difference:
            alerts.append(f"holds another mission than this plan's: {self._difference}")
        return alerts

    def _start_alerts(self) -> list[str]:
        heard, left_s = self.telemetry, self._starts_in_s
        if self.start_of_day_s is None or heard.flying:
            return []
        if left_s is None or self._time_s is None:
            return ["has no GNSS time, so it cannot start on the clock; do not start its mission"]
        if left_s < -_LIFT_OFF_S and self._waiting:
            return [
                "has missed its start, and would leave at that time tomorrow; switch it to Loiter, and then disarm it"
            ]
        if left_s < -_LIFT_OFF_S and self._time_s < self._expected.stays_until_s:
            cure = "; switch it from AUTO to Loiter" if self._in_auto else ""
            return [f"is on the ground {-left_s:.0f} s after its start{cure}"]
        # The mode, the item and the time come in separate messages, so one may be a moment behind another.
        entering = heard.armed and heard.item == 0
        if left_s > _LAG_S and self._in_auto and not self._waiting and not entering:
            return [
                "is in AUTO without waiting for its start, and may leave early; switch it to Loiter, and then disarm it"
            ]
        if 0 < left_s < ARM_BY_S and not self._waiting and not (left_s <= _LAG_S and heard.armed and self._in_auto):
            return [f"starts in {left_s:.0f} s, and is not yet armed and waiting in its mission"]
        return []

    def _place_alerts(self) -> list[str]:
        off_m, error_m = self._off_plan_m, self._plan.settings.vehicle.position_error_m
        if off_m is None:
            return ["does not tell where it is"]
        if not self.telemetry.flying:
            allowed_m, place = max(error_m, PAD_TOLERANCE_M), "its pad"
        elif self.on_station and self._time_s is None:
            allowed_m, place = max(error_m, TRACKING_M), "its station"
        else:
            allowed_m = max(error_m, TRACKING_M) if self.on_station else error_m + TRACKING_M
            place = "its route" if self._time_s is None else "where the plan has it now"
        return [f"is {off_m:.1f} m from {place}"] if off_m > allowed_m else []

    def _home_alerts(self) -> list[str]:
        heard, alerts = self.telemetry, []
        cure = "" if heard.flying else "; restart the autopilot on its pad"
        if heard.home is None:
            alerts.append("does not tell where its home is")
        if self._home_away_m:
            alerts.append(f"has its home {self._home_away_m:.1f} m from its pad, and a failsafe returns there{cure}")
        ground = "where it stood" if heard.seen_on_ground else "where it was earlier in this flight"
        for rise_m, level in ((self._home_rise_m, ground), (self._home_off_terrain_m, "its pad's planned altitude")):
            if rise_m:
                side, way = ("above", "HIGH") if rise_m > 0 else ("below", "LOW")
                flies = "flies" if heard.flying else "may fly"
                alerts.append(
                    f"has its home {abs(rise_m):.1f} m {side} {level}, so it {flies} that much TOO {way}{cure}"
                )
        return alerts

    @property
    def _home_away_m(self) -> float:
        """From its pad. Like the next two, it is 0 while it is within its limit, or not known."""
        home, error_m = self.telemetry.home, self._plan.settings.vehicle.position_error_m
        away_m = ground_distance_m(home, self._expected.flight.pad) if home else 0.0
        return _beyond(away_m, max(error_m, PAD_TOLERANCE_M))

    @property
    def _home_rise_m(self) -> float:
        error_m = self._plan.settings.vehicle.position_error_m
        return _beyond(self.telemetry.home_rise_m or 0.0, max(error_m, HOME_HEIGHT_TOLERANCE_M))

    @property
    def _home_off_terrain_m(self) -> float:
        """The only check on the home's height, for a vehicle that was first heard in the air."""
        home = self.telemetry.home
        if home is None or self.telemetry.seen_on_ground or not self._plan.site.has_terrain:
            return 0.0
        return _beyond(home.alt_m - self._expected.flight.pad.alt_m, ALTITUDE_DOUBT_M)

    @cached_property
    def _off_plan_m(self) -> float | None:
        if self.pose is None:
            return None
        lat, lon, alt_m = self.pose[:3]
        alt_m += self._home_rise_m or self._home_off_terrain_m
        point, expected = self._plan.site.frame.to_map(lat, lon, alt_m), self._expected
        if not self.telemetry.flying:
            return float(np.linalg.norm(point[:2] - expected.pad[:2]))  # its height is judged with its home
        off_m = expected.off_route_m(point, self._time_s)
        return max(off_m, float(np.linalg.norm(point - expected.station))) if self.on_station else off_m

    @cached_property
    def _starts_in_s(self) -> float | None:
        if self.start_of_day_s is None or not self.telemetry.utc_s:
            return None
        # A mission holds no date. In the air the start is past, unless the vehicle has left early.
        ahead_s = _EARLIEST_S if self.telemetry.flying else DAY_S / 2
        if self._fleet_time_s is not None and not self.telemetry.flying:
            ahead_s += self._expected.flight.start_s - self._fleet_time_s
        return ahead_s - (ahead_s + self.telemetry.utc_s - self.start_of_day_s) % DAY_S

    @property
    def _time_s(self) -> float | None:
        """On the fleet's clock, which only a start time tells."""
        return None if self._starts_in_s is None else self._expected.flight.start_s - self._starts_in_s

    @property
    def _waiting(self) -> bool:
        if (
            self._just_landed
        ):  # a mission goes back to its first item as it ends, which may be heard before the disarming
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
    def _battery(self) -> tuple[int | None, float | None]:
        status = self.telemetry.status
        percent = status.battery_remaining if status and status.battery_remaining >= 0 else None
        return percent, status.voltage_battery / 1000 if status and 0 < status.voltage_battery < 65_535 else None

    @property
    def _mode(self) -> str:
        mode = mav.enums["COPTER_MODE"].get(self.telemetry.heartbeat.custom_mode)
        return str(mode.name).removeprefix("COPTER_MODE_") if mode else f"mode {self.telemetry.heartbeat.custom_mode}"

    def _is_unhealthy(self, sensor: int) -> bool:
        status = self.telemetry.status
        return bool(status and status.onboard_control_sensors_enabled & ~status.onboard_control_sensors_health & sensor)


def start_of_day_s(telemetry: Telemetry) -> int | None:
    start = start_time(Mission(items=telemetry.mission or ()))
    return None if start is None else 3600 * start.hour + 60 * start.minute + start.second


def _beyond(value: float, limit: float) -> float:
    return value if abs(value) > limit else 0.0


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 1)
