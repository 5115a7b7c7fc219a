"""The height of sea level above the WGS 84 ellipsoid, from a grid on this machine."""

import os
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Transformer, datadir
from pyproj.exceptions import ProjError

from planner.arrays import Floats
from planner.wording import option

GRIDS = ("us_nga_egm08_25.tif", "egm08_25.gtx", "us_nga_egm96_15.tif", "egm96_15.gtx")
SYSTEM_FOLDERS = ("/usr/share/proj", "/usr/local/share/proj", "/opt/homebrew/share/proj")


def geoid_cure() -> str:
    return f"add {option('geoid_height_m')}, the metres by which sea level is above the ellipsoid at the site"


def sea_level_cure() -> str:
    return f"add {option('terrain')}, or give the ground's altitude as {option('homes', [('LAT', 'LON', 'ALT')])}"


@dataclass
class Geoid:
    """The height that the user gave, or else an installed grid's."""

    given_m: float | None
    was_asked: bool = False

    def heights_m(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, str] | None:
        """The heights and their source, or None if none was given and no grid here holds these places.

        A grid is named by its path. Asked for a change of CRS instead, PROJ may fetch one, or answer 0 without any.
        """
        self.was_asked = True
        if self.given_m is not None:
            return np.array(self.given_m), option("geoid_height_m")
        for name, folder in product(GRIDS, grid_folders()):
            try:
                if not (folder / name).is_file():
                    continue
                shift = Transformer.from_pipeline(f'+proj=vgridshift +grids="{folder / name}" +multiplier=1')
                heights_m = np.asarray(shift.transform(lon, lat, np.zeros(np.shape(lat)))[2])
            except (OSError, ProjError):
                continue
            if np.isfinite(heights_m).all():
                return heights_m, name
        return None


def grid_folders() -> list[Path]:
    """Where PROJ keeps grids. A pyproj wheel by itself overlooks the system's."""
    paths = [os.environ.get("PROJ_DATA", ""), os.environ.get("PROJ_LIB", ""), datadir.get_data_dir()]
    paths.append(datadir.get_user_data_dir())  # type: ignore[attr-defined]
    folders = [*os.pathsep.join(paths).split(os.pathsep), *SYSTEM_FOLDERS]
    return [Path(folder).absolute() for folder in folders if folder]
