"""How messages count things and name them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import compress

_MOST_NAMED = 5

Speller = Callable[[str, object], str]
"""Writes a keyword of the Python API, and its value unless that is None, as one front end's users type it."""


def _as_keyword(keyword: str, value: object) -> str:
    return keyword if value is None else f"{keyword}={value!r}"


_speller: ContextVar[Speller] = ContextVar("speller", default=_as_keyword)


def option(keyword: str, value: object = None) -> str:
    """A keyword of the Python API in the caller's own terms. Call this as a message is made, and never at import.

    >>> option("max_uavs"), option("homes", [(46.5, 6.6)])
    ('max_uavs', 'homes=[(46.5, 6.6)]')
    """
    return _speller.get()(keyword, value)


@contextmanager
def spelling(speller: Speller) -> Iterator[None]:
    """A front end runs its jobs in this block, so that their messages name its own options."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)


def plural(noun: str) -> str:
    return noun if noun == "aircraft" else f"{noun}s"


def counted(number: int, noun: str) -> str:
    """
    >>> counted(1, "station"), counted(2000, "user"), counted(2, "aircraft")
    ('1 station', '2,000 users', '2 aircraft')
    """
    return f"{number:,} {noun if number == 1 else plural(noun)}"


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


def named(ids: Sequence[int | str], noun: str) -> str:
    """
    >>> named([3], "station"), named([1, 2, 4], "aircraft"), named(range(1, 10), "sortie")
    ('station 3', 'aircraft 1, 2 and 4', 'sorties 1, 2, 3, 4, 5 and 4 more')
    """
    names = [str(each) for each in ids]
    if len(names) == 1:
        return f"{noun} {names[0]}"
    if len(names) > _MOST_NAMED:
        return f"{plural(noun)} {listed(names, _MOST_NAMED)}"
    return f"{plural(noun)} {', '.join(names[:-1])} and {names[-1]}"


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
