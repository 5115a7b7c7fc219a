"""Puts a template, styles, scripts and data together as one file, and writes it whole or not at all."""

import base64
import hashlib
import json
import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemBytecodeCache, FileSystemLoader, StrictUndefined
from jinja2.bccache import Bucket

from hoverlink import __version__
from hoverlink.exports.briefing import full_clock, minutes_up
from hoverlink.report import inlining
from planner.errors import InputError
from planner.wording import counted, listed, option, percent

_STYLES = ("vendor/maplibre-gl.css", "map/map.css")
_BASEMAP = re.compile(rb'<script id="basemap" type="application/json">([^<]*)</script>')


def write_page(
    path: Path,
    template: str,
    *,
    entry: str,
    styles: Sequence[str],
    data: object,
    basemap: Mapping[str, Any] | None = None,
    embedded: Mapping[str, object] | None = None,
    **values: object,
) -> None:
    """`entry` and `styles` are paths in hoverlink/web. Scripts read `data`, `basemap` and `embedded` by name."""
    scripts = [inlining.read("vendor/maplibre-gl.js"), inlining.linked(entry)]
    blocks = {"data": data, "basemap": basemap, **(embedded or {})}
    page = (
        _templates()
        .get_template(template)
        .render(
            option=option,
            version=__version__,
            policy=_policy(scripts),
            style="\n".join(map(inlining.read, (*_STYLES, *styles))),
            blocks={name: _json(block) for name, block in blocks.items()},
            scripts=scripts,
            **values,
        )
    )
    draft = path.with_name(f".{path.stem}-{os.getpid()}.tmp")
    try:
        draft.write_bytes(page.encode("utf-8", errors="backslashreplace"))
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def basemap_in(path: Path) -> dict[str, Any] | None:
    """The base map that a page already has, if it has one."""
    with suppress(OSError, ValueError):
        found = _BASEMAP.search(path.read_bytes())
        basemap = found and json.loads(found[1])
        if isinstance(basemap, dict) and "tiles" in basemap:
            return basemap
    return None


def _json(value: object) -> str:
    """Without a "<", no text of a user's can end the element or open a comment."""
    return json.dumps(value, allow_nan=False, separators=(",", ":")).replace("<", r"\u003c")


class _Cache(FileSystemBytecodeCache):
    """Compiled templates, in the user's temporary folder. A full disk only makes the next report slower."""

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


def _templates() -> Environment:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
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


def _policy(scripts: list[str]) -> str:
    """No request of any kind, and no script but these. MapLibre makes its worker from its own text."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; worker-src blob:; style-src 'unsafe-inline'; img-src data: blob:; "
        "base-uri 'none'; form-action 'none'"
    )
