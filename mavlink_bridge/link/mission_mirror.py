"""A copy of the mission that a vehicle holds, kept up to date a few items at a time without ever waiting."""

from itertools import islice

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Message
from mavlink_bridge.mission.items import Item

_AT_ONCE = 12


class MissionMirror:
    def __init__(self) -> None:
        self._count: int | None = None
        self._items: dict[int, Item] = {}
        self._turn = 0

    @property
    def items(self) -> tuple[Item, ...] | None:
        """Without the home row. None until all have been read."""
        if self._count is None or len(self._items) < self._count:
            return None
        return tuple(self._items[number] for number in sorted(self._items))

    def feed(self, message: Message) -> None:
        """Take an answer that is addressed to us."""
        if getattr(message, "mission_type", None) != mav.MAV_MISSION_TYPE_MISSION:
            return
        if message.get_type() == "MISSION_COUNT" and max(message.count - 1, 0) != self._count:
            self._count, self._items = max(message.count - 1, 0), {}
        elif message.get_type() == "MISSION_ITEM_INT" and 1 <= message.seq <= (self._count or 0):
            values = message.param1, message.param2, message.param3, message.param4, message.x, message.y, message.z
            item = Item(message.command, message.frame, *values).sendable()
            if self._items.setdefault(message.seq, item) != item:
                self._items = {message.seq: item}  # there has been an upload, so the rest are out of date too

    def missing(self, target: tuple[int, int]) -> list[Message]:
        """Requests for what has not been read yet."""
        if self._count is None:
            return [mav.MAVLink_mission_request_list_message(*target)]
        unread = (number for number in range(1, self._count + 1) if number not in self._items)
        return [mav.MAVLink_mission_request_int_message(*target, number) for number in islice(unread, _AT_ONCE)]

    def spot_check(self, target: tuple[int, int]) -> list[Message]:
        """Requests that show a new upload: for the count, the first item, which holds any start time, and one more."""
        self._turn += 1
        numbers = {1, self._turn % self._count + 1} if self._count else set()
        asks = [mav.MAVLink_mission_request_int_message(*target, number) for number in numbers]
        return [mav.MAVLink_mission_request_list_message(*target), *asks]
