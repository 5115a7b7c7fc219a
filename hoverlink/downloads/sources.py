"""Where a site's terrain and buildings come from, and how they are asked."""

import http.client
import os
import urllib.error
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from hoverlink import __version__
from planner.errors import InputError, LinkError

TERRAIN_PREFIX, BUILDINGS_NAME, CREDITS_NAME = "copernicus-", "openstreetmap.json", "credits.txt"
TERRAIN_CREDIT = (
    "Produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 "
    "provided under COPERNICUS by the European Union and ESA; all rights reserved"
)
BUILDINGS_CREDIT = "© OpenStreetMap contributors, under the Open Database License (ODbL)"
_ADDRESSES = {
    "HOVERLINK_TERRAIN_URL": "https://copernicus-dem-30m.s3.amazonaws.com",
    "HOVERLINK_OVERPASS_URL": "https://overpass-api.de/api/interpreter",
}
_CURES = dict.fromkeys((429, 504), "it is busy, so try again in a few minutes")


class NotFoundError(LinkError):
    """The server has no such file."""


@dataclass(frozen=True)
class Sources:
    """None for one that is not to be asked."""

    terrain_url: str | None
    buildings_url: str | None

    @classmethod
    def chosen(cls, terrain: bool = True, buildings: bool = True) -> Self:
        if not (terrain or buildings):
            raise InputError("there is nothing to download; ask for the terrain, the buildings or both")
        terrain_url, buildings_url = (os.environ.get(name) or usual for name, usual in _ADDRESSES.items())
        return cls(terrain_url if terrain else None, buildings_url if buildings else None)

    def described(self) -> dict[str, dict[str, str | None]]:
        """For a user to read before anything is asked."""
        return {
            "terrain": {"url": self.terrain_url, "about": "Copernicus GLO-30 heights", "credit": TERRAIN_CREDIT},
            "buildings": {
                "url": self.buildings_url,
                "about": "OpenStreetMap, through Overpass",
                "credit": BUILDINGS_CREDIT,
            },
        }


def is_download(path: Path) -> bool:
    """Whether a later download should take this file's place in a job."""
    is_named_so = path.name == BUILDINGS_NAME or path.name.startswith(TERRAIN_PREFIX)
    return is_named_so and path.with_name(CREDITS_NAME).exists()


@contextmanager
def asking(
    url: str, patience_s: float, *, data: bytes | None = None, headers: Mapping[str, str] | None = None
) -> Iterator[http.client.HTTPResponse]:
    """Whatever goes wrong with the request, or with reading its answer in the block, is a `LinkError`."""
    try:
        if urlsplit(url).scheme not in ("http", "https"):
            raise InputError(f"{url} is not a web address; correct {' or '.join(_ADDRESSES)}")
        request = urllib.request.Request(url, data, {"User-Agent": f"Hoverlink/{__version__}", **(headers or {})})
        with urllib.request.urlopen(request, timeout=patience_s) as response:
            yield response
    except urllib.error.HTTPError as error:
        error.close()
        kind = NotFoundError if error.code == 404 else LinkError
        raise kind(f"{url} answered {error.code}; {_CURES.get(error.code, 'try again later')}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise LinkError(f"no whole answer came from {url} ({cause}); check the network, and try again") from None
