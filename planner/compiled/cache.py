"""Make sure that a damaged or unwritable store of compiled code costs only time.

Numba trusts its cache files, and would run whatever a power cut left in them. So each function's files have a
checksum beside them, and those that do not match it are deleted before Numba can read them.
"""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

not_kept: dict[str, str] = {}
"""Why a function's code cannot be kept for the next run, by the function's name."""


def cached_dispatcher(function: Callable[..., Any], **options: object) -> Any:
    """`numba.njit`, with a cache wherever one can be had."""
    name = function.__qualname__
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        not_kept[name] = "neither Hoverlink's own folder nor your cache folder can be written"
        return numba.njit(**options)(function)
    if numba.config.DISABLE_JIT:
        return dispatcher
    files = _Files(Path(dispatcher.stats.cache_path), name.rpartition(".")[2])
    try:
        files.drop_if_damaged()
    except OSError as error:
        not_kept[name] = f"the damaged {error.filename} cannot be deleted ({error.strerror})"
        return numba.njit(**options)(function)
    load_or_compile = dispatcher.compile

    def compile_and_seal(signature: Any) -> Any:
        misses = dispatcher.stats.cache_misses.total()
        try:
            entry = load_or_compile(signature)
            if dispatcher.stats.cache_misses.total() > misses:
                files.seal()
        except OSError as error:
            not_kept[name] = f"{files.folder} cannot be written ({error.strerror})"
            entry = load_or_compile(signature)  # the code is in memory by the time that saving it fails
        return entry

    dispatcher.compile = compile_and_seal
    return dispatcher


class _Files:
    """One function's index and code."""

    def __init__(self, folder: Path, name: str) -> None:
        self.folder, self._pattern, self._seal = folder, f"*.{name}-*.nb[ic]", folder / f"{name}.crc"

    def seal(self) -> None:
        self._seal.write_bytes(self._checksums())

    def drop_if_damaged(self) -> None:
        try:
            is_whole = self._seal.read_bytes() == self._checksums()
        except OSError:
            is_whole = False
        if not is_whole:
            for path in self.folder.glob(self._pattern):
                path.unlink(missing_ok=True)

    def _checksums(self) -> bytes:
        paths = sorted(self.folder.glob(self._pattern))
        return "".join(f"{zlib.crc32(path.read_bytes()):08x} {path.name}\n" for path in paths).encode()
