"""Faults and warnings as they are gathered, and how they name vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass, field

SLACK_M = 0.04
"""Missions hold positions to about a centimetre, so a limit is met if it is missed by less than this."""
MAX_NAMED = 5


@dataclass
class Findings:
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def named(uavs: Sequence[int]) -> str:
    """
    >>> named([3]), named([1, 2, 4]), named(range(1, 10))
    ('UAV 3', 'UAVs 1, 2 and 4', 'UAVs 1, 2, 3, 4, 5 and 4 more')
    """
    words = [str(uav) for uav in uavs[:MAX_NAMED]]
    if len(uavs) > MAX_NAMED:
        words.append(f"{len(uavs) - MAX_NAMED} more")
    return f"UAV {words[0]}" if len(words) == 1 else f"UAVs {', '.join(words[:-1])} and {words[-1]}"
