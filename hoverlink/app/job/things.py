"""What can be drawn, and the three ways in which a job holds it: lists of places, tables of points, and shapes.

A file is written over only if it lies in drawn/ and is just as the map would write it. Any other is the user's own.
"""

import csv
import io
import itertools
import json
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from hoverlink.app.forms import KINDS
from hoverlink.app.job.draft import Draft
from planner.errors import InputError
from planner.survey.columns.height_marks import DATUM_HEADING
from planner.survey.columns.ids import cleaned, guarded
from planner.survey.model import DEFAULTS
from planner.survey.table import MAX_FILE_BYTES

DRAWN = "drawn"
_DECIMALS = 8  # a millimetre
_WGS_84 = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
_NOT_OURS = (InputError, ValueError, LookupError, TypeError, AttributeError, csv.Error, RecursionError)
_VIEW = [key for key in DEFAULTS if key.startswith("view_")]
_DEPTHS = {"Point": 0, "LineString": 1, "Polygon": 2}


@dataclass
class Thing:
    kind: str
    geometry: dict[str, Any]
    properties: dict[str, Any]
    """An edit replaces this, and the geometry. It never changes either in place."""

    def copy(self) -> "Thing":
        return Thing(self.kind, self.geometry, self.properties)


def checked_geometry(kind: str, geometry: dict[str, Any]) -> dict[str, Any]:
    """With no altitudes, with rings closed, and on the world's first copy, as a map can be panned to the others.

    >>> checked_geometry("home", {"type": "Point", "coordinates": [366.5, 46.5, 400]})
    {'type': 'Point', 'coordinates': [6.5, 46.5]}
    """
    shape, allowed = geometry.get("type"), KINDS[kind].geometry
    if shape not in allowed:
        raise InputError(f"{KINDS[kind].label} cannot be a {shape!r:.40}; draw it as a {' or a '.join(allowed)}")
    corners = _corners(geometry.get("coordinates"), _DEPTHS[shape])
    for line in {"Point": [], "LineString": [corners], "Polygon": corners}[shape]:
        if len(set(map(tuple, line))) <= _DEPTHS[shape]:
            raise InputError(f"a {shape} needs {_DEPTHS[shape] + 1} different corners; draw more")
        if shape == "Polygon" and line[0] != line[-1]:
            line.append(line[0])
    return {"type": shape, "coordinates": corners}


def _corners(value: Any, depth: int) -> list[Any]:
    if depth and isinstance(value, list) and value:
        return [_corners(each, depth - 1) for each in value]
    is_pair = isinstance(value, list) and len(value) > 1 and all(type(each) in (int, float) for each in value)
    if not (is_pair and abs(value[0]) < 1e4 and abs(value[1]) <= 90):
        raise InputError(f"{value!r:.60} is not a place; give a longitude and then a latitude, in degrees")
    return [round(math.remainder(value[0], 360), _DECIMALS), round(float(value[1]), _DECIMALS)]


def _point(lat: Any, lon: Any) -> dict[str, Any]:
    _corners([lon, lat], 0)
    return {"type": "Point", "coordinates": [lon, lat]}


class Layer(ABC):
    """The things under one key of the job."""

    things: list[Thing]

    def __init__(self, draft: Draft, key: str) -> None:
        self.draft, self.key = draft, key
        self.kinds = [name for name, kind in KINDS.items() if kind.key == key]

    def refs(self) -> list[str]:
        return [f"{thing.kind}/{number}" for number, thing in enumerate(self.things)]

    @abstractmethod
    def store(self) -> None:
        """Put the things, as they now are, into the draft."""


class Places(Layer):
    """Homes, pads or gateways, which stand in the job file itself."""

    def __init__(self, draft: Draft, key: str, inherited: list[Any]) -> None:
        super().__init__(draft, key)
        self._third = KINDS[self.kinds[0]].fields[0].key
        places = inherited if (own := draft.value(key)) is None else own
        try:
            self.things = [
                Thing(self.kinds[0], _point(lat, lon), dict(zip([self._third], rest, strict=bool(rest))))
                for lat, lon, *rest in places
            ]
        except (InputError, TypeError, ValueError):
            raise InputError(f"{draft.folder.job_file}: {key} is not a list such as [[46.5191, 6.5668]]") from None
        self._stored, self._inherits = list(self.things), bool(inherited)

    def store(self) -> None:
        job = self.draft.job
        if self.key not in job:
            job[self.key], self._stored = [], []
        places: Any = job[self.key]  # changed one by one, so that each keeps its comment
        for number, thing in reversed(list(enumerate(self._stored))):
            if not any(thing is kept for kept in self.things):
                del places[number]
        for number, thing in enumerate(self.things):
            place = [*thing.geometry["coordinates"][::-1], *thing.properties.values()]
            if number == len(places):
                places.append(place)
            elif places[number] != place:
                places[number] = place
        if not (self.things or self._inherits):
            del job[self.key]


class Drawing(Layer):
    """Things in a file of their own."""

    suffix: str
    path: Path | None = None
    datum = ""
    """What the heights are above, where a table says."""
    _last: ClassVar[dict[str, tuple[str, list[Thing], str]]] = {}
    """For each key, a text with its things and datum. Ten thousand users are too many to parse at every edit."""

    def __init__(self, draft: Draft, key: str) -> None:
        super().__init__(draft, key)
        self.things = []
        for path in draft.paths(key):
            if path.parent == draft.folder.root / DRAWN and path.suffix == self.suffix and not path.is_symlink():
                with suppress(*_NOT_OURS):
                    text = (draft.read(path, MAX_FILE_BYTES) or b"").decode()
                    if self._recall(text) or self.text(self.read(text)) == text:
                        self.path = path
                        self._remember(text)
                        return
        self.things, self.datum = [], ""

    def read(self, text: str) -> list[Thing]:
        self.things = list(self.parse(text))
        return self.things

    def _remember(self, text: str) -> None:
        self._last[self.key] = text, [each.copy() for each in self.things], self.datum

    def _recall(self, text: str) -> bool:
        known, things, datum = self._last.get(self.key, (None, [], ""))
        if known == text:
            self.things, self.datum = [each.copy() for each in things], datum
        return known == text

    def store(self) -> None:
        if self.things:
            name = "users" if self.key == "survey" else f"{self.kinds[-1]}s"
            self.path = self.path or self.draft.new_path(f"{DRAWN}/{name}{self.suffix}")
            self.draft.write(self.path, (text := self.text(self.things)).encode())
            self._remember(text)
            if self.path not in self.draft.paths(self.key):
                self.draft.attach(self.key, self.path)
        elif self.path:
            self.draft.detach(self.key, self.path)
            self.draft.write(self.path, None)

    @abstractmethod
    def parse(self, text: str) -> Iterator[Thing]: ...

    @abstractmethod
    def text(self, things: list[Thing]) -> str: ...


class Shapes(Drawing):
    """Areas, zones or obstacles, beside any that the user's own files hold."""

    suffix = ".geojson"

    def parse(self, text: str) -> Iterator[Thing]:
        kind = self.kinds[0]
        for feature in json.loads(text)["features"]:
            yield Thing(kind, checked_geometry(kind, feature["geometry"]), KINDS[kind].checked(feature["properties"]))

    def text(self, things: list[Thing]) -> str:
        features = ({"type": "Feature", "properties": each.properties, "geometry": each.geometry} for each in things)
        lines = ",\n".join(json.dumps(feature, ensure_ascii=False) for feature in features)
        # It names its system, so that the one given for other files is not applied to it.
        return f'{{"type": "FeatureCollection", "crs": {json.dumps(_WGS_84)}, "features": [\n{lines}\n]}}\n'


class Points(Drawing):
    """Users, or stations and masts. A job has one file of each, so an edit to the user's own goes to a copy."""

    suffix = ".csv"

    def refs(self) -> list[str]:
        return [f"{thing.kind}/{thing.properties['id']}" for thing in self.things]

    def store(self) -> None:
        names = [thing.properties["id"] for thing in self.things if "id" in thing.properties]
        if len(taken := set(names)) < len(names):
            raise InputError("that id is taken; give each a different one")
        numbered = {kind: (f"{kind[0]}{number}" for number in itertools.count(1)) for kind in self.kinds}
        for thing in self.things:
            if "id" not in thing.properties:
                name = next(name for name in numbered[thing.kind] if name not in taken)
                thing.properties = {"id": name} | thing.properties
        if not (self.path or self.things):
            self.draft.job.pop(self.key, None)
        super().store()

    def parse(self, text: str) -> Iterator[Thing]:
        types = {field.key: field.type for field in KINDS[self.kinds[0]].fields}
        for row in csv.DictReader(io.StringIO(text, newline="")):
            properties = {key: _VALUES[types[key]](cell) for key, cell in row.items() if cell and key in types}
            properties = {key: value for key, value in properties.items() if value != DEFAULTS.get(key)}
            self.datum = row.get(DATUM_HEADING, "")
            kind = "mast" if row.get("mast") == "yes" else self.kinds[-1]
            yield Thing(kind, _point(float(row["lat"]), float(row["lon"])), properties)

    def text(self, things: list[Thing]) -> str:
        used = {key for thing in things for key, value in thing.properties.items() if value != DEFAULTS.get(key)}
        if not used.isdisjoint(_VIEW):  # the reader would take a part of a view for a doubt
            used.update(_VIEW)
        keys = [field.key for field in KINDS[self.kinds[0]].fields if field.key in used and field.key != "id"]
        columns = {
            "id": [guarded(thing.properties["id"]) for thing in things],
            "lat": [_cell(thing.geometry["coordinates"][1]) for thing in things],
            "lon": [_cell(thing.geometry["coordinates"][0]) for thing in things],
            **{key: [_cell(thing.properties.get(key, DEFAULTS.get(key))) for thing in things] for key in keys},
        }
        if "mast" in self.kinds:
            columns["mast"] = [_cell(thing.kind == "mast") for thing in things]
        if self.datum or "mast" in self.kinds:  # else the survey's datum would put that of the stations in doubt
            columns[DATUM_HEADING] = [self.datum or "ground"] * len(things)
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
        return text.getvalue()


_VALUES: dict[str, Any] = {
    "number": float,
    "text": lambda cell: cleaned([cell])[0],
    "switch": lambda cell: cell == "yes",
}


def _cell(value: float | bool | None) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value).removesuffix(".0")
