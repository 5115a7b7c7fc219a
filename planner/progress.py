"""How long jobs say what they are doing, without knowing about the terminal."""

from collections.abc import Callable
from typing import Protocol

Progress = Callable[[str, float | None], None]
"""Called with the stage, and the share of it that is done (0 to 1) where that is known."""


def silent(stage: str, done: float | None) -> None:
    """Show no progress."""


class Signal(Protocol):
    """What asks a long job to stop, such as a `threading.Event`."""

    def is_set(self) -> bool: ...
