"""The lists that a vehicle holds, and the ways in which it refuses to take or give one."""

from enum import IntEnum

from mavlink_bridge.link.peer import Peer
from planner.errors import LinkError

BUSY_S = 10.0
"""ArduPilot denies everyone else until an upload has ended, or been silent for 8 s."""


class Kind(IntEnum):
    """MAV_MISSION_TYPE."""

    MISSION = 0
    FENCE = 1

    @property
    def noun(self) -> str:
        return self.name.lower()


class RefusedError(LinkError):
    """The link works, but the vehicle will not take or give a list."""


class UnsupportedError(RefusedError):
    """The vehicle, or the link to it, has no such list."""


def busy(peer: Peer) -> RefusedError:
    return RefusedError(f"vehicle {peer.system} is busy with another ground station's transfer; try again after it")
