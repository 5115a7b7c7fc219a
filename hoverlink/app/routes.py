"""What the page can ask for. The routes are the page's own, and change with it."""

import math
import os
import threading
import traceback
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated, Any, Self

import msgspec
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from hoverlink import __version__
from hoverlink.app import forms
from hoverlink.app.job.confinement import JobFolder
from hoverlink.app.job.edits import Edit
from hoverlink.app.job.settings_file import RADIOS
from hoverlink.app.job.workspace import ConflictError, Workspace
from hoverlink.app.live import LiveFleet
from hoverlink.app.plans import MissingError, Plans, stamp_of
from hoverlink.app.tasks import Order, Tasks
from hoverlink.app.workers import planning, reading
from hoverlink.app.workers.process import CrashError, Worker
from hoverlink.basemap import ONLINE_ORIGIN, online_basemap, open_tiles
from hoverlink.downloads.sources import Sources
from planner.errors import HoverlinkError, InputError
from planner.plain_text import plain
from planner.settings import TABLES
from planner.wording import spelling

MAX_UPLOAD_BYTES, MAX_JSON_BYTES, MAX_FILES = 500_000_000, 20_000_000, 100
_WEB = Path(__file__).resolve().parents[1] / "web"
_PAGE_POLICY = (
    "default-src 'self'; style-src 'self' 'unsafe-inline'; worker-src blob:; img-src 'self' data: blob:{online}; "
    "connect-src 'self' data: blob:{online}; object-src 'none'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'"
)
# A plan folder may have come from anyone, so its report runs in an origin of its own, which the guard refuses.
_REPORT_POLICY = (
    "sandbox allow-scripts allow-modals allow-downloads; default-src 'none'; script-src 'unsafe-inline' blob: data:; "
    "style-src 'unsafe-inline'; img-src data: blob:; connect-src data: blob:; worker-src blob:; form-action 'none'"
)
_STATUSES: dict[type, int] = {MissingError: 404, ConflictError: 409, CrashError: 500}


class Edits(msgspec.Struct):
    revision: Annotated[str, msgspec.Meta(min_length=1)]
    edits: list[Edit]


class Typed(msgspec.Struct):
    text: str
    crs: str | None = None


class Trial(msgspec.Struct):
    lat: Annotated[float, msgspec.Meta(ge=-90, le=90)]
    lon: Annotated[float, msgspec.Meta(ge=-1e4, le=1e4)]
    station: int | None = None
    height_m: Annotated[float, msgspec.Meta(ge=0, le=10_000)] | None = None


class Routes:
    def __init__(self, source: Path | None, tiles: Path | None, connect: Sequence[str]) -> None:
        self._closing = ExitStack()
        self._folder = JobFolder(source)
        self._tiles = self._closing.enter_context(open_tiles(tiles)) if tiles else None
        # A site can take many seconds to read, and must hold up neither an edit nor a drag.
        self._reader, self._site_reader = Worker(self._folder.root), Worker(self._folder.root)
        self._workspace, self._plans = Workspace(self._folder, self._reader), Plans(self._folder, self._reader)
        self._tasks = Tasks(self._workspace, self._plans, tiles and tiles.absolute())
        self._live = LiveFleet(self._plans, connect, Worker(self._folder.root)) if connect else None
        self._site_lock, self._site_read = threading.Lock(), {"revision": ""}
        for part in (self._reader, self._site_reader, self._tasks, self._live):
            if part:
                self._closing.callback(part.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def warm_up(self) -> None:
        def wake_reader() -> None:
            with suppress(HoverlinkError):
                self._reader.call(reading.read_places, "46.5, 6.6", None)

        for work in (wake_reader, self._tasks.warm_up):
            threading.Thread(target=work, daemon=True).start()

    def application(self) -> Starlette:
        routes = [
            Route("/", _endpoint(self._page)),
            Mount("/static", StaticFiles(directory=_WEB)),
            Route("/tiles/{z:int}/{x:int}/{y:int}", _endpoint(self._tile)),
            Route("/plan/report.html", _endpoint(self._report)),
            Route("/api/about", _endpoint(self._about)),
            Route("/api/job", _endpoint(self._workspace.state)),
            Route("/api/edit", _endpoint(self._edit, Edits), methods=["POST"]),
            Route("/api/files", self._drop, methods=["POST"]),
            Route("/api/site", _endpoint(self._site)),
            Route("/api/places", _endpoint(self._places, Typed), methods=["POST"]),
            Route("/api/task", _endpoint(self._start, Order), methods=["POST"]),
            Route("/api/task", _endpoint(self._stop), methods=["DELETE"]),
            Route("/api/status", _endpoint(self._status)),
            Route("/api/plan", _endpoint(self._plan, query="option")),
            Route("/api/review", _endpoint(self._tasks.replay)),
            Route("/api/trial", _endpoint(self._trial, Trial), methods=["POST"]),
            Route("/api/download", _endpoint(self._download)),
        ]
        failures = (HTTPException, HoverlinkError, OSError, Exception)
        return Starlette(routes=routes, exception_handlers=dict.fromkeys(failures, _refusal))

    def _page(self) -> Response:
        policy = _PAGE_POLICY.format(online="" if self._tiles else f" {ONLINE_ORIGIN}")
        return FileResponse(_WEB / "app" / "index.html", headers={"Content-Security-Policy": policy})

    def _tile(self, z: int, x: int, y: int) -> Response:
        if not self._tiles:
            raise MissingError("the map was started without tiles")
        data = self._tiles.tile(z, x, y)
        return Response(data, media_type=self._tiles.media_type) if data else Response(status_code=204)

    def _report(self) -> Response:
        folder, _ = self._plans.found()
        page = (folder / "report.html").read_bytes()
        return Response(page, media_type="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})

    def _about(self) -> dict[str, Any]:
        return {
            "version": __version__,
            "command": os.environ.get("HOVERLINK_COMMAND", "hoverlink"),
            "folder": str(self._folder.root),
            "job_file": self._folder.job_file.name,
            "tiles": self._tiles.basemap("tiles/{z}/{x}/{y}") if self._tiles else online_basemap(),
            "connect": self._live is not None,
            "max_upload_bytes": MAX_UPLOAD_BYTES,
            "settings": [
                {"table": name, "about": TABLES[name].__doc__, "fields": forms.SETTINGS[name]} for name in TABLES
            ],
            "options": forms.SEARCH,
            "site_reading": forms.SITE_READING,
            "kinds": forms.KINDS,
            "roles": [{"key": key, "label": forms.label_and_unit(key)[0]} for key in forms.ROLES],
            "radios": [{"name": name, "about": radio.about} for name, radio in RADIOS.items()],
            "sources": Sources.chosen().described(),
        }

    def _edit(self, asked: Edits) -> dict[str, Any]:
        self._workspace.edit(asked.revision, asked.edits)
        return self._workspace.state()

    async def _drop(self, request: Request) -> Response:
        _require_short(request, MAX_UPLOAD_BYTES)
        async with request.form(max_files=MAX_FILES) as form:
            files = [(each.filename or "", each.file) for each in form.getlist("files") if isinstance(each, UploadFile)]
            if not files:
                raise InputError("no file came; drop files, and not the folder that holds them")
            paths = await run_in_threadpool(self._folder.store, files)
        roles = reading.likely_roles(paths)
        return JSONResponse({"files": [{"name": self._folder.name_of(path), "role": roles[path]} for path in roles]})

    def _site(self) -> dict[str, Any]:
        with self._site_lock:  # those that wait here are all answered by the next reading
            if (revision := self._workspace.revision()) != self._site_read["revision"]:
                keywords = self._workspace.editor().draft.keywords()
                read = self._site_reader.call(reading.read_site, keywords) | {"revision": revision}
                if self._workspace.revision() != revision:
                    return read
                self._site_read = read
            return self._site_read

    def _places(self, typed: Typed) -> dict[str, Any]:
        return self._reader.call(reading.read_places, typed.text, typed.crs)

    def _start(self, order: Order) -> dict[str, Any]:
        if order.kind == "plan" and self._live and self._live.may_be_flying and stamp_of(self._plans.current):
            raise ConflictError(
                "vehicles may be flying this plan, and `watch` and `recall` need it, so it is not replaced; "
                "compare options instead, or start the map without --connect"
            )
        self._tasks.start(order)
        return self._status()

    def _stop(self) -> dict[str, Any]:
        self._tasks.stop()
        return self._status()

    def _status(self) -> dict[str, Any]:
        # The task comes first, so that one which is seen to have ended is seen with all that it left.
        task = self._tasks.last
        progress, draft, revision = task and task.status(), task and task.draft, self._workspace.revision()
        if task and draft:
            plan: Any = draft[0] | {"stale": task.revision != revision, "folder": None, "check": None, "flight": None}
        else:
            plan = self._plans.status(revision)
        options, live = self._plans.comparison(revision), self._live and self._live.latest()
        status = {"revision": revision, "task": progress, "plan": plan, "options": options, "live": live}
        return status | {"review": self._tasks.review_status()}

    def _plan(self, option: str | None) -> bytes:
        if not option and self._tasks.last and (draft := self._tasks.last.draft):
            return draft[1]
        return self._plans.for_page(option)

    def _trial(self, asked: Trial) -> Any:
        if self._tasks.last and self._tasks.last.draft:
            raise ConflictError("the plan is still improving; wait for it, or stop it")
        place = asked.lat, math.remainder(asked.lon, 360), asked.height_m
        return self._reader.call(planning.trial, *self._plans.found(), asked.station, *place)

    def _download(self) -> Response:
        disposition = {"Content-Disposition": 'attachment; filename="plan.zip"'}
        return Response(self._plans.zipped(), media_type="application/zip", headers=disposition)


def _endpoint(
    answer: Callable[..., Any], body: type | None = None, query: str | None = None
) -> Callable[[Request], Awaitable[Response]]:
    """`answer` may block. It takes the checked body, or what the address holds, and gives a response or JSON."""

    def respond(request: Request, data: bytes) -> Response:
        try:
            given: list[Any] = [msgspec.json.decode(data, type=body)] if body else []
        except (msgspec.DecodeError, RecursionError, UnicodeError) as error:
            raise InputError(f"the request cannot be read: {error}") from None
        with spelling(forms.as_label):
            value = answer(*given, **request.path_params, **({query: request.query_params.get(query)} if query else {}))
        if isinstance(value, Response):
            return value
        return Response(value if isinstance(value, bytes) else planning.as_json(value), media_type="application/json")

    async def endpoint(request: Request) -> Response:
        if body:
            _require_short(request, MAX_JSON_BYTES)
        return await run_in_threadpool(respond, request, await request.body() if body else b"")

    return endpoint


def _require_short(request: Request, most_bytes: int) -> None:
    """A body cannot be longer than it says, unless it comes in chunks."""
    if "transfer-encoding" in request.headers:
        raise HTTPException(411, "a request must say how long it is")
    if int(request.headers.get("content-length", 0)) > most_bytes:
        cure = "cut it down, or put the file in the job's folder and name it in the job"
        raise HTTPException(413, f"that is more than the limit of {most_bytes / 1e6:g} MB; {cure}")


def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    if isinstance(error, HoverlinkError | OSError):
        return JSONResponse({"error": plain(str(error))}, _STATUSES.get(type(error), 400))
    traceback.print_exception(error)
    return JSONResponse({"error": f"Hoverlink failed ({error!a:.200}); your work is saved"}, 500)
