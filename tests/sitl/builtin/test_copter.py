"""The built-in copter under nonsense. What it shares with ArduCopter is in test_behaviours.py."""

import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.recording import INTERVALS_S
from sitl.builtin.autopilot import Autopilot
from sitl.builtin.legs import Leg
from tests.simulators import PAD

COMMANDS = (16, 17, 18, 19, 20, 21, 22, 82, 93, 112, 115, 178, 201, 1000)
VALUES = (0, 0, 1, -1, 2, 3, 0.001, 45.5, -90, 400, 70_000, 3e38, -3e38)


@pytest.mark.parametrize("seed", range(25))
def test_no_mission_or_noise_stops_it_answering(seed):
    random, copter, wire = np.random.default_rng(seed), Autopilot(1, PAD, {}), mav.MAVLink(None, 255, 1)

    def command(number, *values):
        copter.receive(mav.MAVLink_command_long_message(1, 1, number, 0, *values, *[0] * (7 - len(values))).pack(wire))

    copter.receive(mav.MAVLink_mission_count_message(1, 1, 12, 0).pack(wire))
    for seq in range(12):
        number = 22 if seq < 2 else int(random.choice(COMMANDS))
        x, y = (round(each * 1e7) + int(random.choice([0, 900, -9e6])) for each in (PAD.lat, PAD.lon))
        fields = *random.choice(VALUES, 4), x, y, 2 if seq < 2 else random.choice(VALUES[:-2])
        copter.receive(mav.MAVLink_mission_item_int_message(1, 1, seq, 3, number, 0, 1, *fields).pack(wire))
    for message_id in INTERVALS_S:
        command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 5e6)
    command(mav.MAV_CMD_REQUEST_MESSAGE, math.nan)
    command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    command(mav.MAV_CMD_MISSION_START)
    copter.receive(random.bytes(500) + bytes(300))
    for _ in range(600):
        copter.step()
    heights = [m.relative_alt for m in wire.parse_buffer(copter.take_output()) if hasattr(m, "relative_alt")]
    assert max(map(abs, heights)) > 500
    command(mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_HOME_POSITION)
    assert [message.get_type() for message in wire.parse_buffer(copter.take_output())] == [
        "HOME_POSITION",
        "COMMAND_ACK",
    ]


def test_a_leg_goes_from_rest_to_rest_within_its_speeds():
    random = np.random.default_rng(0)
    for end in random.normal(size=(40, 3)) * 10 ** random.uniform(-1, 2.5, (40, 1)):
        leg = Leg((0, 0, 0), tuple(end), (8, 2.5, 1.5))
        times = np.linspace(0, leg.duration_s, 400)
        path = end - [leg.remaining(time_s) for time_s in times]
        velocity = np.diff(path, axis=0) / times[1]
        assert path[[0, -1]] == pytest.approx(np.array([[0, 0, 0], end]), abs=1e-9)
        assert np.hypot(*velocity[:, :2].T).max() < 8.001
        assert -1.501 < velocity[:, 2].min() <= velocity[:, 2].max() < 2.501
        assert np.abs(velocity[[0, -1]]).max() < 0.1
