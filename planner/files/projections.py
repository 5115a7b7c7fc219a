"""Coordinates between WGS 84 and the CRS that a file declares, without the network or any file that it names."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyproj import CRS, Transformer, network
from pyproj.exceptions import ProjError

from planner.errors import InputError

_ROUGH_SHIFT_M = 1.0
"""Half of the usual hover error. A stated accuracy is only typical: Britain's 2 m is nearly 5 m in places."""
_NAMES_A_PATH = re.compile(
    r'(?i)(?:(?:PARAMETERFILE\["[^"]*"|"PROJ4_GRIDS")\s*,\s*"|(?:grids|init|file)\s*=\s*)[^"\s]*[/\\]'
)


def known_crs(given: object) -> CRS | None:
    try:
        return CRS.from_user_input(given)
    except (ProjError, ValueError, TypeError, RecursionError):
        return None


def is_placed(crs: CRS) -> bool:
    return crs.is_projected or crs.is_geographic


def parse_crs(given: str | int | CRS, option: str) -> CRS:
    """A CRS that the user gave. `option` is spelled as that user would write it."""
    crs = known_crs(str(given).strip())
    if crs is None:
        raise InputError(f'"{given!s:.48}" is not a known CRS; give {option} a code such as EPSG:25830')
    if not is_placed(crs):
        raise InputError(f'"{crs.name}" does not give positions on a map; give {option} a projected or geographic CRS')
    return crs


def declared_crs(text: str, path: Path) -> CRS | None:
    """A CRS that a file gives as a code or as WKT. None if it is only a placeholder, with no place on the earth."""
    is_code_or_wkt = re.fullmatch(r"[\w:,./ -]{1,100}", text) or re.match(r"\s*[A-Z_]+\[", text)
    crs = known_crs(text) if is_code_or_wkt and not _NAMES_A_PATH.search(text) else None
    if crs is None:
        raise InputError(f"{path} names a CRS that is not known; export it in WGS 84 (EPSG:4326)")
    return crs if is_placed(crs) and not crs.name.lower().startswith("undefined") else None


def rough_shift(transformer: Transformer, crs: CRS) -> str | None:
    """A warning, if the change of datum that a transformer last made is not known to be good to a metre."""
    try:
        used = transformer.get_last_used_operation()
    except ProjError:  # there was only one to choose from
        used = transformer
    if used.accuracy > _ROUGH_SHIFT_M:
        return f'the change from "{crs.name[:60]}" to WGS 84 is good to only {used.accuracy:g} m'
    if "ballpark" in used.description.lower():
        return f'no change of datum from "{crs.name[:60]}" is known here, so positions may be 100 m or more off'
    if used.accuracy < 0 and "helmert" in used.definition:
        return f'the change from "{crs.name[:60]}" to WGS 84 is of unknown accuracy'
    return None


@contextmanager
def offline() -> Iterator[None]:
    """PROJ fetches no grid meanwhile, whatever a CRS names."""
    was_enabled = network.is_network_enabled()  # type: ignore[attr-defined]
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        network.set_network_enabled(was_enabled)  # type: ignore[attr-defined]


@contextmanager
def from_wgs84(crs: CRS, path: Path) -> Iterator[Transformer]:
    """A transformer from longitude and latitude."""
    try:
        with offline():
            yield Transformer.from_crs("EPSG:4326", crs.to_2d(), always_xy=True)
    except ProjError:
        raise InputError(
            f"{path} is in a CRS ({crs.name[:60]}) that cannot be related to WGS 84; reproject it to EPSG:4326"
        ) from None
