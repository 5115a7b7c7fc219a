"""The start that a vehicle holds from an earlier upload. Unless it is reloaded, that is when it leaves."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.home_height import is_flying
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.link.queries import read_clock
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.mission.timed_start import leaving_at, start_time
from mavlink_bridge.protocol.mission_protocol import count_rows, download
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.upload.checks.clock import LONGEST_WAIT, TIME_TO_ARM

Fleet = Mapping[int, tuple[Mission, int]]
"""By UAV, its mission without a wait, and its start on the fleet's clock."""


@dataclass(frozen=True, slots=True)
class HeldStart:
    uav: int
    system: int
    leaves_at: datetime
    start_at: datetime
    """When its fleet's clock reads 0."""
    can_be_joined: bool
    """There is still time to give other vehicles that clock, and to arm them."""

    def __str__(self) -> str:
        return (
            f"UAV {self.uav} (vehicle {self.system}) still holds a start at {self.leaves_at:%H:%M:%S} UTC, "
            "and TAKES OFF BY ITSELF then if it is armed and in Auto"
        )

    @property
    def cure(self) -> str:
        call_off = "call it off (switch to Loiter, and disarm), and upload to it together with the rest"
        return f"give --start-at {self.start_at:%Y-%m-%dT%H:%M:%SZ}, or {call_off}" if self.can_be_joined else call_off


def read_held_start(peer: Peer, fleet: Fleet, uav: int | None) -> HeldStart | None:
    """Its start, if that is still to come. It is taken for the UAV whose mission it holds, or else for `uav`."""
    if not peer.is_ardupilot or (time_of_day := start_time(_first_item(peer))) is None:
        return None
    clock = read_clock(peer)
    now = clock.time if clock else datetime.now(UTC)
    wait = (datetime.combine(now.date(), time_of_day) - now) % timedelta(days=1)
    waiting = peer.armed and not is_flying(peer.heartbeat)  # if it has missed its time, it leaves tomorrow
    if wait > LONGEST_WAIT and not waiting:
        return None
    leaves_at, held = now + wait, download(peer, Kind.MISSION)[1:]
    owners = (
        n for n, (mission, _) in fleet.items() if not first_difference(leaving_at(mission, leaves_at).items, held)
    )
    if (uav := next(owners, uav)) is None:
        return None
    start_at = leaves_at - timedelta(seconds=fleet[uav][1])
    return HeldStart(uav, peer.system, leaves_at, start_at, start_at - now >= TIME_TO_ARM and wait <= LONGEST_WAIT)


def _first_item(peer: Peer) -> Mission:
    """A mission of no more than that, to spare the radio."""

    def answers(message: Message) -> int | None:
        return 1 if message.get_type() == "MISSION_ITEM_INT" and (message.seq, message.mission_type) == (1, 0) else None

    if count_rows(peer, Kind.MISSION) < 2:
        return Mission()
    row = peer.ask({1: [mavlink.MAVLink_mission_request_int_message(*peer.target, 1, 0)]}, answers)[1]
    return Mission(items=(Item(row.command, row.frame, row.param1, row.param2, row.param3, row.param4),))
