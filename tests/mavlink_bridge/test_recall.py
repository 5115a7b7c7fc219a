"""A recall's orders, against a vehicle that is written out, on a made-up clock."""

import heapq
import itertools
import random
from dataclasses import dataclass, field
from datetime import UTC, datetime

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.timed_start import leaving_at
from mavlink_bridge.recall import Order, Outcome, Recaller
from tests.mavlink_bridge.radio import CLEAR, STORM, Weather
from tests.sitl.scenes import pair_plan, place

PLAN, US = pair_plan(), (255, 74)
MISSION, OTHER = (compose_mission(sortie.flight) for sortie in PLAN.rota)
TIMED = leaving_at(MISSION, datetime(2031, 5, 4, 12, tzinfo=UTC)).items
HOLD_ENDS, LANDS = len(TIMED) - 2, len(TIMED)
AUTO, LOITER, BRAKE = mav.COPTER_MODE_AUTO, mav.COPTER_MODE_LOITER, mav.COPTER_MODE_BRAKE
SMART_RTL, RTL, LAND = mav.COPTER_MODE_SMART_RTL, mav.COPTER_MODE_RTL, mav.COPTER_MODE_LAND
WAITING = {"landed": mav.MAV_LANDED_STATE_ON_GROUND, "height_m": 0, "item": 1}
LANDING = {"landed": mav.MAV_LANDED_STATE_LANDING, "height_m": 3, "item": LANDS}
CALL_OFF = [Order.DISARM, Order.LEAVE_AUTO]


@dataclass
class Copter:
    """It is on station unless told otherwise. `orders` has each that reached it."""

    mode: int = AUTO
    armed: bool = True
    landed: int = mav.MAV_LANDED_STATE_IN_AIR
    height_m: float = 20
    item: int = 7
    home: tuple = (0, 0)
    mission: tuple = TIMED
    failsafe: bool = False
    frame: int = mav.MAV_TYPE_QUADROTOR
    refuses: tuple = ()
    withholds: tuple = ()
    orders: list = field(default_factory=list)

    def tell(self, message_id):
        on_ground, home = self.landed == mav.MAV_LANDED_STATE_ON_GROUND, place(*self.home, 0)
        state = (
            mav.MAV_STATE_CRITICAL if self.failsafe else mav.MAV_STATE_STANDBY if on_ground else mav.MAV_STATE_ACTIVE
        )
        messages = [
            mav.MAVLink_heartbeat_message(self.frame, 3, 129 if self.armed else 1, self.mode, state, 3),
            mav.MAVLink_extended_sys_state_message(0, self.landed),
            mav.MAVLink_mission_current_message(self.item),
            mav.MAVLink_global_position_int_message(0, 1, 1, 0, round(1000 * self.height_m), 0, 0, 0, 0),
            mav.MAVLink_home_position_message(round(home.lat * 1e7), round(home.lon * 1e7), *[0] * 4, [0] * 4, 0, 0, 0),
        ]
        return [each for each in messages if each.get_msgId() == message_id and each.get_type() not in self.withholds]

    def answer(self, message):
        if message.get_type() == "MISSION_REQUEST_LIST":
            return [mav.MAVLink_mission_count_message(*US, len(self.mission) + 1)]
        if message.get_type() == "MISSION_REQUEST_INT":
            command, frame, *values = self.mission[message.seq - 1].sendable()
            return [mav.MAVLink_mission_item_int_message(*US, message.seq, frame, command, 0, 1, *values)]
        if message.command == mav.MAV_CMD_REQUEST_MESSAGE:
            return self.tell(message.param1)
        order = Order((message.command, message.param1, message.param2))
        self.orders.append(order)
        is_refused = order in self.refuses or (order is Order.DISARM and self.landed != mav.MAV_LANDED_STATE_ON_GROUND)
        if order is Order.DISARM and not is_refused:
            self.armed = False
        elif not is_refused:
            self.mode = int(message.param2)
        return [mav.MAVLink_command_ack_message(message.command, mav.MAV_RESULT_FAILED * is_refused, 0, 0, *US)]


def recall(copter, weather=CLEAR, seed=0, *, meanwhile=lambda now: None, until_s=None, **options):
    """The outcome, the orders that the vehicle got, without repeats, and the seconds that it took."""
    recaller, wire = Recaller(PLAN, 1, 1, US, **options), mav.MAVLink(None, 1, 1)
    chance, count, in_flight = random.Random(seed), itertools.count(), []

    def carry(messages, upward):
        for message in messages:
            for delay_s in weather.delays(chance):
                heapq.heappush(in_flight, (now + delay_s, next(count), upward, message.pack(wire)))

    for tick in range(10 * (until_s or 30)):
        now = tick / 10
        meanwhile(now)
        if tick % 10 == 0:
            carry(copter.tell(mav.MAVLINK_MSG_ID_HEARTBEAT), False)
        carry(recaller.questions(now), True)
        while in_flight and in_flight[0][0] <= now:
            _, _, upward, packet = heapq.heappop(in_flight)
            if upward:
                carry(copter.answer(wire.decode(bytearray(packet))), False)
            else:
                recaller.feed(wire.decode(bytearray(packet)), now)
        if recaller.report(now).outcome.is_settled and not until_s:
            break
    return recaller.report(now).outcome, list(dict.fromkeys(copter.orders)), now


CASES = [
    ({}, Outcome.RETURNING, [Order.RETURN]),
    ({"item": 2, "height_m": 0.5, "landed": mav.MAV_LANDED_STATE_TAKEOFF}, Outcome.RETURNING, [Order.RETURN]),
    ({"failsafe": True}, Outcome.RETURNING, [Order.RETURN]),
    ({"mode": BRAKE}, Outcome.RETURNING, [Order.RETURN]),
    ({"item": HOLD_ENDS}, Outcome.RETURNING, [Order.RETURN]),
    ({"mode": SMART_RTL}, Outcome.RETURNING, []),
    ({"mode": RTL}, Outcome.RETURNING, []),
    ({"mode": LAND}, Outcome.LANDING, []),
    ({"mode": LOITER}, Outcome.WITH_PILOT, []),
    ({"refuses": (Order.RETURN,)}, Outcome.REFUSED, [Order.RETURN]),
    (WAITING, Outcome.CALLED_OFF, CALL_OFF),
    (WAITING | {"failsafe": True}, Outcome.CALLED_OFF, CALL_OFF),
    (WAITING | {"mode": LOITER}, Outcome.CALLED_OFF, [Order.DISARM]),
    (WAITING | {"armed": False}, Outcome.CALLED_OFF, [Order.LEAVE_AUTO]),
    (WAITING | {"armed": False, "mode": LOITER}, Outcome.ON_GROUND, []),
    ({"frame": mav.MAV_TYPE_FIXED_WING}, Outcome.STRANGER, []),
    ({"home": (0, 15.1), "mission": OTHER.items}, Outcome.STRANGER, []),
]


@pytest.mark.parametrize(
    ("state", "outcome", "orders"),
    [
        *CASES,
        (LANDING, Outcome.LANDING, []),
        ({"item": HOLD_ENDS + 1}, Outcome.COMING_BACK, []),
        ({"item": HOLD_ENDS, "mission": MISSION.items}, Outcome.COMING_BACK, []),
        ({"item": HOLD_ENDS + 1, "mission": OTHER.items}, Outcome.RETURNING, [Order.RETURN]),
        ({"home": (0, 14.9), "mission": OTHER.items}, Outcome.RETURNING, [Order.RETURN]),
        ({"home": (0, 500)}, Outcome.RETURNING, [Order.RETURN]),
        (WAITING | {"height_m": 4.9}, Outcome.CALLED_OFF, CALL_OFF),
        (WAITING | {"height_m": 5.1}, Outcome.DOUBTFUL, []),
        (WAITING | {"refuses": (Order.DISARM,)}, Outcome.UNCONFIRMED, [Order.DISARM]),
        (WAITING | {"refuses": (Order.LEAVE_AUTO,)}, Outcome.REFUSED, CALL_OFF),
        (WAITING | {"failsafe": True, "withholds": ("EXTENDED_SYS_STATE",)}, Outcome.DOUBTFUL, []),
        ({"failsafe": True, "withholds": ("EXTENDED_SYS_STATE", "HOME_POSITION")}, Outcome.RETURNING, [Order.RETURN]),
        ({"withholds": ("EXTENDED_SYS_STATE", "MISSION_CURRENT")}, Outcome.RETURNING, [Order.RETURN]),
        (LANDING | {"withholds": ("EXTENDED_SYS_STATE", "MISSION_CURRENT")}, Outcome.UNCONFIRMED, []),
        ({"withholds": ("HEARTBEAT",)}, Outcome.NO_ANSWER, []),
    ],
)
def test_each_state_gets_its_orders_and_no_others(state, outcome, orders):
    assert recall(Copter(**state))[:2] == (outcome, orders)


@pytest.mark.parametrize("weather", [STORM, Weather(loss=0.5, delay_s=0.1, jitter_s=0.3)])
def test_a_lossy_link_changes_neither_the_orders_nor_the_outcome(weather):
    for seed in range(2):
        for state, outcome, orders in CASES:
            assert recall(Copter(**state), weather, seed)[:2] == (outcome, orders), (state, seed)
        assert recall(Copter(**LANDING), weather, seed)[:2] in ((Outcome.LANDING, []), (Outcome.COMING_BACK, []))


@pytest.mark.parametrize("lift_off_s", [0.5, 1.0, 1.5, 2.0, 2.5, 3.0, 4.0])
def test_one_that_lifts_off_meanwhile_is_brought_back_and_never_put_in_loiter(lift_off_s):
    for seed in range(5):
        copter = Copter(**WAITING)

        def lift_off(now, copter=copter):
            if now == lift_off_s and copter.armed:
                copter.landed, copter.item = mav.MAV_LANDED_STATE_TAKEOFF, 2

        outcome, orders, _ = recall(copter, STORM, seed, meanwhile=lift_off)
        wanted = (Outcome.RETURNING, SMART_RTL, False) if copter.armed else (Outcome.CALLED_OFF, LOITER, True)
        assert (outcome, copter.mode, Order.LEAVE_AUTO in orders) == wanted


@pytest.mark.parametrize("mode", [LOITER, BRAKE])
def test_it_is_taken_from_a_pilot_only_when_asked_and_the_pilot_may_take_it_back(mode):
    copter = Copter(mode=LOITER)

    def take_back(now):
        copter.mode = mode if now == 5 else copter.mode

    assert recall(copter, meanwhile=take_back, until_s=9, from_pilot=True)[0] is Outcome.WITH_PILOT
    assert (copter.orders, copter.mode) == ([Order.RETURN], mode)


def test_a_mission_that_goes_back_to_its_first_item_as_it_lands_is_not_turned_back():
    copter = Copter(item=HOLD_ENDS + 1)

    def end(now):
        copter.item = 1 if now >= 3 else copter.item

    assert recall(copter, meanwhile=end, until_s=12)[:2] == (Outcome.COMING_BACK, [])


def test_two_vehicles_with_one_system_id_are_never_put_in_loiter():
    recaller, wire, sent = Recaller(PLAN, 1, 1, US), mav.MAVLink(None, 1, 1), []
    twins = Copter(mode=SMART_RTL), Copter(**WAITING, armed=False)
    for now in range(20):
        for twin in twins:
            recaller.feed(wire.decode(bytearray(twin.tell(mav.MAVLINK_MSG_ID_HEARTBEAT)[0].pack(wire))), now)
            sent += recaller.questions(now)
    assert {message.command for message in sent} == {mav.MAV_CMD_REQUEST_MESSAGE}
