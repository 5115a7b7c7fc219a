"""The features of one layer, whatever its format."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyproj import CRS

from planner.files.archives import too_large

MAX_FEATURES = 1_000_000

Feature = dict[str, Any]
"""As in GeoJSON, and as yet unchecked. KML adds "folders" to a feature, innermost first, and "altitudeMode" to a
geometry."""
Bounds = tuple[float, float, float, float]
"""West, south, east and north, in degrees of WGS 84."""


@dataclass(frozen=True, eq=False)
class Features:
    items: list[Feature]
    crs: CRS | None = None
    """None if the file names none."""
    word: str = "feature"
    """What the format calls one."""
    numbers: Sequence[int] | None = None
    """Where each stands in the file, if not simply from 1 on."""
    far: int = 0
    """How many were left out for lying beyond the bounds asked for."""
    code_page: str | None = None
    """The encoding of the text, if it had to be guessed."""

    def numbered(self) -> list[tuple[int, Feature]]:
        return list(zip(self.numbers or range(1, len(self.items) + 1), self.items, strict=True))


def require_few(count: int, path: Path) -> None:
    if count > MAX_FEATURES:
        raise too_large(path, f"{MAX_FEATURES:,} features")
