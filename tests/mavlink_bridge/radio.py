"""A stand-in for a telemetry radio on loopback: several vehicles on one link, with loss, copies and delay."""

import contextlib
import heapq
import itertools
import os
import random
import select
import socket
import threading
import time
from dataclasses import dataclass

from pymavlink.dialects.v20 import ardupilotmega as mavlink


@dataclass(frozen=True)
class Weather:
    """What happens to each packet, each way. Jitter puts packets out of order."""

    loss: float = 0.0
    copies: float = 0.0
    delay_s: float = 0.0
    jitter_s: float = 0.0

    def delays(self, chance):
        """When each copy of one packet arrives."""
        copies = 0 if chance.random() < self.loss else 1 + (chance.random() < self.copies)
        return [self.delay_s + chance.uniform(0, self.jitter_s) for _ in range(copies)]


CLEAR = Weather()
STORM = Weather(loss=0.3, copies=0.15, delay_s=0.5, jitter_s=0.3)


class Radio:
    """`url` reaches all the vehicles. `passes(message, upward)` can drop packets; `sent` has all that went up."""

    def __init__(self, vehicle_urls, weather=CLEAR, *, over="udp", seed=1, passes=lambda message, upward: True):
        self.weather, self.passes, self.sent = weather, passes, []
        self._chance, self._order, self._in_flight = random.Random(seed), itertools.count(), []
        self._stack, self._stopped = contextlib.ExitStack(), False
        self._vehicles = [
            self._stack.enter_context(socket.create_connection(("127.0.0.1", int(url.rsplit(":", 1)[1]))))
            for url in vehicle_urls
        ]
        for vehicle in self._vehicles:
            vehicle.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._station = None
        if over == "udp":
            self._ground = self._stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
            self._ground.bind(("127.0.0.1", 0))
            self.url = f"udpout:127.0.0.1:{self._ground.getsockname()[1]}"
        else:
            import tty

            self._ground, device = os.openpty()
            for descriptor in (self._ground, device):
                self._stack.callback(os.close, descriptor)
            tty.setraw(device)
            os.set_blocking(self._ground, False)
            self.url = f"{os.ttyname(device)},57600"
        self._parsers = {end: mavlink.MAVLink(None) for end in (self._ground, *self._vehicles)}
        for parser in self._parsers.values():
            parser.robust_parsing = True
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *error):
        self._stopped = True
        self._thread.join()
        self._stack.close()

    def sent_types(self):
        return {message.get_type() for message in self.sent}

    def _run(self):
        while not self._stopped:
            wait_s = min(0.05, max(0, self._in_flight[0][0] - time.monotonic())) if self._in_flight else 0.05
            for end in select.select(list(self._parsers), [], [], wait_s)[0]:
                for message in self._parsers[end].parse_buffer(self._read(end)) or ():
                    self._carry(message, upward=end is self._ground)
            while self._in_flight and self._in_flight[0][0] <= time.monotonic():
                self._write(*heapq.heappop(self._in_flight)[2:])

    def _carry(self, message, *, upward):
        if upward:
            self.sent.append(message)
        if self.passes(message, upward):
            for delay_s in self.weather.delays(self._chance):
                packet = bytes(message.get_msgbuf())
                heapq.heappush(self._in_flight, (time.monotonic() + delay_s, next(self._order), packet, upward))

    def _read(self, end):
        if isinstance(end, int):
            return os.read(end, 65535)
        data, sender = end.recvfrom(65535)
        if end is self._ground:
            self._station = sender
        return data

    def _write(self, packet, upward):
        if upward:
            for vehicle in self._vehicles:
                vehicle.sendall(packet)
        elif isinstance(self._ground, int):
            with contextlib.suppress(BlockingIOError):
                os.write(self._ground, packet)
        elif self._station:
            self._ground.sendto(packet, self._station)
