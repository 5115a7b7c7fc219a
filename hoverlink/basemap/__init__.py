"""The map under a plan: the user's own file of tiles, or OpenFreeMap."""

from hoverlink.basemap.cutting import cut_basemap
from hoverlink.basemap.opening import open_tiles, require_tiles
from hoverlink.basemap.style import ONLINE_ORIGIN, online_basemap
from hoverlink.basemap.tiles import Tiles

__all__ = ["ONLINE_ORIGIN", "Tiles", "cut_basemap", "online_basemap", "open_tiles", "require_tiles"]
