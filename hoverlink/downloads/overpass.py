"""Buildings, towers and wires from OpenStreetMap, through Overpass."""

import json
from pathlib import Path
from urllib.parse import urlencode

import shapely

from hoverlink.downloads.sources import BUILDINGS_CREDIT, asking
from planner.errors import InputError, LinkError
from planner.files.documents import open_documents
from planner.files.vector.features import Bounds
from planner.progress import Progress
from planner.site.readers.buildings.building_file import MAX_FILE_BYTES
from planner.site.readers.buildings.osm import EXTENT, osm_outlines
from planner.site.readers.buildings.slender import KIND_KEYS
from planner.site.readers.outlines import Outline
from planner.wording import option

_QUERY_S = 180


def query(bounds: Bounds) -> str:
    """For every key that can make the reader take something as an obstacle."""
    west, south, east, north = bounds
    spans = [(west, east)] if west < east else [(west, 180), (-180, east)]
    # Other relations, such as a grid's circuits, run for hundreds of kilometres, and their ways come by themselves.
    wanted = ['nwr["building"]', 'nwr["building:part"]']
    wanted += [f'{kind}["{key}"]' for key in (*KIND_KEYS, "height") for kind in ("nw", 'rel["type"="multipolygon"]')]
    statements = "".join(f"{each}({south},{left},{north},{right});" for left, right in spans for each in wanted)
    return f"[out:json][timeout:{_QUERY_S}];({statements});out geom;"


def download_buildings(url: str, bounds: Bounds, path: Path, progress: Progress) -> list[Outline]:
    """Write Overpass's answer, with its extent and credit, if the reader of buildings finds it whole and not empty."""
    progress("Asking OpenStreetMap for buildings...", None)
    data = bytearray()
    with asking(url, _QUERY_S + 20, data=urlencode({"data": query(bounds)}).encode()) as response:
        while chunk := response.read(1 << 18):
            progress(f"Downloading buildings, {len(data) / 1e6:.0f} MB so far", None)
            data += chunk
            if len(data) > MAX_FILE_BYTES:
                raise LinkError(f"{url} sent over {MAX_FILE_BYTES / 1e6:g} MB of buildings; plan the site in parts")
    try:
        answer = json.loads(data)
        remark, elements = answer.get("remark"), answer["elements"]
        ways = [part for each in elements for part in (each, *each.get("members", ())) if part["type"] == "way"]
        is_whole = all(way.get("geometry") and all(way["geometry"]) for way in ways)
    except (ValueError, LookupError, AttributeError, TypeError, RecursionError):
        raise LinkError(f"the answer of {url} is cut short, or is not Overpass's; try again later") from None
    if remark:
        raise LinkError(f"{url} did not finish ({str(remark).strip():.100}); try again later, or with a smaller site")
    if not is_whole:
        raise LinkError(f"the answer of {url} lacks parts of some outlines; try again later")
    path.write_text(json.dumps(answer | {EXTENT: bounds, "credit": BUILDINGS_CREDIT}), encoding="utf-8")
    try:
        outlines = osm_outlines(open_documents(path, (), max_bytes=2 * MAX_FILE_BYTES)[0]) if elements else []
    except InputError:
        outlines = []
    if not (outlines and any(_reaches(outline, bounds) for outline in outlines)):
        raise LinkError(
            f"{url} knows no building, tower or wire here, which may only mean that nobody has mapped them; look at "
            f"the site and draw any that there are, and get the terrain alone with {option('no_buildings', True)}"
        )
    return outlines


def _reaches(outline: Outline, bounds: Bounds) -> bool:
    west, south, east, north = bounds
    boxes = (
        [shapely.box(*bounds)]
        if west < east
        else [shapely.box(west, south, 180, north), shapely.box(-180, south, east, north)]
    )
    return any(shapely.intersects(shapely.multipoints(corners).envelope, boxes).any() for corners in outline.arrays)
