"""Whether a file marks an area as one to stay inside or one to keep out of."""

import re
from pathlib import Path

from planner.errors import InputError
from planner.site.readers.outlines import Outline
from planner.site.readers.zones.zone_limits import is_facility_map

# Phrases mean the same wherever they stand, so they count inside a name. Bare words count only as a whole value:
# a school's "inside yard" is no place to stay inside, and nor is a "social inclusion centre".
_PHRASES = {
    True: r"(keep|stay|remain) ?(in(?! (mind|touch|contact|sight|view))|inside|within)",
    False: r"exclusion|(keep|stay|remain) ?(out|outside|away|clear)|no ?fl(y|ying|ight)|do not fly|nfz"
    r"|forbidden|prohibited|restricted|req authori[sz]ation",
}
_WORDS = {
    True: r"in|inside|include|included|allow|allowed|permitted|(fly|flight|operating) (zone|area)"
    r"|((geo ?)?fence )?inclusion( (zone|area|(geo ?)?fence|polygon|circle)s?)?( \d+)?",
    False: r"out|outside|exclude|excluded|avoid|deny",
}
_FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_MARK_KEYS = (
    *("zone", "type", "kind", "fence", "role", "rule", "mode", "category", "zone_type", "fence_type", "keep"),
    *("restriction", "restrictio"),  # a Shapefile cuts names at ten letters
)
_NAME_KEYS = ("name", "title", "folder")


def is_inside(outline: Outline, side: bool | None, path: Path) -> bool | None:
    """True to stay inside, False to keep out, None if nothing says. A property outranks a name, and that a folder.

    `side` is what the option says, which is the weakest. Only the property "zone" opens an area that anything closes.
    """
    text = {key: _plain(value) for key, value in outline.properties.items() if isinstance(value, str | int)}
    flags = [(sense, _FLAGS[text[key]]) for key in text if text[key] in _FLAGS for sense in _senses(_plain(key))]
    # "inclusion": false is how a fence says keep out, but "restricted": false does not say stay inside.
    marks = {sense and flag for sense, flag in flags if sense or flag}
    marks |= {sense for key in _MARK_KEYS for sense in _senses(text.get(key, ""))}
    names = [*(text.get(key, "") for key in _NAME_KEYS), *map(_plain, outline.folders)]
    for name in names:
        marks = marks or _senses(name)
    if not marks and side is not None:
        marks = {side}
    if marks == {True} and not _senses(text.get("zone", "")):
        marks = marks.union(*map(_senses, names))
        if any(_has_phrase(value, False) for value in text.values()):
            marks.add(False)
    if len(marks) > 1:
        raise InputError(
            f"{path}: {outline.label} is marked both to stay inside and to keep out of, by its properties, name, "
            'folder or option; remove one mark, or give it the property "zone": "inside" or "outside"'
        )
    return marks.pop() if marks else None


def is_ceiling(outline: Outline) -> bool:
    """Whether it says only how high to fly."""
    return str(outline.properties.get("zone")).lower() == "ceiling" or is_facility_map(outline)


def _senses(text: str) -> set[bool]:
    return {sense for sense in (True, False) if re.fullmatch(_WORDS[sense], text) or _has_phrase(text, sense)}


def _has_phrase(text: str, sense: bool) -> bool:
    return bool(re.search(rf"(?<!not )(?<!n t )(?<!never )\b({_PHRASES[sense]})\b", text))


def _plain(value: str | int) -> str:
    return " ".join(re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(value)[:500]).lower())).strip()
