"""DroneKit as a way to reach a vehicle. Its own upload rounds positions to 32 bits, so only its connection is used."""

import collections
import collections.abc
import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from mavlink_bridge.link.channel import Message, start_signing
from mavlink_bridge.link.ports import parse_url, refuse_if_held
from mavlink_bridge.link.shared_channel import BorrowedChannel
from planner.errors import InputError, LinkError


def import_dronekit() -> Any:
    """The `dronekit` module. Release 2.9.2 needs an alias that Python 3.10 removed, so it is lent for the import."""
    lent = not hasattr(collections, "MutableMapping")
    if lent:
        vars(collections)["MutableMapping"] = collections.abc.MutableMapping
    try:
        import dronekit
    finally:
        if lent:
            del vars(collections)["MutableMapping"]
    return dronekit


@contextlib.contextmanager
def borrow_vehicle(vehicle: Any, name: str = "DroneKit's connection") -> Iterator[BorrowedChannel]:
    """A channel through a connected `dronekit.Vehicle`, which is left open and as it was."""
    if not hasattr(vehicle, "message_factory"):
        raise InputError(f"the vehicle is a {type(vehicle).__name__}; pass what dronekit.connect() returned")

    def post(message: Message) -> None:
        # Past `send_mavlink`, which would address every message to the one vehicle that DroneKit follows.
        codec = vehicle.message_factory
        try:
            codec.file.write(channel.encode(message, codec))
        except OSError as error:
            raise LinkError(f"{name} broke: {error}") from None

    def listener(vehicle: Any, name: str, message: Any) -> None:
        channel.feed(message)

    channel = BorrowedChannel(name, vehicle.message_factory.srcSystem, post)
    vehicle.add_message_listener("*", listener)
    try:
        yield channel
    finally:
        vehicle.remove_message_listener("*", listener)


def followed_system(vehicle: Any) -> int:
    """The system id of the autopilot that a `dronekit.Vehicle` stands for; 0 before it has heard one."""
    return int(vehicle._handler.target_system)


@contextlib.contextmanager
def connect_dronekit(url: str, key: bytes | None) -> Iterator[BorrowedChannel]:
    """Open a link with DroneKit, for the length of one job."""
    address = parse_url(url)
    serial = address.kind == "serial"
    target = address.place if serial else f"{address.kind}:{address.place}:{address.number}"
    dronekit = import_dronekit()
    with _hushed():
        try:
            if serial:
                refuse_if_held(target)
            # Its start-up would change the vehicle's telemetry rates and fetch every parameter.
            vehicle = dronekit.connect(target, _initialize=False, baud=address.number if serial else 0)
        except (OSError, ValueError) as error:
            raise LinkError(f"cannot open {url}: {getattr(error, 'strerror', None) or error}") from None
        vehicle._message_listeners.pop("PARAM_VALUE", None)  # one parameter would set it asking for all the others
        master, handler = vehicle._master, vehicle._handler
        master.auto_mavlink_version(b"\xfd")  # or it would change codec later, and lose the key
        if key:
            start_signing(master.mav.signing, key)
        try:
            with borrow_vehicle(vehicle, url) as channel:
                handler.start()
                yield channel
        finally:
            # `vehicle.close()` waits for ever if a packet is queued as its threads stop.
            handler._alive = False
            handler.stop_threads()
            master.close()


@contextlib.contextmanager
def _hushed() -> Iterator[None]:
    """pymavlink prints about its connections, without end once a socket has closed, and DroneKit logs tracebacks."""
    loggers = [logging.getLogger(name) for name in ("dronekit", "autopilot")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        with Path(os.devnull).open("w", encoding="utf-8") as nowhere, contextlib.redirect_stdout(nowhere):
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
