"""The open job. The disk holds all of it, so another tab's edit, or an editor's, is seen at the next request."""

import threading
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from hoverlink.app.forms import KINDS, OPTIONS, for_page
from hoverlink.app.job.confinement import JobFolder
from hoverlink.app.job.draft import PATH_KEYS, Contents, Draft, fingerprint, save
from hoverlink.app.job.edits import PLACE_KEYS, Edit, Editor, Redo, Undo
from hoverlink.app.job.settings_file import radio_of
from hoverlink.app.job.things import Drawing, Points
from hoverlink.app.workers import reading
from hoverlink.app.workers.process import CrashError, Worker
from hoverlink.app.workers.questions import Problem
from hoverlink.jobs.job import READING
from planner.errors import HoverlinkError, InputError
from planner.settings import Settings
from planner.survey.table import MAX_FILE_BYTES

_MOST_STEPS = 100
_PATIENCE_S = 300.0  # no edit can be made while a table is read, not even one that takes it out


class ConflictError(HoverlinkError):
    """The request was sound, but does not fit how things now stand."""


@dataclass(frozen=True)
class _Step:
    words: str
    before: Contents
    after: Contents


class Workspace:
    def __init__(self, folder: JobFolder, reader: Worker) -> None:
        self.folder, self._reader = folder, reader
        self.saves = 0
        self._lock = threading.Lock()
        self._done: deque[_Step] = deque(maxlen=_MOST_STEPS)
        self._undone: deque[_Step] = deque()
        self._understood: dict[str, tuple[object, reading.Understood]] = {}
        draft = Draft(folder)
        for key in PATH_KEYS:
            with suppress(InputError):  # the page says what is wrong with the job
                folder.allow(draft.paths(key))

    def revision(self) -> str:
        with self._lock:
            return Draft(self.folder).revision()

    def editor(self) -> Editor:
        """The job as it is on disk. Nothing that is done to this is saved."""
        return Editor(Draft(self.folder), self._read)

    def edit(self, revision: str | None, edits: Sequence[Edit]) -> None:
        """All or none, as one step to undo. `revision` is that of the job which the edits were meant for."""
        with self._lock:
            editor = self.editor()
            found = editor.draft.revision()
            _require_same(revision or found, found)
            match edits:
                case [Undo()]:
                    self._take_back(self._done, self._undone)
                case [Redo()]:
                    self._take_back(self._undone, self._done)
                case _:
                    words = editor.apply(edits)
                    if changed := editor.draft.finish():
                        _require_same(found, Draft(self.folder).revision())  # reading a survey takes time
                        self._save(changed)
                        self._done.append(_Step(words, {path: editor.draft.before[path] for path in changed}, changed))
                        self._undone.clear()

    def _take_back(self, steps: deque[_Step], others: deque[_Step]) -> None:
        if not steps:
            raise InputError("there is no step to take back")
        step, draft = steps[-1], Draft(self.folder)
        for path, data in step.after.items():
            if draft.read(path, MAX_FILE_BYTES) != data:
                steps.clear()
                raise ConflictError(f"{path.name} has been changed outside the map, and this step would lose that")
        self._save(step.before)
        others.append(_Step(steps.pop().words, step.after, step.before))

    def _save(self, files: Contents) -> None:
        self.saves += 1
        save(self.folder, files)

    def _read(self, key: str, keywords: dict[str, Any]) -> reading.Understood:
        """A table is read again only when something has changed that bears on it."""
        paths = [
            self.folder.root / path
            for name in dict.fromkeys(["survey", key])
            if isinstance(path := keywords.get(name), Path)
        ]
        bearing = keywords if paths[0].is_dir() else [keywords.get(name) for name in (key, *READING, *PLACE_KEYS)]
        mark = repr(bearing), [fingerprint(path) for path in paths]
        if key not in self._understood or self._understood[key][0] != mark:
            try:
                understood = self._reader.call(reading.read_table, key, keywords, patience_s=_PATIENCE_S)
            except CrashError as error:
                understood = reading.Understood(problem=Problem(f"{paths[-1].name}: {error}", key))
            self._understood[key] = mark, understood
        return self._understood[key][1]

    def state(self) -> dict[str, Any]:
        """All that the page shows of the job. What can be read is shown, whatever else cannot."""
        with self._lock:
            editor, problems = self.editor(), []
            state = {
                "revision": editor.draft.revision(),
                "undo": self._done[-1].words if self._done else None,
                "redo": self._undone[-1].words if self._undone else None,
            }
            parts: dict[str, Any] = {
                "things": [],
                "settings": _flat(Settings()),
                "options": {},
                "files": [],
                "survey": None,
                "radio": None,
            }
            for name, describe in _PARTS.items():
                try:
                    parts[name] = describe(editor)
                except InputError as error:
                    problems.append(Problem(str(error)))
            problems += [each.problem for each in editor.understood.values() if each.problem]
            things = {"type": "FeatureCollection", "features": parts["things"]}
            return state | parts | {"things": things, "problem": next(iter(problems), None)}


def _require_same(expected: str, found: str) -> None:
    if expected != found:
        raise ConflictError("the job has been changed in another tab or program, so this edit was not made; try again")


def _things(editor: Editor) -> list[dict[str, Any]]:
    layers = map(editor.layer, dict.fromkeys(kind.key for kind in KINDS.values()))
    return [
        {
            "type": "Feature",
            "id": ref,
            "geometry": thing.geometry,
            "properties": thing.properties | {"kind": thing.kind, "ref": ref},
        }
        for layer in layers
        for ref, thing in zip(layer.refs(), layer.things, strict=True)
    ]


def _flat(settings: Settings) -> dict[str, Any]:
    return {
        f"{table}.{key}": for_page(each) for table, values in asdict(settings).items() for key, each in values.items()
    }


def _options(editor: Editor) -> dict[str, Any]:
    values = {**editor.inherited, **editor.draft.job.unwrap()}
    if isinstance(columns := values.get("columns"), dict):
        values |= {f"columns.{role}": str(name) for role, name in columns.items()}
    return {key: for_page(value) for key, value in values.items() if key in OPTIONS}


def _files(editor: Editor) -> list[dict[str, str]]:
    """The user's own. What was drawn is among the things."""
    drawn: list[Path | None] = []
    with suppress(InputError):  # a file that stops the others from being read must be listed, to be taken out
        drawn += (layer.path for kind in KINDS.values() if isinstance(layer := editor.layer(kind.key), Drawing))
    named = [(key, path) for key, path in editor.draft.named() if path not in drawn]
    return [{"role": key, "name": editor.draft.folder.name_of(path)} for key, path in named]


def _survey(editor: Editor) -> dict[str, Any] | None:
    users = editor.layer("survey")
    if not (users.things and isinstance(users, Points)):
        return None
    read = editor.understood.get("survey", reading.Understood())
    return {"summary": read.summary, "warnings": read.warnings, "fields": read.fields, "datum": users.datum or "ground"}


_PARTS: dict[str, Any] = {
    "things": _things,
    "settings": lambda editor: _flat(editor.settings),
    "radio": lambda editor: radio_of(editor.settings),
    "options": _options,
    "files": _files,
    "survey": _survey,
}
