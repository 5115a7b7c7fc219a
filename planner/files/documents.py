"""A user's file, unpacked: the documents in it, each with its format."""

import re
import zipfile
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element

from planner.errors import InputError
from planner.files.archives import GZIP_MARK, ZIP_MARK, gunzip, open_zip, too_large_unpacked, unzip, unzip_start
from planner.files.encodings import likely_code_page, unicode_encoding
from planner.files.signatures import HEAD_BYTES, Format, format_of, refuse_by_name
from planner.files.text import decode, parse_json, parse_xml, read_bytes
from planner.wording import listed

_WORKBOOK_PARTS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")
_NESTED = re.compile(r"(?i)\.(zip|kmz|gz|gml|dxf|fgb|pbf|parquet|mif)$")
_NOT_DATA = re.compile(r"(?i)__MACOSX|(^|/)(\.|read.?me|licen[cs]e|copyright|metadata)[^/]*$|\.\w{3}\.xml$")


@dataclass(eq=False)
class Document:
    """Nothing is unpacked or parsed until it is asked for."""

    path: Path
    """For messages. That of a zip's member goes on from the zip's own."""
    head: bytes
    unpacked_bytes: int
    load: Callable[[], bytes]
    companion: Callable[[str], bytes | None]
    """The file of the same name with another suffix, such as ".prj". No other is ever read."""
    layer: str
    """Its name among those in the same file."""
    on_disk: Path | None = None
    """Where it lies, if it is a plain file of its own."""

    @cached_property
    def format(self) -> Format:
        return format_of(self.head, self.path)

    @cached_property
    def data(self) -> bytes:
        return self.load()

    @cached_property
    def text(self) -> str:
        return decode(self.data, self.path, self.code_page)

    @cached_property
    def code_page(self) -> str | None:
        """The guess at its encoding, if that is not Unicode."""
        return None if unicode_encoding(self.data) else likely_code_page(self.data)

    @cached_property
    def json(self) -> Any:
        return parse_json(self.text, self.path)

    @cached_property
    def xml(self) -> Element:
        return parse_xml(self.data, self.path)


def open_documents(path: Path, suffixes: Collection[str], *, max_bytes: int) -> list[Document]:
    """The file itself, or what a gzip holds, or the members of a zip that have one of `suffixes`."""
    head = _head(path)
    if head is None:
        refuse_by_name(path, path.name)
    if head and not head.startswith((GZIP_MARK, ZIP_MARK)):
        load, beside = partial(read_bytes, path, max_bytes=max_bytes), partial(_file_beside, path, max_bytes)
        return [Document(path, head, 0, load, beside, path.stem, path.absolute())]
    data, shown = read_bytes(path, max_bytes=max_bytes), path
    if not data:
        raise InputError(f"{path} is empty; save or copy it again")
    if data.startswith(GZIP_MARK):
        data = gunzip(data, path, max_bytes=max_bytes)
        shown = path / path.stem if path.suffix.lower() == ".gz" else path
    if data.startswith(ZIP_MARK):
        archive = open_zip(data, path)
        if not set(_WORKBOOK_PARTS) & set(archive.namelist()):
            return _members(archive, path, suffixes, max_bytes)
    beside = partial(_file_beside, path.with_name(shown.name), max_bytes)
    return [Document(shown, data[:HEAD_BYTES], len(data), lambda: data, beside, shown.stem)]


def require_total(documents: Collection[Document], path: Path, max_bytes: int) -> None:
    if sum(document.unpacked_bytes for document in documents) > max_bytes:
        raise too_large_unpacked(path, max_bytes)


def _head(path: Path) -> bytes | None:
    """None for a pipe, which can be read only once, and for a file that cannot be read."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except (OSError, ValueError):
        return None


def _members(archive: zipfile.ZipFile, path: Path, suffixes: Collection[str], max_bytes: int) -> list[Document]:
    every = {name.lower(): name for name in archive.namelist() if not name.endswith("/")}
    own = [name for name in archive.namelist() if not name.endswith("/") and not _NOT_DATA.search(name)]
    names = [name for name in own if name.lower().endswith(tuple(suffixes))]
    if "doc.kml" in names:  # a KMZ, whose other files count only if this one links to them
        names = ["doc.kml"]
    elif passed := [name for name in own if _NESTED.search(name)]:
        raise InputError(f"{path} holds {listed(passed, 4)}, which would go unread; unpack it, and name each file")
    if not names:
        for name in every:
            refuse_by_name(path, name)
        raise InputError(f"{path} is a zip of {listed([*every.values()], 4) or 'nothing'}; unpack it, and name a file")

    def companion(name: str, suffix: str) -> bytes | None:
        found = every.get(str(PurePosixPath(name).with_suffix(suffix)).lower())
        return None if found is None else unzip(archive, found, path, max_bytes=max_bytes)

    stems = [PurePosixPath(name).stem for name in names]
    layers = stems if len(set(stems)) == len(stems) else names
    return [
        Document(
            path if name == "doc.kml" else path / name.lstrip("/"),
            unzip_start(archive, name, path, HEAD_BYTES),
            archive.getinfo(name).file_size,
            partial(unzip, archive, name, path, max_bytes=max_bytes),
            partial(companion, name),
            layer,
        )
        for name, layer in zip(names, layers, strict=True)
    ]


def _file_beside(path: Path, max_bytes: int, suffix: str) -> bytes | None:
    for spelling in (suffix, suffix.upper()):
        if (beside := path.with_suffix(spelling)).is_file():
            return read_bytes(beside, max_bytes=max_bytes)
    return None
