"""The long jobs that the page starts: one at a time, each with its progress and a Stop."""

import itertools
import os
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

import msgspec

from hoverlink.app.forms import OPTIONS, label_and_unit
from hoverlink.app.job.edits import Attach, Detach, Edit, Options, SetSettings
from hoverlink.app.job.workspace import ConflictError, Workspace
from hoverlink.app.plans import MOST_OPTIONS, MissingError, Option, Plans, missions_stamp, stamp_of
from hoverlink.app.workers import planning
from hoverlink.app.workers.process import CrashError, Line, StoppedError, Worker
from hoverlink.app.workers.questions import Problem
from hoverlink.downloads.sources import Sources, is_download
from planner.errors import HoverlinkError, InputError


class Order(msgspec.Struct, forbid_unknown_fields=True):
    kind: Literal["plan", "compare", "check", "fly", "site", "review"]
    options: Annotated[list[dict[str, Any]], msgspec.Meta(max_length=MOST_OPTIONS)] = []
    terrain: bool = True
    buildings: bool = True
    logs: Annotated[list[str], msgspec.Meta(max_length=1000)] = []
    with_plan: bool = True


class Task:
    def __init__(self, number: int, kind: str, revision: str) -> None:
        self.number, self.kind, self.revision = number, kind, revision
        self.line = Line(self._hear, threading.Event())
        self.prefix, self.stage, self.share = "", "Starting", None
        self.draft: tuple[dict[str, Any], bytes] | None = None
        """The best plan so far: its status, and its data for the page."""
        self.outcome: dict[str, Any] | None = None
        self._start = time.monotonic()

    def _hear(self, kind: str, value: Any) -> None:
        if kind == "progress":
            self.stage, self.share = value
        elif self.kind == "plan":
            description, data = value
            self.draft = description | {"stamp": f"draft-{time.monotonic_ns():x}", "draft": True}, data

    def end(self, state: str, result: Any = None, problem: Problem | None = None) -> None:
        self.outcome = {"state": state, "result": result, "problem": problem, "seconds": self._seconds}
        self.draft = None

    @property
    def _seconds(self) -> float:
        return round(time.monotonic() - self._start, 1)

    def status(self) -> dict[str, Any]:
        state = "stopping" if self.line.stop.is_set() else "running"
        so_far = self.outcome or {"state": state, "result": None, "problem": None, "seconds": self._seconds}
        return {"id": self.number, "kind": self.kind, "stage": self.prefix + self.stage, "share": self.share} | so_far


class _Review(NamedTuple):
    order: Order
    stamp: str
    judged: str | None
    """The stamp of the missions that the logs were judged by."""
    replay: bytes


class Tasks:
    def __init__(self, workspace: Workspace, plans: Plans, tiles: Path | None) -> None:
        self._workspace, self._plans, self._tiles = workspace, plans, tiles
        self._worker, self._lock, self._numbers = Worker(workspace.folder.root), threading.Lock(), itertools.count(1)
        self.last: Task | None = None
        self._review: _Review | None = None
        self._is_warming = False

    def warm_up(self) -> None:
        def tell(_: str, stage: tuple[str, float | None]) -> None:
            if self.last:  # it waits its turn, so it shows what it waits for
                self.last.stage = "Getting the planner ready, which is slow only the first time"

        self._is_warming = True
        with suppress(HoverlinkError):
            self._worker.call(planning.warm_up, line=Line(tell, threading.Event()))
        self._is_warming = False

    def start(self, order: Order) -> None:
        """What is wrong with the order itself is raised here. The rest becomes the task's problem."""
        with self._lock:
            if self.last and not self.last.outcome:
                raise ConflictError(f"the {self.last.kind} task is still running; wait for it, or stop it")
            task = Task(next(self._numbers), order.kind, self._workspace.revision())
            work = self._prepared(order, task)
            self.last = task
        threading.Thread(target=self._run, args=(task, work), daemon=True).start()

    def stop(self) -> None:
        """The first asks. A second does not wait."""
        with self._lock:
            if (task := self.last) and not task.outcome:
                is_urgent = task.line.stop.is_set() or self._is_warming
                task.line.stop.set()
                if is_urgent:
                    self._worker.kill()

    def review_status(self) -> dict[str, Any] | None:
        """Of the last review, for as long as the missions are those that it was judged by."""
        review = self._review
        if not review or (review.judged and review.judged != missions_stamp(self._plans.current)):
            return None
        return {"stamp": review.stamp, "logs": review.order.logs, "with_plan": review.order.with_plan}

    def replay(self) -> bytes:
        review = self._review
        if not review or not self.review_status():
            raise MissingError("no logs have been reviewed; drop some on the map")
        return review.replay

    def close(self) -> None:
        self._worker.close()

    def _run(self, task: Task, work: Callable[[], Any]) -> None:
        try:
            result = work()
            task.end("stopped" if task.line.stop.is_set() else "done", result)
        except HoverlinkError as error:
            if task.line.stop.is_set() and isinstance(error, StoppedError | CrashError):
                task.end("stopped")
            else:
                task.end("failed", problem=Problem(str(error)))
        except Exception as error:  # else the task would seem to run for ever
            traceback.print_exc()
            task.end("failed", problem=Problem(f"Hoverlink failed ({error!r:.200}); your work is saved"))

    def _prepared(self, order: Order, task: Task) -> Callable[[], Any]:
        if order.kind == "review":
            logs = [self._dropped_log(name) for name in order.logs]
            return partial(self._judge_logs, task, order, logs, self._plans.found()[0] if order.with_plan else None)
        if order.kind in ("check", "fly"):
            return partial(self._check if order.kind == "check" else self._fly, task, self._plans.found()[0])
        keywords = self._workspace.editor().draft.keywords()
        if not (keywords.get("survey") or keywords.get("area")):
            raise InputError("there is nothing to serve yet; draw a user or an area, or drop a file of them")
        if order.kind == "plan":
            return partial(self._plan, task, keywords, self._plans.output, self._workspace.saves)
        if order.kind == "site":
            return self._prepared_site(order, task, keywords)
        if not order.options:
            raise InputError("there is nothing to compare; give some options, such as 4, 6 and 8 aircraft")
        jobs = [self._with(values) for values in order.options]
        options = [Option(str(number), _label(values), values) for number, values in enumerate(order.options, 1)]
        self._plans.start_comparison(options)
        return partial(self._compare, task, jobs, options, self._workspace.saves)

    def _dropped_log(self, name: str) -> Path:
        folder = self._workspace.folder
        if "\0" in name or not os.path.isfile(path := folder.readable(folder.root / name)):  # noqa: PTH113
            raise InputError(f"{name!r:.80} is no file in the job's folder; drop the log on the map")
        return path

    def _judge_logs(self, task: Task, order: Order, logs: list[Path], folder: Path | None) -> None:
        """With no logs, the last review is put away."""
        judged = missions_stamp(folder) if folder else None
        replay = self._worker.call(planning.review, logs, folder, line=task.line) if logs else None
        self._review = _Review(order, f"{time.time_ns():x}", judged, replay) if replay else None

    def _check(self, task: Task, folder: Path) -> dict[str, Any]:
        judged, result = missions_stamp(folder), self._worker.call(planning.check, folder, line=task.line)
        self._plans.note_result("check", judged, result)
        return result

    def _fly(self, task: Task, folder: Path) -> dict[str, Any]:
        judged = missions_stamp(folder)
        result, flown = self._worker.call(planning.fly, self._workspace.folder.writable(folder), line=task.line)
        self._plans.note_result("flight", judged, result, flown)
        return result

    def _plan(
        self, task: Task, keywords: dict[str, Any], output: Path, saves: int, option: Option | None = None
    ) -> None:
        folder = self._workspace.folder.writable(output)
        self._worker.call(planning.plan, keywords, folder, self._tiles, line=task.line)
        if option:
            option.stamp = stamp_of(folder)
        # After an edit, nothing says which version of the files the worker read.
        is_unedited = (saves, task.revision) == (self._workspace.saves, self._workspace.revision())
        self._plans.note_plan(output, task.revision if is_unedited else "")

    def _with(self, values: dict[str, Any]) -> dict[str, Any]:
        """The job's keywords as they would be after some edits."""
        editor = self._workspace.editor()
        options = {key: value for key, value in values.items() if key in OPTIONS}
        settings = {key: value for key, value in values.items() if key not in OPTIONS}
        editor.apply([Options(options), SetSettings(settings)] if settings else [Options(options)])
        return editor.draft.keywords() | ({"settings": editor.settings} if settings else {})

    def _compare(self, task: Task, jobs: list[dict[str, Any]], options: list[Option], saves: int) -> None:
        for option, keywords in zip(options, jobs, strict=True):
            task.prefix = f"{option.label}: "
            try:
                self._plan(task, keywords, self._plans.folder_of(option), saves, option)
            except (InputError, CrashError) as error:
                if task.line.stop.is_set():
                    raise
                option.error = str(error)

    def _prepared_site(self, order: Order, task: Task, keywords: dict[str, Any]) -> Callable[[], Any]:
        draft, sources = self._workspace.editor().draft, Sources.chosen(order.terrain, order.buildings)
        if order.terrain and not all(map(is_download, draft.paths("terrain"))):
            raise InputError("the job has terrain of its own; take that out first, or download only the buildings")
        return partial(self._site, task, keywords, sources)

    def _site(self, task: Task, keywords: dict[str, Any], sources: Sources) -> dict[str, Any]:
        """Each download has a folder of its own, as an undo may name an earlier one again."""
        folder = self._workspace.folder
        site = self._worker.call(planning.download_site, keywords, folder.unused("site"), sources, line=task.line)
        draft = self._workspace.editor().draft
        edits: list[Edit] = []
        for key, paths in (("terrain", site.terrain), ("buildings", site.buildings)):
            edits += [Attach(key, folder.name_of(path)) for path in paths]
            edits += [Detach(key, folder.name_of(path)) for path in draft.paths(key) if paths and is_download(path)]
        self._workspace.edit(None, edits)
        return {"notes": [*site.notes, *site.warnings]}


def _label(values: dict[str, Any]) -> str:
    """
    >>> _label({"max_uavs": 4, "radio.power_w": 0.5})
    '4 aircraft, Power 0.5 W'
    """
    words = []
    for key, value in values.items():
        label, unit = label_and_unit(key)
        is_fleet = key == "max_uavs"
        words.append(f"{value or 'Any number of'} aircraft" if is_fleet else f"{label} {value} {unit}".rstrip())
    return ", ".join(words) or "The job as it is"
