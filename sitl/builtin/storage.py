"""The vehicle's side of the mission protocol, with ArduCopter's habits."""

from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from sitl.builtin.accepted_items import (
    CIRCLES,
    POLYGONS,
    RefusalError,
    Stored,
    fence_shapes,
    stored_fence_item,
    stored_mission_item,
)

_GIVE_UP_S = 8.0
_ASK_AGAIN_S = 1.0
_FENCE_BYTES = 560  # StorageManager.cpp
_ROOM = {mav.MAV_MISSION_TYPE_MISSION: 718, mav.MAV_MISSION_TYPE_FENCE: _FENCE_BYTES // 8}


class Storage:
    """The mission or the fence. A mission is overwritten item by item; a fence is replaced once it is whole."""

    def __init__(self, kind: int, home: Stored, send: Callable[[Any], None]) -> None:
        self.items: list[Stored] = []
        self._kind, self._home, self._send = kind, home, send
        self._is_mission = kind == mav.MAV_MISSION_TYPE_MISSION
        self._sender: tuple[int, int] | None = None
        self._incoming: list[Stored] = []
        self._count = self._next = 0
        self._heard_s = self._asked_s = 0.0

    def handle(self, message: Any, now_s: float) -> None:
        peer = message.get_srcSystem(), message.get_srcComponent()
        try:
            match message.get_type():
                case "MISSION_COUNT":
                    self._begin(peer, message.count, now_s)
                case "MISSION_ITEM" | "MISSION_ITEM_INT":
                    self._take(peer, message, now_s)
                case "MISSION_REQUEST_LIST" | "MISSION_REQUEST_INT" | "MISSION_CLEAR_ALL" if self._sender:
                    raise RefusalError(mav.MAV_MISSION_DENIED)
                case "MISSION_REQUEST_LIST":
                    self._send(mav.MAVLink_mission_count_message(*peer, len(self.items), self._kind))
                case "MISSION_REQUEST" | "MISSION_REQUEST_INT":
                    self._give(peer, message.seq, as_integers=message.get_type().endswith("INT"))
                case "MISSION_CLEAR_ALL":
                    self.items.clear()
                    self._answer(peer, mav.MAV_MISSION_ACCEPTED)
        except RefusalError as refusal:
            self._answer(peer, refusal.args[0])

    def tick(self, now_s: float) -> None:
        if self._sender and now_s - self._heard_s > _GIVE_UP_S:
            self._answer(self._sender, mav.MAV_MISSION_OPERATION_CANCELLED)
            self._sender = None
        elif self._sender and now_s - self._asked_s > _ASK_AGAIN_S:
            self._go_on(self._sender, now_s)

    def _begin(self, peer: tuple[int, int], count: int, now_s: float) -> None:
        if self._sender not in (None, peer):
            raise RefusalError(mav.MAV_MISSION_DENIED)
        if count > _ROOM[self._kind]:
            raise RefusalError(mav.MAV_MISSION_NO_SPACE)
        self._incoming = self.items if self._is_mission else []
        del self._incoming[count:]
        self._count, self._next, self._heard_s = count, 0, now_s
        self._go_on(peer, now_s)

    def _take(self, peer: tuple[int, int], message: Any, now_s: float) -> None:
        if not self._sender:
            raise RefusalError(mav.MAV_MISSION_ERROR)
        if message.seq != self._next:
            raise RefusalError(mav.MAV_MISSION_INVALID_SEQUENCE)
        if peer != self._sender:
            raise RefusalError(mav.MAV_MISSION_DENIED)
        self._sender = None  # a refusal from here on ends the transfer
        sent = Stored(*(getattr(message, name) for name in Stored._fields))
        if message.get_type() == "MISSION_ITEM":
            if not (abs(sent.x) <= 360 and abs(sent.y) <= 360):
                raise RefusalError(mav.MAV_MISSION_INVALID_PARAM5_X)
            scale = 1 if sent.command == mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW else 1e7
            sent = sent._replace(x=int(sent.x * scale), y=int(sent.y * scale))
        item = stored_mission_item(sent) if self._is_mission else stored_fence_item(sent)
        if item.command == mav.MAV_CMD_DO_JUMP and not 0 < item.param1 < self._count:
            raise RefusalError(mav.MAV_MISSION_ERROR)
        self._incoming[self._next : self._next + 1] = [item]
        self._next, self._heard_s = self._next + 1, now_s
        self._go_on(peer, now_s)

    def _go_on(self, peer: tuple[int, int], now_s: float) -> None:
        if self._next < self._count:
            self._sender, self._asked_s = peer, now_s
            self._send(mav.MAVLink_mission_request_message(*peer, self._next, self._kind))
            return
        self._sender = None
        if not self._is_mission:
            if _stored_bytes(fence_shapes(self._incoming)) > _FENCE_BYTES:
                raise RefusalError(mav.MAV_MISSION_ERROR)
            self.items = self._incoming
        self._answer(peer, mav.MAV_MISSION_ACCEPTED)

    def _give(self, peer: tuple[int, int], seq: int, *, as_integers: bool) -> None:
        if self._is_mission and seq == 0:
            item = self._home
        elif seq < len(self.items):
            item = self.items[seq]
        else:
            raise RefusalError(mav.MAV_MISSION_ERROR)
        head = (*peer, seq, item.frame, item.command, 0, int(self._is_mission), *item[2:6])
        if as_integers:
            self._send(mav.MAVLink_mission_item_int_message(*head, item.x, item.y, item.z, self._kind))
        else:
            scale = 1 if item.command == mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW else 1e7
            self._send(mav.MAVLink_mission_item_message(*head, item.x / scale, item.y / scale, item.z, self._kind))

    def _answer(self, peer: tuple[int, int], result: int) -> None:
        self._send(mav.MAVLink_mission_ack_message(*peer, result, self._kind))


def _stored_bytes(shapes: list[list[Stored]]) -> int:
    """A header and an end mark, and for each shape its type, its count or radius, and its points."""
    extra = dict.fromkeys(POLYGONS, 1) | dict.fromkeys(CIRCLES, 4)
    return 5 + sum(1 + extra.get(shape[0].command, 0) + 8 * len(shape) for shape in shapes)
