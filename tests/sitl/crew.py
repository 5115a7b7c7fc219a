"""A pilot with a transmitter and a ground station, who types what the field-day page says into real ArduCopter."""

import math
import time
from contextlib import contextmanager, redirect_stdout
from datetime import UTC, datetime

from pymavlink.dialects.v20 import ardupilotmega as mav
from pymavlink.mavparm import MAVParmDict

from flight_judge.recording import INTERVALS_S, Recorder
from mavlink_bridge.link.channel import Link
from planner.geodesy import GeoPoint, ground_distance_m
from sitl.conditions import FASTEST
from sitl.flight.sim_commands import Watched, hail, order, read_parameter, request, set_parameters
from tests.manual import blocks

LOAD_PARAMETERS, LOAD_BY_HAND, ARM, CALL_OFF = blocks("docs/field-day.md", "mavproxy")
STOCK = {"FS_THR_ENABLE": 1}
"""A stock copter has its radio failsafe on."""
_PATIENCE_S = 900  # by the wall clock; it only ends a hang


class Pilot:
    def __init__(self, link, system):
        self.recorder, self.heard, self.said = Recorder(), {}, []
        self._system, self._zero_s = system, None
        self.peer = hail(Watched(link, self._hear), system)
        read_parameter(self.peer, "MNT1_TYPE")
        request(self.peer, mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION, mav.MAVLINK_MSG_ID_SYSTEM_TIME)
        for message_id, interval_s in {**INTERVALS_S, mav.MAVLINK_MSG_ID_SYSTEM_TIME: 0.25}.items():
            order(self.peer, mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, interval_s * 1e6)
        # The transmitter is an override that is held, since none could be sent often enough for a fast simulation.
        self.set(RC_OVERRIDE_TIME=-1, RC_FS_TIMEOUT=1e5)
        self.sticks()
        self.wait(1)

    @property
    def now_s(self):
        """The vehicle's GNSS time."""
        return self.heard["SYSTEM_TIME"].time_unix_usec / 1e6

    @property
    def now(self):
        return datetime.fromtimestamp(self.now_s, UTC)

    @property
    def height_m(self):
        return self.heard["GLOBAL_POSITION_INT"].relative_alt / 1000

    @property
    def item(self):
        return self.heard["MISSION_CURRENT"].seq

    def distance_m(self, place, pad):
        here = self.heard["GLOBAL_POSITION_INT"]
        across_m = ground_distance_m(GeoPoint(here.lat / 1e7, here.lon / 1e7, 0), place)
        return math.hypot(across_m, pad.alt_m + self.height_m - place.alt_m)

    def type(self, lines, folder=None):
        """Do what MAVProxy does for these commands. False if the vehicle refuses one."""
        for line in lines.splitlines():
            match line.split():
                case ["vehicle", _]:
                    done = True  # each pilot has one
                case ["mode", name]:
                    done = order(self.peer, mav.MAV_CMD_DO_SET_MODE, 1, getattr(mav, f"COPTER_MODE_{name.upper()}"))
                case ["arm", "throttle"] | ["disarm"]:
                    done = order(self.peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, line != "disarm")
                case ["param", "load", path]:
                    done = self._load(folder.parent / path.replace("001", f"{self._system:03}"))
            if not done:
                return False
        return True

    def set(self, **parameters):
        set_parameters(self.peer, parameters)

    def sticks(self, roll=1500, pitch=1500, throttle=1000, yaw=1500):
        self.peer.channel.send(
            mav.MAVLink_rc_channels_override_message(*self.peer.target, roll, pitch, throttle, yaw, 0, 0, 0, 0)
        )

    def cut_the_transmitter(self):
        self.set(SIM_RC_FAIL=1, RC_FS_TIMEOUT=1)

    def record_from(self, moment):
        """Start the track's clock when the vehicle's own reaches a moment, whatever the vehicle then does."""
        self._zero_s = moment.timestamp()

    def until(self, condition, speedup=FASTEST):
        self.set(SIM_SPEEDUP=speedup)
        deadline = time.monotonic() + _PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, self.said
            self.peer.receive(0.2)
        self.set(SIM_SPEEDUP=1)

    def wait(self, seconds):
        end_s = self.now_s + seconds
        self.until(lambda: self.now_s >= end_s, min(max(seconds / 2, 1), 30))

    def _load(self, path):
        values = MAVParmDict()
        with redirect_stdout(None):
            values.load(str(path))
        for name, value in values.items():
            self.peer.channel.send(mav.MAVLink_param_set_message(*self.peer.target, name.encode(), value, 9))
            self.peer.receive(0.05)
        return read_parameter(self.peer, "DISARM_DELAY") == values["DISARM_DELAY"]

    def _hear(self, message):
        if not message or message.get_srcSystem() != self._system:
            return
        self.heard[message.get_type()] = message
        if message.get_type() == "STATUSTEXT":
            self.said.append(message.text)
        if self._zero_s and self.now_s >= self._zero_s:
            self._zero_s, started = None, mav.MAVLink_command_ack_message(mav.MAV_CMD_MISSION_START, 0)
            started.pack(mav.MAVLink(None, self._system, 1))
            self.recorder.feed(started)
        self.recorder.feed(message)


@contextmanager
def pilot_at(url, system=1):
    with Link(url) as link:
        yield Pilot(link, system)
