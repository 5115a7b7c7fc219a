"""The pages' ES modules as one script, since a page that is opened from disk cannot import any.

Each module becomes a function that returns its exports, after those that it imports. The linter rules out cycles.
"""

import json
import posixpath
import re
from pathlib import Path

from planner.errors import InputError

WEB = Path(__file__).parent.parent / "web"

_IMPORT = re.compile(r"^(import|export) \{([^}]*)\} from '(\.[^']*)';$", re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:async function|function\*?|const|class) ([\w$]+))", re.MULTILINE)
_OTHER = re.compile(r"^(?:import|export)\b.*", re.MULTILINE)


def linked(entry: str) -> str:
    """A module, by its path in `WEB`, with all that it imports."""
    bodies: dict[str, str] = {}
    _link(entry, bodies)
    parts = (f"$modules[{json.dumps(name)}] = (() => {{\n{body}}})();\n" for name, body in bodies.items())
    return f"(() => {{\n'use strict';\nconst $modules = {{}};\n{''.join(parts)}}})();"


def _link(name: str, bodies: dict[str, str]) -> None:
    source = read(name)
    exports = [found[2] for found in _EXPORT.finditer(source)]

    def imported(found: re.Match[str]) -> str:
        path = posixpath.normpath(posixpath.join(posixpath.dirname(name), found[3]))
        if path not in bodies:
            _link(path, bodies)
        if found[1] == "export":
            exports.extend(part.split()[-1] for part in found[2].split(",") if part.strip())
        return f"const {{{found[2].replace(' as ', ': ')}}} = $modules[{json.dumps(path)}];"

    body = _EXPORT.sub(r"\1", _IMPORT.sub(imported, source))
    if other := _OTHER.search(body):
        raise ValueError(f"{name}: only named imports, and exports of declarations, can be inlined: {other[0]}")
    bodies[name] = f"{body}return {{ {', '.join(exports)} }};\n"


def read(name: str) -> str:
    """A file of `WEB`, made safe to stand inside an element."""
    try:
        text = (WEB / name).read_text(encoding="utf-8")
    except FileNotFoundError:
        raise InputError(
            f"{WEB / name} is missing; install Hoverlink again, which fetches the map's libraries"
        ) from None
    return text.replace("</script", r"<\/script").replace("<!--", r"\x3c!--")
