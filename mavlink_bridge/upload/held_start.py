"""The start that a vehicle holds from an earlier upload. Unless it is reloaded, that is when it leaves."""

from collections.abc import Mapping, Sequence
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
from mavlink_bridge.mission.timed_start import leaving_at, start_time
from mavlink_bridge.protocol.mission_protocol import count_rows, download
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.upload.checks.clock import LONGEST_WAIT
from planner.findings import Finding, about
from planner.flight import Sortie

_DAY = timedelta(days=1)
Stage = Literal["pending", "flying", "past"]


class Planned(NamedTuple):
    """A sortie as its file now has it. The mission has no wait for the clock."""

    sortie: Sortie
    mission: Mission


@dataclass(frozen=True, slots=True)
class HeldStart:
    aircraft: int
    system: int
    leaves_at: datetime
    clocks: Mapping[datetime, Sortie]
    """Each moment at which its fleet's clock may read 0, with the sortie that it then holds. Sorties can be alike."""
    now: datetime
    """By its own clock."""
    stage: Stage

    def finding(self, name: str) -> Finding:
        start = f"a start at {self.leaves_at:%H:%M:%S} UTC"
        texts = {
            "pending": f"{name} still holds {start}, and TAKES OFF BY ITSELF then if it is armed and in Auto",
            "flying": f"{name} is in the air, from {start}",
            "past": f"{name} last had {start}",
        }
        return Finding(f"start-{self.stage}", texts[self.stage], about("aircraft", self.aircraft))


def read_held_start(
    peer: Peer, rota: Sequence[Planned], aircraft: int | None, start_at: datetime | None = None
) -> HeldStart | None:
    """It is taken for the aircraft whose mission it holds, or else for `aircraft`.

    A mission holds no date. Where its time is that of a sortie on the clock of `start_at`, that clock gives the date.
    """
    if not peer.is_ardupilot or (time_of_day := start_time(_first_item(peer))) is None:
        return None
    clock = read_clock(peer)
    now = clock.time if clock else datetime.now(UTC)
    wait = (datetime.combine(now.date(), time_of_day) - now) % _DAY
    flying = is_flying(peer.heartbeat)
    waiting = peer.armed and not flying  # if it has missed its time, it leaves tomorrow
    stage: Stage = "flying" if flying else "pending" if wait <= LONGEST_WAIT or waiting else "past"
    leaves_at = now + wait if stage == "pending" else now + wait - _DAY

    def on_this_clock(sorties: list[Sortie]) -> HeldStart | None:
        if not start_at:
            return None
        starts = {start_at + timedelta(seconds=each.flight.start_s): each for each in sorties}
        if not (due := [moment for moment in starts if not (moment - leaves_at) % _DAY]):
            return None
        at = min(due, key=lambda moment: abs(moment - now))
        dated: Stage = "flying" if flying else "pending" if at > now or waiting else "past"
        return HeldStart(starts[at].aircraft, peer.system, at, {start_at: starts[at]}, now, dated)

    own = [sortie for sortie, _ in rota if sortie.aircraft == aircraft]
    if known := on_this_clock(own):
        return known  # which spares the radio of one in flight
    held = download(peer, Kind.MISSION)[1:]
    alike = [sortie for sortie, mission in rota if not first_difference(leaving_at(mission, leaves_at).items, held)]
    if not (sorties := alike or (own if stage != "past" else [])):
        return None
    clocks = {leaves_at - timedelta(seconds=each.flight.start_s): each for each in sorties}
    return on_this_clock(sorties) or HeldStart(sorties[0].aircraft, peer.system, leaves_at, clocks, now, stage)


def _first_item(peer: Peer) -> Mission:
    """A mission of no more than that, to spare the radio."""

    def answers(message: Message) -> int | None:
        return 1 if message.get_type() == "MISSION_ITEM_INT" and (message.seq, message.mission_type) == (1, 0) else None

    if count_rows(peer, Kind.MISSION) < 2:
        return Mission()
    row = peer.ask({1: [mavlink.MAVLink_mission_request_int_message(*peer.target, 1, 0)]}, answers)[1]
    return Mission(items=(Item(row.command, row.frame, row.param1, row.param2, row.param3, row.param4),))
