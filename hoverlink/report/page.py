"""Puts the templates, styles, scripts and a plan's data together, and writes them whole or not at all."""

import base64
import hashlib
import json
import os
import re
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from hoverlink import __version__
from hoverlink.exports.sorties import roster_of
from hoverlink.exports.tables import uav_table, user_table, worded
from hoverlink.report.drawing import drawing_of
from hoverlink.report.flown import flown_of
from hoverlink.report.summary import summary_of
from planner.errors import InputError
from planner.plan import Plan
from planner.wording import counted, percent

if TYPE_CHECKING:
    from sitl.verdict.model import Verdict

_HERE = Path(__file__).parent
_STYLES = ("page", "cards", "print")
_SCRIPTS = (
    *("text", "plan", "geometry", "plots", "layers", "marks", "map", "solids", "picking", "space"),
    *("details", "charts", "fleet", "rota", "flight", "sketch", "cards", "main"),
)  # in one scope and in this order, as a page opened from disk cannot import modules


def write_report(plan: Plan, folder: Path, verdict: "Verdict | None" = None) -> None:
    """Write or replace `folder`/report.html."""
    page = _render(plan, verdict).encode("utf-8", errors="backslashreplace")
    path, draft = folder / "report.html", folder / f".report-{os.getpid()}.tmp"
    try:
        draft.write_bytes(page)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def _render(plan: Plan, verdict: "Verdict | None") -> str:
    users, uavs, roster = user_table(plan), uav_table(plan), roster_of(plan)
    drawing = drawing_of(plan, users, uavs, roster) | {"flown": verdict and flown_of(plan, verdict)}
    scripts = [_plotly(), "(() => {\n'use strict';\n" + _joined("scripts", _SCRIPTS, ".js") + "})();"]
    return (
        _templates()
        .get_template("report.html")
        .render(
            plan=plan,
            summary=summary_of(plan, users, uavs, roster),
            worded=partial(worded, plan),
            verdict=verdict,
            version=__version__,
            policy=_policy(scripts),
            style=_joined("styles", _STYLES, ".css"),
            # Without a "<", no text of a user's can end the element or open a comment.
            data=json.dumps(drawing, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c"),
            scripts=scripts,
        )
    )


def _templates() -> Environment:
    templates = Environment(loader=FileSystemLoader(_HERE / "templates"), autoescape=True, undefined=StrictUndefined)
    templates.filters |= {
        "count": counted,
        "percent": percent,
        "number": lambda value, digits=0: "–" if value is None else f"{value:z,.{digits}f}",
        "sentence": lambda text: re.sub(r"^[a-z]+(?=[ ,:])", lambda word: word[0].capitalize(), text),
    }
    return templates


def _joined(kind: str, names: tuple[str, ...], suffix: str) -> str:
    return "\n".join((_HERE / kind / f"{name}{suffix}").read_text(encoding="utf-8") for name in names)


def _plotly() -> str:
    """plotly.js as the plotly package ships it. Importing that package is slow, and nothing else in it is needed."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise InputError("the report needs the plotly package; install Hoverlink again, with its dependencies")
    source = (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")
    return source.replace("</script", r"<\/script").replace("<!--", r"\x3c!--")


def _policy(scripts: list[str]) -> str:
    """No request of any kind, and no script but these."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )
