"""The height of sea level above the WGS 84 ellipsoid, from a grid on this machine."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer, datadir
from pyproj.exceptions import ProjError

from planner.arrays import Floats

GRIDS = ("us_nga_egm08_25.tif", "egm08_25.gtx", "us_nga_egm96_15.tif", "egm96_15.gtx")
SYSTEM_FOLDERS = ("/usr/share/proj", "/usr/local/share/proj", "/opt/homebrew/share/proj")
GEOID_CURE = "add --geoid-height METRES, the height of sea level above the ellipsoid at the site"


@dataclass
class Geoid:
    """The height that the user gave, or else an installed grid's."""

    given_m: float | None
    was_asked: bool = False

    def heights_m(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, str] | None:
        """The heights and their source, or None if they are not known."""
        self.was_asked = True
        return geoid_heights_m(lat, lon) if self.given_m is None else (np.array(self.given_m), "--geoid-height")


def grid_folders() -> list[Path]:
    """Where PROJ keeps grids. A pyproj wheel by itself overlooks the system's."""
    paths = [os.environ.get("PROJ_DATA", ""), os.environ.get("PROJ_LIB", ""), datadir.get_data_dir()]
    paths.append(datadir.get_user_data_dir())  # type: ignore[attr-defined]
    folders = [*os.pathsep.join(paths).split(os.pathsep), *SYSTEM_FOLDERS]
    return [Path(folder).absolute() for folder in folders if folder]


def geoid_heights_m(lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, str] | None:
    """The heights and the name of the grid that gave them, or None if no grid here holds these places.

    The grid is named by its path. Asked for a change of CRS instead, PROJ may fetch one, or answer 0 without any.
    """
    folders = grid_folders()
    for grid in (folder / name for name in GRIDS for folder in folders):
        try:
            if not grid.is_file():
                continue
            shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{grid}" +multiplier=1')
            heights_m = np.asarray(shift.transform(lon, lat, np.zeros(np.shape(lat)))[2])
        except (OSError, ProjError):
            continue
        if np.isfinite(heights_m).all():
            return heights_m, grid.name
    return None
