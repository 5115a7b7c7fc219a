"""What the site's readers tell the user along the way."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress

from planner.arrays import Bools

MOST_NAMED = 8


@dataclass(frozen=True)
class Remarks:
    """Notes say what was read. Warnings say what was assumed or looks wrong."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(noun: str, names: Sequence[str], chosen: Bools | None = None) -> str:
    """How many there are, and the first few by name.

    >>> listed("user", ["a", "b"])
    '2 users (a, b)'
    """
    names = names if chosen is None else list(compress(names, chosen))
    rest = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return f"{counted(len(names), noun)} ({', '.join(name[:40] for name in names[:MOST_NAMED])}{rest})"
