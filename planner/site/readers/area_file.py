"""Reads `--area`: polygons to serve, and what each says of its people."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.vector.layers import VECTOR_SUFFIXES, LayerChoice, open_layers
from planner.findings import Findings
from planner.site.readers.outlines import Outline, read_outlines
from planner.site.readers.zones.zone_areas import Surroundings, polygonal
from planner.site.site_files import SiteFiles
from planner.survey.columns.demands import split_rate
from planner.survey.model import DEFAULT_HEIGHT_AGL_M
from planner.wording import listed

MAX_FILE_BYTES = 50_000_000
MAX_AREAS = 5000
_PEOPLE = ("people", "population", "persons", "users")
_DEMAND = ("demand_mbit_per_s", "demand_mbi", "demand_mbps")  # a Shapefile cuts a name to ten letters
_HEIGHT = ("user_height_m", "user_heigh", "height_m")
_NEAR_MISS = re.compile(r"demand|pop|people|person|user|weight|height|alt|mbit|mbps|gbit|gbps")
_STATED = re.compile(r"(people|population|persons|users|demand)\w{0,20}\W{1,40}\d|\d\s?(people|persons|users)", re.I)
_TAG = re.compile(r"<[^<>]{0,200}>")
_PLAIN = re.compile(r"\s*(\d{1,12}(\.\d+)?([eE][+-]?\d{1,2})?)\s*", re.ASCII)


@dataclass(frozen=True, eq=False)
class DrawnArea:
    """NaN stands for what the file does not say. The numbers are those of the whole polygon."""

    path: Path
    outline: Outline
    people: float
    demand_mbit_per_s: float
    weight: float
    height_m: float

    @property
    def name(self) -> str:
        return f"{self.path.name}: {self.outline.label}"

    @property
    def corners(self) -> Floats:
        """Rows of longitude and latitude."""
        return np.vstack(self.outline.arrays)

    def on_map(self, around: Surroundings, findings: Findings) -> shapely.Polygon | shapely.MultiPolygon:
        in_degrees, crossed = around.area_of(self.outline, False, self.path)
        if crossed:
            findings.warnings.append(f"{self.name} crosses itself, and all that it encloses is served. Check it.")
        if not (area := polygonal(around.on_map(in_degrees))):
            raise InputError(f"{self.name} encloses no area; give it three corners that are not in line")
        return area


def read_areas(files: SiteFiles, findings: Findings) -> list[DrawnArea]:
    choice = LayerChoice("--area-layer", files.area_layer, "polygon")
    areas: list[DrawnArea] = []
    for path in files.area:
        outlines: list[Outline] = []
        for document in open_layers(path, VECTOR_SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES):
            if (found := read_outlines(document, files.crs, findings)) is None:
                raise InputError(
                    f"{path} is {document.format} with no polygons that can be read; save them as GeoJSON, KML, "
                    "a Shapefile or a GeoPackage"
                )
            outlines += [outline for outline in found[0] if outline.arrays]
        if not outlines:
            raise InputError(f"{path} holds no areas; draw them as polygons")
        if len(areas) + len(outlines) > MAX_AREAS:
            raise InputError(f"{path} brings the areas over the limit of {MAX_AREAS:,}; join some, or plan in parts")
        given = {name for outline in outlines for name in outline.properties if _NEAR_MISS.search(name)}
        if any(_STATED.search(_TAG.sub(" ", str(each.properties.get("description", "")))) for each in outlines):
            given.add("description")
        if any({"demand_mbi"} < each.properties.keys() & {"demand_mbi", *_PEOPLE} for each in outlines):
            findings.warnings.append(f"{path}: 'demand_mbi' is read as the Mbit/s of a whole polygon, not of a person.")
        if unread := sorted(given - {*_PEOPLE, *_DEMAND, *_HEIGHT, "demand", "weight", "altitudemode"}):
            findings.warnings.append(
                f"{path}: NOT read: {listed([repr(name[:30]) for name in unread])}. The properties that count are "
                "people, demand_mbit_per_s, weight and height_m."
            )
        areas += [_area(outline, path) for outline in outlines]
    choice.require_found()
    return areas


def _area(outline: Outline, path: Path) -> DrawnArea:
    where, given = f"{path}: {outline.label}", outline.properties

    def number(names: tuple[str, ...], most: float, factor: float = 1.0) -> float:
        values = set()
        for name in (name for name in names if str(given.get(name, "")).strip()):
            text, unit = split_rate(str(given[name])) if name.startswith("demand") else (str(given[name]), None)
            # In much of the world, 1.200 people are twelve hundred.
            is_grouped = name in _PEOPLE and isinstance(given[name], str) and re.search(r"\.\d{3}\s*$", text)
            value = float(text) * (unit or factor) if _PLAIN.fullmatch(text) and not is_grouped else math.nan
            if not value <= most:
                form = (
                    f"a plain number from 0 to {most:,.0f}"
                    if unit or factor == factor
                    else "its unit, as in 200 Mbit/s"
                )
                raise InputError(f"{where} has {name} = {given[name]!r:.40}; write {form}")
            values.add(value)
        if len(values) > 1:
            raise InputError(f"{where} has both {' and '.join(name for name in names if name in given)}; keep one")
        return values.pop() if values else math.nan

    demand = number(_DEMAND, 1e6) if given.keys() & set(_DEMAND) else number(("demand",), 1e6, math.nan)
    height_m = number(_HEIGHT, 1000)
    height_m = DEFAULT_HEIGHT_AGL_M if math.isnan(height_m) else height_m
    return DrawnArea(path, outline, number(_PEOPLE, 1e7), demand, number(("weight",), 1e12), height_m)
