"""Coordinates between WGS 84 and the CRS that a file declares, without the network."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pyproj import CRS, Transformer, network
from pyproj.exceptions import ProjError

from planner.errors import InputError


@contextmanager
def from_wgs84(crs: CRS, path: Path) -> Iterator[Transformer]:
    """A transformer from longitude and latitude. PROJ fetches no grid while it is in use, whatever the CRS names."""
    was_enabled = network.is_network_enabled()  # type: ignore[attr-defined]
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        yield Transformer.from_crs("EPSG:4326", crs.to_2d(), always_xy=True)
    except ProjError:
        raise InputError(
            f"{path} is in a CRS ({crs.name[:60]}) that cannot be related to WGS 84; reproject it to EPSG:4326"
        ) from None
    finally:
        network.set_network_enabled(was_enabled)  # type: ignore[attr-defined]
