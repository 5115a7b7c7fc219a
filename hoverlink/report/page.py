"""Puts the templates, styles, scripts and a plan's data together, and writes them whole or not at all."""

import base64
import hashlib
import json
import os
import re
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from hoverlink import __version__
from hoverlink.exports.briefing import full_clock, minutes_up
from hoverlink.exports.tables import Tables
from hoverlink.report.drawing import drawing_of
from hoverlink.report.flown import flown_of
from hoverlink.report.leads import Leads
from hoverlink.report.summary import Summary
from planner.errors import InputError
from planner.plan import Plan
from planner.wording import counted, listed, option, percent

if TYPE_CHECKING:
    from flight_judge.flown.verdict import Verdict

_HERE = Path(__file__).parent
_STYLES = ("page", "cards", "print")
_SCRIPTS = (
    *("text", "plan", "geometry", "plots", "layers", "marks", "map", "solids", "picking", "space"),
    *("details", "charts", "fleet", "rota", "flight", "sketch", "cards", "main"),
)  # in one scope and in this order, as a page opened from disk cannot import modules


def write_report(plan: Plan, folder: Path, verdict: "Verdict | None" = None) -> None:
    """Write or replace `folder`/report.html."""
    page = _render(plan, verdict)
    path, draft = folder / "report.html", folder / f".report-{os.getpid()}.tmp"
    try:
        draft.write_bytes(page)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def _render(plan: Plan, verdict: "Verdict | None") -> bytes:
    tables = Tables(plan)
    summary = Summary(tables)
    drawing = drawing_of(tables, with_crew=summary.turns is not None) | {"flown": verdict and flown_of(plan, verdict)}
    scripts = [_plotly(), f"(() => {{\n'use strict';\n{_joined('scripts', _SCRIPTS, '.js')}}})();".encode()]
    page = (
        _templates()
        .get_template("report.html")
        .render(
            plan=plan,
            summary=summary,
            leads=Leads(plan),
            option=option,
            verdict=verdict,
            version=__version__,
            policy=_policy(scripts),
            style=_joined("styles", _STYLES, ".css"),
            # Without a "<", no text of a user's can end the element or open a comment.
            data=json.dumps(drawing, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
        )
    )
    # As text, the megabytes of script would be copied several times over, at four bytes to a character.
    body, end, rest = page.encode("utf-8", errors="backslashreplace").rpartition(b"</body>")
    return b"".join([body, *(part for script in scripts for part in (b"<script>", script, b"</script>\n")), end, rest])


class _Cache(FileSystemBytecodeCache):
    """Compiled templates, in the user's temporary folder. A full disk only makes the next report slower."""

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _templates() -> Environment:
    templates = Environment(loader=FileSystemLoader(_HERE / "templates"), autoescape=True, undefined=StrictUndefined)
    with suppress(OSError, RuntimeError):  # there is no private temporary folder
        templates.bytecode_cache = _Cache(pattern=f"hoverlink-{__version__}-%s")
    templates.filters |= {
        "clock": full_clock,
        "count": counted,
        "g": "{:g}".format,
        "listed": listed,
        "minutes": minutes_up,
        "percent": percent,
        "number": lambda value, digits=0: "–" if value is None else f"{value:z,.{digits}f}",
        "sentence": lambda text: re.sub(r"^[a-z]+(?=[ ,:])", lambda word: word[0].capitalize(), text),
    }
    return templates


def _joined(kind: str, names: tuple[str, ...], suffix: str) -> str:
    return "\n".join((_HERE / kind / f"{name}{suffix}").read_text(encoding="utf-8") for name in names)


def _plotly() -> bytes:
    """plotly.js as the plotly package ships it. Importing that package is slow, and nothing else in it is needed."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise InputError("the report needs the plotly package; install Hoverlink again, with its dependencies")
    source = (Path(package.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    return source.replace(b"</script", rb"<\/script").replace(b"<!--", rb"\x3c!--").replace(b"\r\n", b"\n")


def _policy(scripts: list[bytes]) -> str:
    """No request of any kind, and no script but these."""
    digests = (base64.b64encode(hashlib.sha256(script).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )
