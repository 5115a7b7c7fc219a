"""What a station does in the network, wherever it is."""

from dataclasses import dataclass
from typing import Literal, Protocol

from planner.findings import Subject, about


@dataclass(frozen=True, slots=True)
class Uplink:
    """Where a station sends its traffic: to a station by its id, or to a gateway, counted from 1."""

    kind: Literal["uav", "gateway"]
    number: int

    @property
    def subject(self) -> Subject:
        return about("station" if self.kind == "uav" else "gateway", self.number)

    def __str__(self) -> str:
        return str(self.subject)


class Role(Protocol):
    @property
    def id(self) -> int: ...

    @property
    def users(self) -> tuple[str, ...]:
        """A station with none is a relay, and its access radio is off."""

    @property
    def channel(self) -> int | None:
        """From 1; None where each station has its own."""

    @property
    def uplink(self) -> Uplink | None: ...
