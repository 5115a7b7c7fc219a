"""Whether a file marks an area as one to stay inside or one to keep out of."""

import re
from pathlib import Path

from planner.errors import InputError
from planner.site.readers.outlines import Outline

# Phrases mean the same wherever they stand, so they count inside a name. Bare words count only as a whole value:
# a school's "inside yard" is no place to stay inside.
_PHRASES = {
    True: r"inclusion|(keep|stay|remain) ?(in|inside|within)",
    False: r"exclusion|(keep|stay|remain) ?(out|outside|away|clear)|no ?fl(y|ying|ight)|do not fly|nfz"
    r"|forbidden|prohibited|restricted",
}
_WORDS = {
    True: r"in|inside|include|included|allow|allowed|permitted|(fly|flight|operating) (zone|area)",
    False: r"out|outside|exclude|excluded|avoid|deny",
}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MARK_KEYS = ("zone", "type", "kind", "fence", "role", "rule", "mode", "category", "zone_type", "fence_type", "keep")
_NAME_KEYS = ("name", "title", "folder")


def is_inside(outline: Outline, path: Path) -> bool | None:
    """True to stay inside, False to keep out, None if nothing says. A property outranks a name, and that a folder."""
    text = {key: _plain(value) for key, value in outline.properties.items() if isinstance(value, str | int)}
    flags = [(sense, _FLAGS[text[key]]) for key in text if text[key] in _FLAGS for sense in _senses(_plain(key))]
    # "inclusion": false is how a fence says keep out, but "restricted": false does not say stay inside.
    marks = {sense and flag for sense, flag in flags if sense or flag}
    marks |= {sense for key in _MARK_KEYS for sense in _senses(text.get(key, ""))}
    for key in _NAME_KEYS:
        marks = marks or _senses(text.get(key, ""))
    if len(marks) > 1:
        raise InputError(f"{path}: {outline.label} is marked both to stay inside and to keep out of; remove one mark")
    return marks.pop() if marks else None


def _senses(text: str) -> set[bool]:
    return {
        sense
        for sense in (True, False)
        if re.fullmatch(_WORDS[sense], text) or re.search(rf"(?<!not )(?<!never )\b({_PHRASES[sense]})\b", text)
    }


def _plain(value: str | int) -> str:
    return " ".join(re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(value)[:500]).lower())).strip()
