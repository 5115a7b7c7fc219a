"""The start that a vehicle holds from an earlier upload. Unless it is reloaded, that is when it leaves."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import Message
from mavlink_bridge.link.home_height import is_flying
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.link.queries import read_clock
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.mission.timed_start import as_option, leaving_at, start_time
from mavlink_bridge.protocol.mission_protocol import count_rows, download
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.upload.checks.clock import LONGEST_WAIT, TIME_TO_ARM
from planner.views import Uav

_DAY = timedelta(days=1)
Stage = Literal["pending", "flying", "past"]


class Planned(NamedTuple):
    """A flight as its file now has it: the mission without a wait, and its start on the fleet's clock."""

    uav: Uav
    mission: Mission
    start: timedelta


Fleet = Mapping[int, Planned]
"""By UAV or, with relief, by sortie."""


@dataclass(frozen=True, slots=True)
class HeldStart:
    uav: int
    system: int
    leaves_at: datetime
    clocks: Mapping[datetime, Uav]
    """Each moment at which its fleet's clock may read 0, with the flight that it then holds. Sorties can be alike."""
    now: datetime
    """By its own clock."""
    stage: Stage

    def __str__(self) -> str:
        name, start = f"UAV {self.uav} (vehicle {self.system})", f"a start at {self.leaves_at:%H:%M:%S} UTC"
        if self.stage == "pending":
            return f"{name} still holds {start}, and TAKES OFF BY ITSELF then if it is armed and in Auto"
        return f"{name} is in the air, from {start}" if self.stage == "flying" else f"{name} last had {start}"

    @property
    def cure(self) -> str:
        """For a fleet without relief, where a mission tells its clock."""
        call_off = "call it off (switch to Loiter, and disarm), and upload to it together with the rest"
        start_at = max(self.clocks)
        can_be_joined = start_at - self.now >= TIME_TO_ARM and self.leaves_at - self.now <= LONGEST_WAIT
        return f"give {as_option(start_at)}, or {call_off}" if can_be_joined else call_off


def read_held_start(peer: Peer, fleet: Fleet, uav: int | None, start_at: datetime | None = None) -> HeldStart | None:
    """It is taken for the UAV whose mission it holds, or else for `uav`. Only in a rota does a past start count.

    A mission holds no date. Where its time is that of a sortie on the clock of `start_at`, that clock gives the date.
    """
    if not peer.is_ardupilot or (time_of_day := start_time(_first_item(peer))) is None:
        return None
    clock = read_clock(peer)
    now = clock.time if clock else datetime.now(UTC)
    wait = (datetime.combine(now.date(), time_of_day) - now) % _DAY
    flying = is_flying(peer.heartbeat)
    waiting = peer.armed and not flying  # if it has missed its time, it leaves tomorrow
    is_rota = any(each.uav.duty for each in fleet.values())
    stage: Stage = "flying" if flying and is_rota else "pending" if wait <= LONGEST_WAIT or waiting else "past"
    if stage == "past" and not is_rota:
        return None
    leaves_at = now + wait if stage == "pending" else now + wait - _DAY

    def on_this_clock(flights: list[Planned]) -> HeldStart | None:
        if not start_at or not is_rota:
            return None
        due = {start_at + each.start: each.uav for each in flights if not (start_at + each.start - leaves_at) % _DAY}
        if not due:
            return None
        at = min(due, key=lambda moment: abs(moment - now))
        dated: Stage = "flying" if flying else "pending" if at > now or waiting else "past"
        return HeldStart(due[at].aircraft, peer.system, at, {start_at: due[at]}, now, dated)

    own = [each for each in fleet.values() if each.uav.aircraft == uav]
    if known := on_this_clock(own):
        return known  # which spares the radio of one in flight
    held = download(peer, Kind.MISSION)[1:]
    alike = [each for each in fleet.values() if not first_difference(leaving_at(each.mission, leaves_at).items, held)]
    if not (flights := alike or (own if stage != "past" else [])):
        return None
    clocks = {leaves_at - each.start: each.uav for each in flights}
    return on_this_clock(flights) or HeldStart(flights[0].uav.aircraft, peer.system, leaves_at, clocks, now, stage)


def _first_item(peer: Peer) -> Mission:
    """A mission of no more than that, to spare the radio."""

    def answers(message: Message) -> int | None:
        return 1 if message.get_type() == "MISSION_ITEM_INT" and (message.seq, message.mission_type) == (1, 0) else None

    if count_rows(peer, Kind.MISSION) < 2:
        return Mission()
    row = peer.ask({1: [mavlink.MAVLink_mission_request_int_message(*peer.target, 1, 0)]}, answers)[1]
    return Mission(items=(Item(row.command, row.frame, row.param1, row.param2, row.param3, row.param4),))
