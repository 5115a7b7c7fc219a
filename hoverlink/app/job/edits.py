"""The edits that the page can ask for, and what each does to a draft of the job."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import msgspec
import tomlkit

from hoverlink.app.forms import KINDS, OPTIONS, ROLES, label_and_unit
from hoverlink.app.job import settings_file
from hoverlink.app.job.draft import SINGLE_KEYS, Draft
from hoverlink.app.job.things import DRAWN, Layer, Places, Points, Shapes, Thing, checked_geometry
from hoverlink.app.workers.reading import Understood
from hoverlink.jobs.job import READING
from planner.errors import InputError
from planner.settings import Settings
from planner.site.site_files import HOW_TO_READ

PLACE_KEYS = ("homes", "pads", "gateways")
TABLE_KEYS = ("survey", "stations")


class _Edit(msgspec.Struct, tag_field="op", tag=str.lower, forbid_unknown_fields=True):
    pass


class Add(_Edit):
    kind: str
    geometry: dict[str, Any]
    properties: dict[str, Any] | None = None


class Change(_Edit):
    ref: str
    geometry: dict[str, Any] | None = None
    properties: dict[str, Any] | None = None


class Remove(_Edit):
    ref: str


class SetSettings(_Edit, tag="settings"):
    values: dict[str, Any]


class Radio(_Edit):
    name: str


class Options(_Edit):
    values: dict[str, Any]


class Attach(_Edit):
    role: str
    name: str


class Detach(_Edit):
    role: str
    name: str


class Undo(_Edit):
    pass


class Redo(_Edit):
    pass


Edit = Add | Change | Remove | SetSettings | Radio | Options | Attach | Detach | Undo | Redo
Reader = Callable[[str, dict[str, Any]], Understood]
"""Reads the user's own table under a key, given the job's keywords."""


class Editor:
    def __init__(self, draft: Draft, reader: Reader) -> None:
        self.draft, self._reader = draft, reader
        self._layers: dict[str, Layer] = {}
        self._changed: dict[str, Layer] = {}
        self._refs: dict[str, dict[str, Thing]] = {}
        self.understood: dict[str, Understood] = {}
        """The user's own tables that have been read."""

    def layer(self, key: str) -> Layer:
        if key not in self._layers:
            if key in PLACE_KEYS:
                self._layers[key] = Places(self.draft, key, self.inherited.get(key, []))
            else:
                self._layers[key] = self._table(key) if key in TABLE_KEYS else Shapes(self.draft, key)
        return self._layers[key]

    def _table(self, key: str) -> Points:
        table = Points(self.draft, key)
        if key == "survey" and any(name in self.draft.job for name in READING):
            table.things, table.path, table.datum = [], None, ""  # only the reader knows what these make of it
        if not table.path and (self.draft.paths(key) or self.inherited):
            self.understood[key] = self._reader(key, self.draft.keywords())
            table.read(self.understood[key].canonical)
        return table

    @cached_property
    def inherited(self) -> Mapping[str, Any]:
        """Where the survey is an earlier plan, the keywords that it fills in."""
        if not any(path.is_dir() for path in self.draft.paths("survey")):
            return {}
        return self._reader("survey", self.draft.keywords()).inherited

    @property
    def settings(self) -> Settings:
        return settings_file.settings_of(self.draft, self._inherited_settings)

    @property
    def _inherited_settings(self) -> Settings:
        return self.inherited.get("settings") or Settings()

    def apply(self, edits: Sequence[Edit]) -> str:
        """Returns a few words for what was done."""
        for key in SINGLE_KEYS:
            if sum(isinstance(edit, Attach) and edit.role == key for edit in edits) > 1:
                label = label_and_unit(key)[0].lower()
                raise InputError(f"a job has one file of {label}; join these into one, or leave out all but one")
        words = []
        for edit in edits:
            if isinstance(edit, Add | Change | Remove):
                words.append(self._edit_thing(edit))
            else:
                self._store()
                words.append(self._edit_job(edit))
        self._store()
        return words[0] if len(words) == 1 else f"{len(words):,} changes"

    def _edit_thing(self, edit: Add | Change | Remove) -> str:
        kind = edit.kind if isinstance(edit, Add) else edit.ref.partition("/")[0]
        if kind not in KINDS:
            raise InputError(f"there is no kind {kind!r:.40}; choose one of {', '.join(KINDS)}")
        key, noun = KINDS[kind].key, KINDS[kind].label.lower()
        layer = self._changed[key] = self.layer(key)
        if key == "survey" and self.inherited:
            raise InputError("these users belong to a stored plan; to change them, open the job that it was made from")
        if key in self.understood and self.understood[key].problem:
            raise InputError(f"the file of {noun}s cannot be read yet; answer its question, or take it out of the job")
        if key == "stations" and isinstance(layer, Points) and layer.datum not in ("", "ground"):
            raise InputError("the map edits only stations whose heights are above the ground; edit the file itself")
        if key not in self._refs:
            self._refs[key] = dict(zip(layer.refs(), layer.things, strict=True))
        if isinstance(edit, Add):
            layer.things.append(thing := Thing(kind, {}, {}))
        elif (found := self._refs[key].get(edit.ref)) is None:
            raise InputError(f"there is no {edit.ref!r:.60}")
        else:
            thing = found
        if isinstance(edit, Remove):
            layer.things = [each for each in layer.things if each is not thing]
            return f"remove {noun}"
        if edit.geometry is not None:
            thing.geometry = checked_geometry(kind, edit.geometry)
        merged = thing.properties | KINDS[kind].checked(edit.properties or {})
        given = {name: value for name, value in merged.items() if value is not None}
        thing.properties = _needed(kind, layer) | given
        return f"{'add' if isinstance(edit, Add) else 'change'} {noun}"

    def _edit_job(self, edit: Edit) -> str:
        match edit:
            case SetSettings(values):
                settings_file.change_settings(self.draft, self._inherited_settings, values)
                return "change settings"
            case Radio(name):
                settings_file.choose_radio(self.draft, self._inherited_settings, name)
                return "choose radio"
            case Options(values):
                for key, value in values.items():
                    self._set_option(key, value)
                return "change options"
            case Attach(role, name):
                self._attach(role, self._file(role, name))
                return f"add {Path(name).name}"
            case Detach(role, name):
                self.draft.detach(role, self._file(role, name))
                self._forget_how_to_read(role)
                return f"take out {Path(name).name}"
        raise InputError("an undo or a redo comes alone")

    def _store(self) -> None:
        if "homes" in self._changed and self.inherited.get("pads"):  # which a plan drops once it is given homes
            self._changed.setdefault("pads", self.layer("pads"))
        for key, layer in self._changed.items():
            layer.store()
            if key not in TABLE_KEYS or key in self.understood:
                self._forget_how_to_read(key)
        for known in (self._layers, self._changed, self._refs, self.understood):
            known.clear()

    def _set_option(self, key: str, value: Any) -> None:
        if key not in OPTIONS:
            raise InputError(f"there is no option {key!r:.60}")
        table_name, _, name = key.rpartition(".")
        job: Any = self.draft.job
        if table_name and not isinstance(job.get(table_name), dict):
            job[table_name] = tomlkit.inline_table()
        table = job[table_name] if table_name else job
        if value in (None, ""):
            table.pop(name, None)
        else:
            table[name] = OPTIONS[key].checked(value)
        if table_name and not table:
            del job[table_name]

    def _file(self, role: str, name: str) -> Path:
        if role not in ROLES:
            raise InputError(f"a file cannot be the job's {role!r:.40}; choose one of {', '.join(ROLES)}")
        if not name.isprintable():
            raise InputError(f"{name!r:.60} is not the name of a file")
        return self.draft.folder.root / name

    def _attach(self, role: str, path: Path) -> None:
        if not self.draft.folder.readable(path).is_file():
            raise InputError(f"{self.draft.folder.name_of(path)} is not in the job's folder; drop it on the map")
        self.draft.attach(role, path)
        if role == "survey":
            self._forget_how_to_read(role)
        if role == "settings":
            settings_file.settings_of(self.draft, Settings())  # refuses any other file

    def _forget_how_to_read(self, role: str) -> None:
        """An answer about one file must not be taken for an answer about the next."""
        spent = list(READING) if role == "survey" else []
        for keys, roles in HOW_TO_READ.items():
            if role in roles and not any(
                path.parent.name != DRAWN for each in roles for path in self.draft.paths(each)
            ):
                spent += keys
        for key in spent:
            self.draft.job.pop(key, None)


def _needed(kind: str, layer: Layer) -> dict[str, Any]:
    """What the file must say, so that its reader need not guess."""
    keys = {"zone": "zone", "station": "height_m", "mast": "height_m", "user": "height_m"}
    if isinstance(layer, Points) and layer.datum and kind == "user":
        return {}  # a blank height stands on the ground
    return {field.key: field.default for field in KINDS[kind].fields if field.key == keys.get(kind)}
