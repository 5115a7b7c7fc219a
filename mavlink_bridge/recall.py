"""Bring one aircraft home, or call it off. These are the only orders that Hoverlink gives to a real vehicle.

Each is chosen afresh from the vehicle's latest telemetry, and only telemetry confirms it. No heartbeat is sent, since
the end of ours would set off the vehicle's ground station failsafe.
"""

import math
from dataclasses import dataclass, replace
from datetime import date, datetime
from enum import Enum, StrEnum

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.home_height import is_flying
from mavlink_bridge.link.incidents import RETURN_MODES
from mavlink_bridge.link.mission_mirror import MissionMirror
from mavlink_bridge.link.peer import is_autopilot_heartbeat
from mavlink_bridge.link.queries import request_message
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.items import DEGREE, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.mission.timed_start import leaving_at, start_time
from planner.geodesy import GeoPoint, ground_distance_m
from planner.plan import Plan

OWN_HOME_M = 15.0
"""A vehicle whose home is farther than this from every pad must hold one of the plan's missions to be taken for its."""
GROUND_DOUBT_M = 5.0
"""One that says that it has landed, but is farther than this above or below its home, is not disarmed."""
ASKING_S = 6.0
"""An order waits no longer than this for the answers that might show it to be needless."""
_COPTERS = (
    *(mav.MAV_TYPE_TRICOPTER, mav.MAV_TYPE_QUADROTOR, mav.MAV_TYPE_HEXAROTOR, mav.MAV_TYPE_OCTOROTOR),
    *(mav.MAV_TYPE_DECAROTOR, mav.MAV_TYPE_DODECAROTOR, mav.MAV_TYPE_COAXIAL, mav.MAV_TYPE_HELICOPTER),
)
_AGAIN_S = 0.4
FRESH_S = 2.5
"""Older telemetry decides nothing."""
_REFUSALS = 3
_SINKING_CM_PER_S = 20
_HEARTBEAT, _LANDED = mav.MAVLINK_MSG_ID_HEARTBEAT, mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE
_HOME, _ITEM = mav.MAVLINK_MSG_ID_HOME_POSITION, mav.MAVLINK_MSG_ID_MISSION_CURRENT
_POSITION = mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT


class Order(Enum):
    """A command and its first two parameters."""

    RETURN = mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mav.COPTER_MODE_SMART_RTL
    DISARM = mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, 0
    """Unforced, so a vehicle that has lifted off meanwhile refuses it."""
    LEAVE_AUTO = mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mav.COPTER_MODE_LOITER
    """Only once it is disarmed. Loiter obeys the throttle stick, which would lift an armed vehicle or drop it."""


class Outcome(StrEnum):
    RETURNING = "returning"
    COMING_BACK = "coming back"
    LANDING = "landing"
    CALLED_OFF = "called off"
    ON_GROUND = "on the ground"
    WITH_PILOT = "left to its pilot"
    STRANGER = "not this plan's"
    REFUSED = "refused"
    DOUBTFUL = "in doubt"
    UNCONFIRMED = "not confirmed"
    NO_ANSWER = "no answer"

    @property
    def is_settled(self) -> bool:
        """More time would not change it."""
        return self not in (Outcome.DOUBTFUL, Outcome.UNCONFIRMED, Outcome.NO_ANSWER)


@dataclass(frozen=True, slots=True)
class Report:
    outcome: Outcome
    mode: int | None = None
    order: Order | None = None
    """The one that it has yet to obey."""
    said: str = ""
    """Its own reason for refusing a mode."""
    heard_at: float = -math.inf


def order_message(target: tuple[int, int], order: Order) -> Message:
    command, first, second = order.value
    return mav.MAVLink_command_long_message(*target, command, 0, first, second, 0, 0, 0, 0, 0)


class Recaller:
    """One aircraft on one link. `now` is in seconds, on any one clock."""

    def __init__(
        self, plan: Plan, aircraft: int, system: int, identity: tuple[int, int], *, from_pilot: bool = False
    ) -> None:
        """With `from_pilot`, it is also taken from a pilot who already flies it; never from one who takes it back."""
        self._plan, self._aircraft, self._identity, self._from_pilot = plan, aircraft, identity, from_pilot
        self._target = system, mav.MAV_COMP_ID_AUTOPILOT1
        self._latest: dict[int, tuple[float, Message]] = {}
        self._mirror = MissionMirror()
        self._way_home: int | None = None
        self._first_heard_at = self._asked_at = self._flying_at = -math.inf
        self._report = Report(Outcome.NO_ANSWER)
        self._last_order: Order | None = None
        self._refusals, self._said, self._changed_mode = 0, "", False
        flights = [sortie.flight for sortie in plan.sorties_of(aircraft)]
        self._first_way_home = min(len(compose_mission(each).items) - len(each.inbound) for each in flights)

    def feed(self, message: Message, now: float) -> None:
        """Take any message from this vehicle's system."""
        if is_autopilot_heartbeat(message):
            self._target = self._target[0], message.get_srcComponent()
            if message.system_status == mav.MAV_STATE_ACTIVE:
                self._flying_at = now
            if before := self._last(_HEARTBEAT):
                self._changed_mode |= message.custom_mode != before.custom_mode
            else:
                self._first_heard_at, self._asked_at = now, -math.inf
        if message.get_srcComponent() != self._target[1]:
            return
        self._latest[message.get_msgId()] = now, message
        addressee = getattr(message, "target_system", 0), getattr(message, "target_component", 0)
        if message.get_type() == "STATUSTEXT" and message.text.startswith("Mode change"):
            self._said = message.text
        elif message.get_type() == "COMMAND_ACK" and addressee in (self._identity, (0, 0)):
            is_answer = self._last_order is not None and message.command == self._last_order.value[0]
            self._refusals += is_answer and message.result != mav.MAV_RESULT_ACCEPTED
        elif addressee == self._identity and self._mirror.items is None:
            self._mirror.feed(message)
            self._way_home = self._find_way_home()

    def questions(self, now: float) -> list[Message]:
        """What to send now: any order that is due, and requests for what decides and confirms it."""
        report = self.report(now)
        if now - self._asked_at < _AGAIN_S and report.order in (None, self._last_order):
            return []
        self._asked_at = now
        if not self._fresh(_HEARTBEAT, now):
            return [request_message(*self._target, _HEARTBEAT)]
        if report.outcome.is_settled:
            return []  # its own heartbeats show any change, and the link is left to the others
        orders = []
        if report.order:
            if report.order is not self._last_order:
                self._last_order, self._refusals = report.order, 0
            orders.append(order_message(self._target, report.order))
        wanted = [_HEARTBEAT, _LANDED, *(each for each in (_ITEM, _POSITION) if not self._fresh(each, now))]
        if not self._last(_HOME):
            wanted.append(_HOME)
        reading = self._mirror.missing(self._target) if self._needs_mission and not orders else []
        return [*orders, *(request_message(*self._target, each) for each in wanted), *reading]

    def report(self, now: float) -> Report:
        """What was last seen to be so."""
        if heartbeat := self._fresh(_HEARTBEAT, now):
            step = self._next_step(heartbeat, now)
            if isinstance(step, Order):
                is_refused = step is self._last_order and self._refusals >= _REFUSALS
                # A disarm is refused by one that is lifting off, and that calls for another order.
                outcome = Outcome.REFUSED if is_refused and step is not Order.DISARM else Outcome.UNCONFIRMED
                report = Report(outcome, order=step, said=self._said)
            else:
                report = Report(step)
            self._report = replace(report, mode=heartbeat.custom_mode, heard_at=self._latest[_HEARTBEAT][0])
        return self._report

    def _next_step(self, heartbeat: Message, now: float) -> Outcome | Order:
        if heartbeat.autopilot != mav.MAV_AUTOPILOT_ARDUPILOTMEGA or heartbeat.type not in _COPTERS:
            return Outcome.STRANGER  # its modes have other numbers
        asked_s = now - self._first_heard_at
        if self._is_away and self._way_home is None:
            return Outcome.UNCONFIRMED if self._mirror.items is None and asked_s < 2 * ASKING_S else Outcome.STRANGER
        if asked_s < ASKING_S and not self._last(_HOME):
            return Outcome.UNCONFIRMED
        if is_flying(heartbeat, self._fresh(_LANDED, now)):
            return self._step_in_the_air(heartbeat, now)
        if heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED:
            if self._is_aloft:
                return Outcome.DOUBTFUL
            return Outcome.UNCONFIRMED if asked_s < ASKING_S and not self._last(_POSITION) else Order.DISARM
        if now - self._flying_at <= FRESH_S:
            return Outcome.DOUBTFUL  # a late packet, or two vehicles with one system id
        if heartbeat.custom_mode == mav.COPTER_MODE_AUTO:
            return Order.LEAVE_AUTO
        return Outcome.ON_GROUND if self._last_order in (None, Order.RETURN) else Outcome.CALLED_OFF

    def _step_in_the_air(self, heartbeat: Message, now: float) -> Outcome | Order:
        mode, landed = heartbeat.custom_mode, self._fresh(_LANDED, now)
        if mode in RETURN_MODES:
            return Outcome.RETURNING
        if mode == mav.COPTER_MODE_LAND or (landed and landed.landed_state == mav.MAV_LANDED_STATE_LANDING):
            return Outcome.LANDING
        if self._report.mode == mode and self._report.outcome in (Outcome.LANDING, Outcome.COMING_BACK):
            return self._report.outcome  # a mission goes back to its first item as it ends
        if not (heartbeat.system_status == mav.MAV_STATE_ACTIVE or landed or self._is_aloft):
            return Outcome.DOUBTFUL  # SmartRTL would lift one that is on the ground
        if mode != mav.COPTER_MODE_AUTO:
            is_free = self._from_pilot or mode == mav.COPTER_MODE_BRAKE  # Brake heeds no stick
            return Order.RETURN if is_free and not self._changed_mode else Outcome.WITH_PILOT

        current, position = self._last(_ITEM), self._fresh(_POSITION, now)
        if current and self._way_home is not None and current.seq >= self._way_home:
            return Outcome.COMING_BACK
        if now - self._first_heard_at < ASKING_S and (not current or not landed or self._needs_mission):
            return Outcome.UNCONFIRMED
        is_outbound = current and current.seq < self._first_way_home
        is_hovering = self._is_aloft and position and position.vz < _SINKING_CM_PER_S
        return Order.RETURN if landed or is_outbound or is_hovering else Outcome.UNCONFIRMED  # it may be landing

    @property
    def _is_aloft(self) -> bool:
        position = self._last(_POSITION)
        return bool(position and abs(position.relative_alt) / 1000 > GROUND_DOUBT_M)

    @property
    def _is_away(self) -> bool:
        if not (told := self._last(_HOME)):
            return False
        home = GeoPoint(told.latitude / DEGREE, told.longitude / DEGREE, 0)
        return all(ground_distance_m(home, aircraft.pad) > OWN_HOME_M for aircraft in self._plan.fleet)

    @property
    def _needs_mission(self) -> bool:
        """Reading one takes seconds on a poor link, so it is read only where it may change the order."""
        current = self._last(_ITEM)
        may_be_homeward = bool(current and current.seq >= self._first_way_home)
        return self._mirror.items is None and (may_be_homeward or self._is_away)

    def _find_way_home(self) -> int | None:
        """The first item after the hold, if the vehicle is known to hold one of this aircraft's missions."""
        if not (held := self._mirror.items):
            return None
        start = start_time(Mission(items=held))
        for sortie in self._plan.sorties_of(self._aircraft):
            planned = compose_mission(sortie.flight)
            if start:
                planned = leaving_at(planned, datetime.combine(date(2000, 1, 1), start))
            if first_difference(planned.items, held) is None:
                return len(held) - len(sortie.flight.inbound)
        return None

    def _last(self, message_id: int) -> Message | None:
        return self._latest[message_id][1] if message_id in self._latest else None

    def _fresh(self, message_id: int, now: float) -> Message | None:
        heard_at, message = self._latest.get(message_id, (-math.inf, None))
        return message if now - heard_at <= FRESH_S else None
