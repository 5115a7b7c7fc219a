"""Users' text stays text: an id or a file's name can neither drive a terminal nor start a line of its own."""

import unicodedata
from typing import Self

_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_CONTROL_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")


def plain(text: str) -> str:
    r"""Text on one line, with its control characters spelled out. Only `Lines` keeps its breaks.

    >>> print(plain("u1\x1b[2J\nPASSED"))
    u1\x1b[2J\nPASSED
    """
    if isinstance(text, Lines):
        return text
    return "".join(
        ascii(c)[1:-1] if c in _BIDI_CONTROLS or unicodedata.category(c) in _CONTROL_CATEGORIES else c for c in text
    )


class Lines(str):
    r"""A message of several lines, whose breaks are all our own.

    >>> print(Lines("two faults:", "  a\nb", "  c"))
    two faults:
      a\nb
      c
    """

    def __new__(cls, *lines: str) -> Self:
        return super().__new__(cls, "\n".join(map(plain, lines)))

    def __add__(self, tail: str) -> "Lines":
        return Lines(*f"{self}{plain(tail)}".split("\n"))

    def __radd__(self, head: str) -> "Lines":
        return Lines(*f"{plain(head)}{self}".split("\n"))

    def __getnewargs__(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.split("\n"))

    def __str__(self) -> str:
        """So that it is still itself as the message of an error."""
        return self
