"""A reader's refusal as a form: every option that it names becomes a field."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from hoverlink.app.forms import OPTIONS, Field, as_label
from planner.errors import InputError
from planner.files.vector.layers import UnchosenLayerError

USUAL_COLUMNS = ("columns.lat", "columns.lon", "columns.id", "columns.height_m")
_STAND_INS = ("NAME", "POSITION", "EPSG:CODE")


@dataclass(frozen=True)
class Problem:
    message: str
    role: str | None = None
    questions: tuple[Field, ...] = ()


class Mentions:
    """A speller that remembers what it spelled, so that no wording of a reader's has to be understood."""

    def __init__(self) -> None:
        self._spelled: dict[str, tuple[str, Any]] = {}

    def __call__(self, keyword: str, value: object) -> str:
        text = as_label(keyword, value)
        self._spelled[text] = keyword, value
        return text

    def fields(self, message: str) -> list[Field]:
        """The options that went into a message, each with the values that were named for it."""
        named: dict[str, list[Any]] = {}
        for keyword, value in (mention for text, mention in self._spelled.items() if text in message):
            values = {keyword: value}
            if keyword == "columns":
                roles = value if isinstance(value, Mapping) else {}
                values = {key: str(name) for role, name in roles.items() if (key := f"columns.{role}") in OPTIONS}
                values = values or dict.fromkeys(USUAL_COLUMNS)
            for key, each in values.items():
                named.setdefault(key, []).extend([] if each is None or each in _STAND_INS else [each])
        return [replace(OPTIONS[key], suggested=tuple(dict.fromkeys(named[key]))) for key in named if key in OPTIONS]

    def problem(self, error: InputError, role: str | None) -> Problem:
        fields = self.fields(str(error))
        if isinstance(error, UnchosenLayerError):
            fields = [replace(field, type="choice", choices=error.layers) for field in fields]
        return Problem(str(error), role, tuple(fields))
