"""Reads areas: polygons to serve, and what each says of its people."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from planner.errors import InputError
from planner.files.vector.layers import LayerChoice, open_layers, shown_path
from planner.findings import Findings, about
from planner.geodesy import LocalFrame
from planner.site.readers.outlines import Outline
from planner.site.readers.zones.zone_areas import Surroundings, polygonal
from planner.site.readers.zones.zone_file import SUFFIXES, drawn_outlines
from planner.site.site_files import SiteFiles
from planner.survey.columns.demands import split_rate
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, Survey
from planner.survey.positions.extent import distance_m
from planner.wording import listed

MAX_FILE_BYTES = 50_000_000
MAX_AREAS = 5000
WIDEST_M = 10_000.0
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

    name: str
    outline: shapely.Polygon | shapely.MultiPolygon
    """On the map."""
    height_m: float
    people: float
    demand_mbit_per_s: float
    weight: float
    crossed: bool = False


def read_areas(files: SiteFiles, survey: Survey, findings: Findings) -> tuple[LocalFrame, list[DrawnArea]]:
    """The map's frame, amid the areas and the survey, and the areas on that map."""
    choice = LayerChoice("area_layer", files.area_layer, "polygon")
    drawn: list[tuple[Path, Outline]] = []
    for source in files.area:
        path, outlines = shown_path(source), []
        for document in open_layers(source, SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES):
            found, is_fence = drawn_outlines(document, files.crs, findings, "polygons")
            for each in found:
                if each.fault or (is_fence and not each.properties["inclusion"]):
                    raise InputError(each.fault or f"{path}: {each.label} is an exclusion, not an area; remove it")
            outlines += [each for each in found if each.arrays]
        if not outlines:
            raise InputError(f"{path} holds no areas; draw them as polygons")
        drawn += [(path, outline) for outline in outlines]
        if len(drawn) > MAX_AREAS:
            raise InputError(f"{path} brings the areas over the limit of {MAX_AREAS:,}; join some, or plan in parts")
        _question_properties(outlines, path, findings)
    choice.require_found()

    corners = [np.vstack(outline.arrays) for _, outline in drawn]
    lon, lat = np.vstack([np.column_stack([survey.lon, survey.lat]), *corners]).T
    for (path, outline), own in zip(drawn, corners, strict=True):
        if (away_m := distance_m(own[:, 1], own[:, 0], lat[0], lon[0]).max()) > WIDEST_M:
            raise InputError(
                f"{path}: {outline.label} reaches {away_m / 1000:,.0f} km from the first "
                f"{'user' if len(survey) else 'corner'}, over the limit of {WIDEST_M / 1000:g} km; "
                "check that it is in degrees, with longitude first, or plan in parts"
            )
    frame = LocalFrame.around(lat, lon)
    around = Surroundings(frame, (-WIDEST_M, -WIDEST_M, WIDEST_M, WIDEST_M))
    return frame, [_area(outline, path, around) for path, outline in drawn]


def _question_properties(outlines: list[Outline], path: Path, findings: Findings) -> None:
    given = {name for outline in outlines for name in outline.properties if _NEAR_MISS.search(name)}
    if any(_STATED.search(_TAG.sub(" ", str(each.properties.get("description", "")))) for each in outlines):
        given.add("description")
    if any({"demand_mbi"} < each.properties.keys() & {"demand_mbi", *_PEOPLE} for each in outlines):
        text = f"{path}: 'demand_mbi' is read as the Mbit/s of a whole polygon, not of a person"
        findings.warn("demand-of-whole-area", text, about("file", path.name), "check that it is")
    if unread := sorted(given - {*_PEOPLE, *_DEMAND, *_HEIGHT, "demand", "weight", "altitudemode"}):
        text = f"{path}: NOT read: {listed([repr(name[:30]) for name in unread])}"
        remedy = "the properties that count are people, demand_mbit_per_s, weight and height_m"
        findings.warn("property-not-read", text, about("file", path.name), remedy)


def _area(outline: Outline, path: Path, around: Surroundings) -> DrawnArea:
    where, given = f"{path}: {outline.label}", outline.properties

    def number(names: tuple[str, ...], most: float, factor: float = 1.0) -> float:
        values = set()
        for name in (name for name in names if str(given.get(name, "")).strip()):
            text, unit = split_rate(str(given[name])) if name.startswith("demand") else (str(given[name]), None)
            # In much of the world, 1.200 people are twelve hundred.
            is_grouped = name in _PEOPLE and isinstance(given[name], str) and re.search(r"\.\d{3}\s*$", text)
            value = float(text) * (unit or factor) if _PLAIN.fullmatch(text) and not is_grouped else math.nan
            if not value <= most:
                needs_unit = not unit and math.isnan(factor)
                form = "its unit, as in 200 Mbit/s" if needs_unit else f"a plain number from 0 to {most:,.0f}"
                raise InputError(f"{where} has {name} = {given[name]!r:.40}; write {form}")
            values.add(value)
        if len(values) > 1:
            raise InputError(f"{where} has both {' and '.join(name for name in names if name in given)}; keep one")
        return values.pop() if values else math.nan

    demand = number(_DEMAND, 1e6) if given.keys() & set(_DEMAND) else number(("demand",), 1e6, math.nan)
    height_m = number(_HEIGHT, 1000)
    height_m = DEFAULT_HEIGHT_AGL_M if math.isnan(height_m) else height_m
    people, weight = number(_PEOPLE, 1e7), number(("weight",), 1e12)
    in_degrees, crossed = around.area_of(outline, False, path)
    if not (shape := polygonal(around.on_map(in_degrees))):
        raise InputError(f"{where} encloses no area; give it three corners that are not in line")
    return DrawnArea(f"{path.name}: {outline.label}", shape, height_m, people, demand, weight, crossed)
