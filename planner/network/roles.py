"""What a UAV does in the network, wherever it is."""

from dataclasses import dataclass
from typing import Literal, Protocol


@dataclass(frozen=True, slots=True)
class Uplink:
    """Where a UAV sends its traffic: to a UAV by its id, or to a gateway, counted from 1."""

    kind: Literal["uav", "gateway"]
    number: int

    def __str__(self) -> str:
        return f"{'UAV' if self.kind == 'uav' else 'gateway'} {self.number}"


class Role(Protocol):
    @property
    def id(self) -> int: ...

    @property
    def users(self) -> tuple[str, ...]:
        """A UAV with none is a relay, and its access radio is off."""

    @property
    def channel(self) -> int | None:
        """From 1; None where each UAV has its own."""

    @property
    def uplink(self) -> Uplink | None: ...
