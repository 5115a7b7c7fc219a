"""Arming, flight modes and the running of a mission, as ArduCopter does them.

Whatever takes time is a generator that yields once for each step of the body.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from pymavlink.dialects.v20 import ardupilotmega as mav

from sitl.builtin.accepted_items import Stored
from sitl.builtin.body import STEP_S, TURN_DEG_PER_S, Body, wrapped_deg
from sitl.builtin.legs import Leg, Vector
from sitl.builtin.trail import Trail

STABILIZE, ALT_HOLD, AUTO, GUIDED, LOITER, RTL, LAND, BRAKE, SMART_RTL = 0, 2, 3, 4, 5, 6, 9, 17, 21
_ARM_IN_AUTO, _TAKE_OFF_UNTHROTTLED = 1, 2  # bits of AUTO_OPTIONS
_SPOOL_UP_S = 4.0
_TOUCHDOWN_S = 5.0  # braking above the slow descent, and telling that it has landed
_SLOW_BELOW_M = 10.0  # LAND_ALT_LOW
_HOVER_AT_HOME_S = 5.0  # RTL_LOIT_TIME
_OVER_HOME_M = 2.0  # where SmartRTL ends, and its landing begins
_BRAKING_M_PER_S2 = 2.5
_STOPS = (mav.MAV_CMD_NAV_LOITER_TIME, mav.MAV_CMD_NAV_LOITER_UNLIM)
_DAY_S = 86_400
_FOR_EVER = -1  # a DO_JUMP's count
_LONGEST_SEARCH = 255

Task = Iterator[None]


class Pilot:
    def __init__(
        self, body: Body, mission: list[Stored], parameters: Mapping[str, float], say: Callable[[int, str], None]
    ) -> None:
        self.mode, self.armed, self.seq = STABILIZE, False, 0
        self.is_taking_off = self.is_landing = False
        self.reached: list[int] = []
        self._body, self._mission, self._parameters, self._say = body, mission, parameters, say
        self._task: Task = iter(())
        self._side_task: Task = iter(())
        self._throttle_raised = False
        self._idle_s = 0.0
        self._speeds: dict[int, float] = {}
        self._jumps: Counter[int] = Counter()
        self._trail = Trail(body.position, parameters)

    def arm(self) -> bool:
        allowed = self.mode in (STABILIZE, ALT_HOLD, GUIDED, LOITER) or (
            self.mode == AUTO and int(self._parameters["AUTO_OPTIONS"]) & _ARM_IN_AUTO
        )
        if not self.armed and not allowed:
            self._say(mav.MAV_SEVERITY_CRITICAL, "Arm: mode not armable")
        elif not self.armed:
            self.armed, self._idle_s = True, 0.0
            self._body.zero_height()
            self._trail = Trail(self._body.position, self._parameters)
        return self.armed

    def disarm(self) -> bool:
        if self.armed and self._body.landed:
            self.armed = self._throttle_raised = False
            self.seq = 0
            self._jumps.clear()
            self._take_up_mode()
        return not self.armed

    def set_mode(self, mode: int) -> bool:
        if mode not in (STABILIZE, ALT_HOLD, AUTO, GUIDED, LOITER, RTL, LAND, BRAKE, SMART_RTL):
            return False
        if mode == SMART_RTL and not self._trail.is_usable:
            return False
        if mode == AUTO and self.armed and len(self._mission) < 2:
            return False
        if mode != self.mode:
            if self.mode == AUTO:
                self._body.aim_gimbal(0, 0, from_north=False)
            self.mode = mode
            self._take_up_mode()
        return True

    def start_mission(self) -> bool:
        self._throttle_raised = self.armed
        return self.mode == AUTO or self.set_mode(AUTO)

    def step(self) -> None:
        next(self._task, None)
        next(self._side_task, None)
        if self.armed and self.mode != SMART_RTL:
            self._trail.extend(self._body.position)
        self._idle_s = self._idle_s + STEP_S if self._body.landed else 0.0
        if self.armed and 0 < self._parameters["DISARM_DELAY"] < self._idle_s:
            self.disarm()

    def _take_up_mode(self) -> None:
        self._body.stop()
        self._speeds.clear()
        self.is_taking_off = self.is_landing = False
        self._task = self._side_task = iter(())
        if self.mode == AUTO:
            self._task = self._run_mission()  # armed or not
        elif self.armed and self.mode == RTL and not self._body.landed:
            self._task = self._return()
        elif self.armed and self.mode == SMART_RTL:
            self._task = self._retrace()
        elif self.armed and self.mode == LAND:
            self._task = self._land()

    def _run_mission(self) -> Task:
        """From the navigation item at which it was left, without the commands before that."""
        seq = self.seq if self.seq > 1 and not self._parameters["MIS_RESTART"] else 1
        while (found := self._next_navigation(seq, self._jumps)) is not None:
            # The items between two navigation items run beside the second, and are dropped if it ends first.
            nav, commands = found
            self._side_task = self._do(commands)
            self.seq, seq, began_s = nav, nav + 1, self._body.time_s
            yield from self._navigate(nav)
            self.reached.append(nav)
            if self._body.time_s == began_s:
                yield  # or a loop of items that take no time would never give way

    def _next_navigation(self, seq: int, jumps: Counter[int]) -> tuple[int, list[Stored]] | None:
        """The first navigation item from `seq` on, and the commands on the way. `jumps` counts the jumps taken."""
        commands: list[Stored] = []
        for _ in range(_LONGEST_SEARCH):
            if seq >= len(self._mission):
                break
            item = self._mission[seq]
            if item.command <= mav.MAV_CMD_NAV_LAST:
                return seq, commands
            if item.command != mav.MAV_CMD_DO_JUMP:
                commands.append(item)
            elif item.param2 == _FOR_EVER or jumps[seq] < item.param2:
                jumps[seq] += 1
                seq = int(item.param1)
                continue
            seq += 1
        return None

    def _navigate(self, seq: int) -> Task:
        item, body = self._mission[seq], self._body
        if item.command == mav.MAV_CMD_NAV_DELAY:
            yield from self._wait(_delay_s(item, body.unix_time_s))
        elif item.command == mav.MAV_CMD_NAV_TAKEOFF:
            yield from self._take_off(self._destination(item, body.target)[2])
        elif body.landed:
            self._task = iter(())  # with no take-off it sits there until it disarms itself
            yield
        elif item.command == mav.MAV_CMD_NAV_RETURN_TO_LAUNCH:
            yield from self._return()
        elif item.command == mav.MAV_CMD_NAV_LAND:
            yield from self._fly_to((*self._destination(item, body.target)[:2], body.target[2]))
            yield from self._land()
        elif item.command in (mav.MAV_CMD_NAV_WAYPOINT, *_STOPS):
            end, after = self._destination(item, body.target), self._next_navigation(seq + 1, self._jumps.copy())
            passing = item.command == mav.MAV_CMD_NAV_WAYPOINT and not item.param1
            onward = None
            if passing and after and self._mission[after[0]].command in (mav.MAV_CMD_NAV_WAYPOINT, *_STOPS):
                onward = self._destination(self._mission[after[0]], end)
            yield from self._fly_to(end, onward)
            yield from self._wait(math.inf if item.command == mav.MAV_CMD_NAV_LOITER_UNLIM else item.param1)
        else:
            self._skip(item)

    def _do(self, items: list[Stored]) -> Task:
        body = self._body
        for item in items:
            if item.command == mav.MAV_CMD_DO_CHANGE_SPEED:
                self._change_speed(item)
            elif item.command == mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW:
                if abs(item.param1) <= 90:
                    locked = bool(item.x & mav.GIMBAL_MANAGER_FLAGS_YAW_LOCK)
                    body.aim_gimbal(item.param1, item.param2, from_north=locked)
            elif item.command == mav.MAV_CMD_CONDITION_DELAY:
                yield from self._wait(item.param1)
            elif item.command == mav.MAV_CMD_CONDITION_YAW:
                body.faces_its_way, body.turn_left_deg = False, _turn_deg(item, body.heading_deg)
                body.turn_deg_per_s = min(item.param2, TURN_DEG_PER_S) if item.param2 > 0 else TURN_DEG_PER_S
                while body.turn_left_deg:
                    yield
            else:
                self._skip(item)

    def _change_speed(self, item: Stored) -> None:
        if item.param2 > 0:
            self._speeds[max(int(item.param1), 1)] = item.param2  # 0 and 1 both mean across; 2 is up and 3 down

    def _skip(self, item: Stored) -> None:
        self._say(mav.MAV_SEVERITY_WARNING, f"Built-in copter skips command {item.command}")

    def _destination(self, item: Stored, now: Vector) -> Vector:
        """Zero means "as now"."""
        north, east = self._body.local(item.x / 1e7, item.y / 1e7) if item.x or item.y else now[:2]
        above_pad_m = item.z - self._body.pad.alt_m if item.frame == mav.MAV_FRAME_GLOBAL else item.z
        return north, east, above_pad_m if item.z else now[2]

    def _leg(self, start: Vector, end: Vector) -> Leg:
        across, up, down = self._limits()
        return Leg(start, end, (max(min(across, self._body.top_speed_m_per_s(start, end)), 0.1), up, down))

    def _limits(self) -> Vector:
        names = ("WPNAV_SPEED", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN")
        across, up, down = (self._speeds.get(n, self._parameters[name] / 100) for n, name in enumerate(names, 1))
        return max(across, 0.1), max(up, 0.1), max(down, 0.1)

    def _take_off(self, height_m: float) -> Task:
        body = self._body
        if body.landed:
            while not self._may_take_off():
                yield
            self._idle_s, self.is_taking_off = 0.0, True
            yield from self._wait(_SPOOL_UP_S)
            body.landed = False
        yield from self._fly_to((*body.target[:2], max(height_m, body.target[2], 1.0)))
        self.is_taking_off = False

    def _may_take_off(self) -> bool:
        unthrottled = bool(int(self._parameters["AUTO_OPTIONS"]) & _TAKE_OFF_UNTHROTTLED)
        return self.armed and (self._throttle_raised or unthrottled)

    def _fly_to(self, end: Vector, onward: Vector | None = None) -> Task:
        self._body.faces_its_way = True
        next(self._side_task, None)  # a change of speed or heading just before the leg applies to it
        leg = self._leg(self._body.target, end)
        self._body.begin(leg)
        yield from self._wait(leg.duration_s - (leg.overlap_s(self._leg(end, onward)) if onward else 0))

    def _return(self) -> Task:
        """Straight home, whatever lies between."""
        north, east, up = self._body.target
        # Close to home it climbs only as high as a cone allows.
        slope, home = self._parameters["RTL_CONE_SLOPE"], self._trail.points[0][:2]
        cone_m = slope * math.dist((north, east), home) if slope > 0 else math.inf
        height_m = max(up, min(self._parameters["RTL_ALT"] / 100, cone_m))
        yield from self._fly_to((north, east, height_m))
        yield from self._fly_to((*home, height_m))
        yield from self._wait(_HOVER_AT_HOME_S)
        yield from self._land()

    def _retrace(self) -> Task:
        """Stop, and go back the way that it came. From the ground, that is a hop."""
        body, trail = self._body, self._trail
        body.landed = False
        braking_s = math.hypot(*body.velocity) / _BRAKING_M_PER_S2
        north, east, up = (at + speed * braking_s / 2 for at, speed in zip(body.target, body.velocity, strict=True))
        yield from self._fly_to((north, east, max(up, min(body.target[2], 0.0))))
        trail.simplify()
        north, east, up = trail.points[0]
        way = [*trail.points[:0:-1], (north, east, up + _OVER_HOME_M)]
        for corner, onward in itertools.pairwise(way):
            trail.points.pop()
            yield from self._fly_to(corner, onward)
        yield from self._fly_to(way[-1])
        yield from self._land()

    def _land(self) -> Task:
        body, self.is_landing = self._body, True
        while (height_m := body.target[2]) > body.ground_m:
            slow_m_per_s = max(self._parameters["LAND_SPEED"] / 100, 0.1)
            speed = self._limits()[2] if height_m > _SLOW_BELOW_M else slow_m_per_s
            body.target = (*body.target[:2], max(height_m - speed * STEP_S, body.ground_m))
            if body.target[2] == body.ground_m:
                break  # a barometer that drifts would keep the ground ahead of it
            yield
        body.touch_down()
        yield from self._wait(_TOUCHDOWN_S)
        body.landed = True
        self.disarm()
        yield

    def _wait(self, seconds: float) -> Task:
        end_s = self._body.time_s + seconds
        while self._body.time_s < end_s - STEP_S / 2:
            yield


def _delay_s(item: Stored, unix_time_s: float) -> float:
    """NAV_DELAY's seconds, or else the wait until its time of day next comes."""
    if item.param1 > 0:
        return item.param1
    return (3600 * item.param2 + 60 * item.param3 + item.param4 - unix_time_s) % _DAY_S


def _turn_deg(item: Stored, heading_deg: float) -> float:
    """How far CONDITION_YAW turns, clockwise."""
    if item.param4:
        return item.param1 if item.param3 >= 0 else -item.param1
    shortest_deg = wrapped_deg(item.param1 - heading_deg)
    return shortest_deg + math.copysign(360, item.param3) if shortest_deg * item.param3 < 0 else shortest_deg
