"""The built-in vehicle's mission storage behind a bad link, on a made-up clock, so that hours take milliseconds."""

import heapq
import itertools
import random

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link import peer, queries
from mavlink_bridge.link.channel import GROUND_STATION
from mavlink_bridge.protocol import mission_protocol, upload_session
from sitl.builtin.accepted_items import Stored
from sitl.builtin.storage import Storage
from tests.mavlink_bridge.radio import CLEAR

HOME = Stored(**dict.fromkeys(Stored._fields, 0) | {"command": 16, "x": 465_000_000, "y": 66_000_000, "z": 400.0})


class Rehearsal:
    """A `Channel` to vehicle 1. `alter(message, upward)` may return another message, or None to lose it."""

    name, identity = "a rehearsal", GROUND_STATION

    def __init__(self, monkeypatch, weather=CLEAR, seed=0):
        self.now_s, self.weather, self.sent, self.mavlink1 = 0.0, weather, [], False
        self.alter = lambda message, upward: message
        self._chance, self._order, self._in_flight = random.Random(seed), itertools.count(), []
        self._beat_s = 0.0
        self.lists = {kind: Storage(kind, HOME, self.reply) for kind in (0, 1)}
        for module in (peer, queries, upload_session, mission_protocol):
            monkeypatch.setattr(module, "time", self)

    def monotonic(self):
        return self.now_s

    def hint(self):
        return ""

    def send(self, message, source=GROUND_STATION):
        self.sent.append(message)
        self._carry(message, source, upward=True)

    def reply(self, message, source=(1, 1)):
        self._carry(message, source, upward=False)

    def receive(self, timeout_s):
        deadline_s = self.now_s + max(timeout_s, 1e-4)
        while True:
            if self.now_s >= self._beat_s:
                self._beat_s = self.now_s + 1
                self.reply(mavlink.MAVLink_heartbeat_message(2, 3, 0, 0, 3, 3))
            for storage in self.lists.values():
                storage.tick(self.now_s)
            if self._in_flight and self._in_flight[0][0] <= self.now_s:
                _, _, message, upward = heapq.heappop(self._in_flight)
                if not upward:
                    return message
                if hasattr(message, "mission_type"):
                    self.lists[message.mission_type].handle(message, self.now_s)
            elif self.now_s >= deadline_s:
                return None
            else:
                self.now_s = min(deadline_s, self._beat_s, *(packet[0] for packet in self._in_flight[:1]))

    def _carry(self, message, source, *, upward):
        wire = mavlink.MAVLink(None, *source)
        if message := self.alter(wire.decode(bytearray(message.pack(wire))), upward):
            message = wire.decode(bytearray(message.pack(wire, force_mavlink1=self.mavlink1 and not upward)))
            for delay_s in self.weather.delays(self._chance):
                heapq.heappush(self._in_flight, (self.now_s + delay_s, next(self._order), message, upward))
