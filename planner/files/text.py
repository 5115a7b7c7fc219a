"""The one way in for users' files: bytes, text, JSON and XML, each within limits."""

import json
import re
import stat
from itertools import chain
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from planner.errors import InputError
from planner.files.archives import ZIP_MARK, too_large
from planner.files.encodings import likely_code_page, unicode_encoding

MAX_NESTING = 100
MAX_JSON_OBJECTS, MAX_JSON_VALUES = 4_000_000, 20_000_000
MAX_XML_RECORDS, MAX_XML_ELEMENTS = 1_000_000, 6_000_000
_XML_RECORDS = ("Placemark", "Point", "wpt", "rtept", "trkpt")


def read_bytes(path: Path, *, max_bytes: int) -> bytes:
    """The contents of a file or a pipe."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder; name the file in it")
        if status.st_size <= max_bytes:
            with path.open("rb") as file:
                data = file.read(max_bytes + 1)
            if len(data) <= max_bytes:
                return data
    except FileNotFoundError:
        raise InputError(f"{path} does not exist; check the name and the folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}") from None
    raise InputError(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB; cut it down to the part needed")


def read_text(path: Path, *, max_bytes: int) -> str:
    """A text file in any usual encoding, with every line end as a line feed."""
    return decode(read_bytes(path, max_bytes=max_bytes), path)


def decode(data: bytes, path: Path, code_page: str | None = None) -> str:
    """Text from the bytes of `path`. `code_page` replaces the guess where they are not Unicode."""
    encoding = unicode_encoding(data) or code_page or likely_code_page(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    if not text.isascii():
        # Stray bytes in UTF-8 were pasted in from Windows.
        text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    # DOS ends a file with Ctrl-Z, and loggers pad theirs with zeros.
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if "\x00" in text or data.startswith((ZIP_MARK, b"%PDF")):
        raise InputError(f"{path} is not a text file; save it as plain text in UTF-8")
    if text.startswith("{\\rtf"):
        raise InputError(f"{path} is rich text (RTF); save it as plain text")
    return re.sub("\r\r?\n|\r", "\n", text) if "\r" in text else text


def parse_json(text: str, path: Path, *, first_line: int = 1) -> Any:
    require_small_json(text, path)
    try:
        value = json.loads(text, strict=False)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno + first_line - 1}, column {error.colno}"
        raise InputError(f"{path} is not JSON: {error.msg} at {place}") from None
    except ValueError:
        raise InputError(f"{path} holds a number with thousands of digits") from None
    except RecursionError:
        raise _too_deep(path) from None
    level = [[value]]
    for _ in range(MAX_NESTING + 1):
        members = (outer.values() if isinstance(outer, dict) else outer for outer in level)
        level = [inner for inner in chain.from_iterable(members) if type(inner) in (dict, list)]
        if not level:
            return value
    raise _too_deep(path)


def require_small_json(text: str, path: Path) -> None:
    """Parsed JSON takes many times the room of its text, so count what it holds first."""
    objects = text.count("{")
    if objects > MAX_JSON_OBJECTS or objects + text.count("[") + text.count(",") > MAX_JSON_VALUES:
        raise too_large(path, f"{MAX_JSON_OBJECTS:,} objects or {MAX_JSON_VALUES:,} values")


def parse_xml(data: bytes, path: Path) -> Element:
    """The root of an XML file. Names have no namespace."""
    text = decode(data, path, _declared_code_page(data)).lstrip()
    elements = text.count("<") - text.count("</")
    records = max(text.count(f"<{tag}") + text.count(f":{tag}>") // 2 for tag in _XML_RECORDS)
    if elements > MAX_XML_ELEMENTS or records > MAX_XML_RECORDS:
        raise too_large(path, f"{MAX_XML_RECORDS:,} points or {MAX_XML_ELEMENTS:,} XML elements")
    try:
        return _xml_tree(text, path)
    except expat.ExpatError as error:
        raise InputError(f"{path} is not XML: {error}") from None


def _too_deep(path: Path) -> InputError:
    return InputError(f"{path} is nested deeper than the limit of {MAX_NESTING} levels")


def _declared_code_page(data: bytes) -> str | None:
    """Editors save in a code page and leave the declaration saying UTF-8, so only a legacy name is believed."""
    declared = re.match(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,30})", data)
    name = declared[1].decode().lower() if declared else ""
    if not re.match(r"iso|windows|cp|latin|koi|shift|euc|gb|big5|mac", name):
        return None
    try:
        b"a".decode(name, "replace")
    except LookupError:
        return None
    return name


def _xml_tree(text: str, path: Path) -> Element:
    """Drops prefixes without resolving them, as real KML often uses some that it never declares."""
    tree, open_tags = TreeBuilder(), []

    def start(tag: str, attributes: dict[str, str]) -> None:
        open_tags.append(tag.rpartition(":")[2])
        if len(open_tags) > MAX_NESTING:
            raise _too_deep(path)
        named = {key.rpartition(":")[2]: value for key, value in attributes.items() if not key.startswith("xmlns")}
        tree.start(open_tags[-1], named)

    def refuse_definition(*_: object) -> None:
        raise InputError(f"{path} defines XML entities or defaults, which are not read; remove its DOCTYPE")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: tree.end(open_tags.pop())
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_definition
    parser.Parse(text, True)
    return tree.close()
