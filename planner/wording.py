"""How messages count things and name them."""

import math
from collections.abc import Iterable, Sequence
from itertools import compress

_MOST_UAVS_NAMED = 5


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "UAV"), counted(2000, "user")
    ('1 UAV', '2,000 users')
    """
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """
    >>> listed(["a", "b", "c"], most=2)
    'a, b and 1 more'
    """
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def tallied(noun: str, names: Sequence[str], chosen: Iterable[bool] | None = None) -> str:
    """How many there are, and the first few by name.

    >>> tallied("user", ["a", "b", "c"], [True, True, False])
    '2 users (a, b)'
    """
    if chosen is not None:
        names = list(compress(names, chosen))
    return f"{counted(len(names), noun)} ({listed([name[:40] for name in names])})"


def named(uavs: Sequence[int], noun: str = "UAV") -> str:
    """
    >>> named([3]), named([1, 2, 4]), named(range(1, 10))
    ('UAV 3', 'UAVs 1, 2 and 4', 'UAVs 1, 2, 3, 4, 5 and 4 more')
    """
    numbers = [str(uav) for uav in uavs]
    if len(numbers) == 1:
        return f"{noun} {numbers[0]}"
    if len(numbers) > _MOST_UAVS_NAMED:
        return f"{noun}s {listed(numbers, _MOST_UAVS_NAMED)}"
    return f"{noun}s {', '.join(numbers[:-1])} and {numbers[-1]}"


def clock(seconds: float) -> str:
    """A time on the fleet's clock.

    >>> clock(65), clock(3725.4)
    ('1:05', '1:02:05')
    """
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02}"


def percent(share: float) -> str:
    """Cut down, so that 100% means all.

    >>> percent(1), percent(0.99996), percent(0.5)
    ('100%', '99.9%', '50%')
    """
    return f"{math.floor(1000 * share + 1e-9) / 10:g}%"


def square_metres(size_m2: float) -> str:
    """What is left of an area is never rounded away.

    >>> square_metres(0.2), square_metres(1234.4)
    ('1 square metre', '1,234 square metres')
    """
    return counted(max(round(size_m2), 1), "square metre")
