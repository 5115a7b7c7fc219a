"""Zip and gzip files, unpacked within a limit."""

import gzip
import io
import lzma
import zipfile
import zlib
from pathlib import Path

from planner.errors import InputError

MAX_ZIP_MEMBERS = 20_000
ZIP_MARK, GZIP_MARK = b"PK\x03\x04", b"\x1f\x8b"
_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def open_zip(data: bytes, path: Path) -> zipfile.ZipFile:
    too_many = too_large(path, f"{MAX_ZIP_MEMBERS:,} files")
    if data.count(b"PK\x01\x02") > 2 * MAX_ZIP_MEMBERS:  # each entry of its index starts so
        raise too_many
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _FAULTS:
        raise InputError(f"{path} is a damaged zip file; save or copy it again") from None
    if len(archive.infolist()) > MAX_ZIP_MEMBERS:
        raise too_many
    return archive


def unzip(archive: zipfile.ZipFile, name: str, path: Path, *, max_bytes: int) -> bytes:
    size = archive.getinfo(name).file_size
    if size > max_bytes:
        raise too_large_unpacked(path, max_bytes)
    return unzip_start(archive, name, path, size + 1)


def unzip_start(archive: zipfile.ZipFile, name: str, path: Path, size: int) -> bytes:
    member = archive.getinfo(name)
    # Only these two methods stop unpacking at the size asked for.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path} is packed in an unusual way; unpack it and name the file inside")
    try:
        with archive.open(member) as file:
            return file.read(size)
    except _FAULTS:
        raise InputError(f"{path} is damaged or has a password; save it again without one") from None


def gunzip(data: bytes, path: Path, *, max_bytes: int) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(data)).read(max_bytes + 1)
    except _FAULTS:
        raise InputError(f"{path} is a damaged gzip file; fetch or copy it again") from None
    if len(unpacked) > max_bytes:
        raise too_large_unpacked(path, max_bytes)
    return unpacked


def too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path} holds more than the limit of {limit}; cut it down to the part needed")


def too_large_unpacked(path: Path, max_bytes: int) -> InputError:
    return InputError(f"{path} unpacks to more than the limit of {max_bytes / 1e6:g} MB; keep only the part needed")
