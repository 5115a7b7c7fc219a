"""Which of a file's fields may hold heights or storeys, by their names and by their values."""

import re
from functools import lru_cache

import numpy as np

from planner.arrays import Floats
from planner.site.site_files import FOOT_M
from planner.site.terrain import TALLEST_BUILDING_M

_UNITS_IN_A_NAME = {"ft": r"(?<![a-z])(ft|feet)\b", "m": r"(?<![a-z])(m|met(er|re)s)\b"}
_ABOVE_GROUND = re.compile(r"(above|abv|over|from|to)_?(the_)?(ground|grade|base|surface)(_?level)?")
_STOREYS = re.compile(
    r"floor|flr|level|lvl|store?(y|ies)|[eé]ta[gjż]|niveau|nivel|piso|planta|andar|pavim|piani|gescho[sß]|stockwerk"
    r"|verdieping|bouwla|kondygn|pi[eę]t[er]|podla[zž]|kerro[sk]|korrus|v[aå]ning|emelet|szint|lantai|tầng|(\b|_)kat(\b|_)"
    r"|этаж|поверх|όροφ|ορόφ|طوابق|קומות|ชั้น|[层層階층]|building.l$"  # a Shapefile cuts "building:levels" short
)
HEIGHT = re.compile(
    r"heig|hgt|hght|h(ö|oe|o)he|haut|altura|altezza|hoogte|wysok|v[yý][sš]ka|visina|korkeus|k[oõ]rgus|h[oöø][jy]d|magass"
    r"|y[uü]ksek|tinggi|[iî]n[aă]l[tț]im|в[ыи]сот|ύψος|ارتفاع|גובה|สูง|高|높이|(?<![a-z])(h|ht|agl)(?![a-z])"
)
_NOT_OF_THE_ROOF = re.compile(
    r"area|under|unter|below|bajo|地下|ground|base(?!d)|msl|elev|year|date(?!d)|source|accura|error|addr|flood|noise"
    r"|admin|sea_?l|roof_?level|(floor|storey|geschoss)_?h|fl(ä|ae)che|surf|superf|space|面[积積]|(\b|_)min(?!a)"
    r"|min\b|(?<!m)id\b|(?<![a-z])(sea|asl|acc|err|sq\w*|m2|ratio|code|type)(?![a-z])"
)
_SOMETHING_ELSE = re.compile(
    r"id_|code|zip|post|plz|ref|num|name|type|class|categ|use|zon|dist|ward|block|lot|parcel|street|house|len|width|perim"
    r"|radius|diam|vol|shape|count|unit|dwell|flats|rooms|capac|pop|conf|score|version|layer|cables|circuits|freq|angle"
    r"|people|person|resid|price|coord|index|alt|(?<![a-z])([xyz]|n[or]|lat\w*|lon\w*|lng|ele|age|cat|zoom)(?![a-z])"
)
_FEWEST_FOR_EVIDENCE = 4
_METRES_IN = {"m": (0.8, 1.25), "ft": (0.9 * FOOT_M, 1.1 * FOOT_M), "storeys": (2.4, 5.0)}


@lru_cache(maxsize=4096)
def folded(key: str) -> str:
    """
    >>> folded("roof:height"), folded("height (m)")
    ('roof_height', 'height_m')
    """
    return re.sub(r"[\s:.()\[\]-]+", "_", key).strip("_")


@lru_cache(maxsize=4096)
def unit_in_name(key: str) -> str | None:
    """
    >>> [unit_in_name(key) for key in ("roof_ft", "floor", "floor_height_m", "height_above_ground_level")]
    ['ft', 'storeys', 'm', None]
    """
    for unit, pattern in _UNITS_IN_A_NAME.items():
        if re.search(pattern, key):
            return unit
    return "storeys" if _STOREYS.search(_ABOVE_GROUND.sub("", folded(key))) else None


def likely_unit(key: str, values: Floats, known_m: Floats, unit: str) -> tuple[str, bool] | None:
    """The unit of a field that may say how tall buildings are, and whether its name or the file bears that out.

    `values` are its numbers, and `known_m` the heights that usual fields give; both are NaN where there is none.
    `unit` is the one that its name or the user gave.
    """
    name = _ABOVE_GROUND.sub("_agl_", folded(key))
    is_named = bool(HEIGHT.search(name) or _STOREYS.search(name) or "_agl_" in name)
    if _NOT_OF_THE_ROOF.search(name) or (not is_named and (_SOMETHING_ELSE.search(name) or ":" in key)):
        return None
    ratios = (known_m / values)[~np.isnan(known_m / values)]
    if len(ratios) >= _FEWEST_FOR_EVIDENCE:
        varies = len(np.unique(values[~np.isnan(known_m / values)])) > 2
        for shown, (least, most) in _METRES_IN.items():
            if (varies or is_named) and np.mean((least <= ratios) & (ratios <= most)) >= 0.75:
                return "storeys" if is_named and unit == "storeys" else shown, True
        rises_m = values - known_m
        is_altitude = unit == "m" and np.nanmin(rises_m) > max(50, np.nanmax(rises_m) / 2)
        if is_altitude or not is_named:
            return None
    if is_named:
        return unit, True
    return _unit_by_values(values[~np.isnan(values)], unit)


def _unit_by_values(values: Floats, unit: str) -> tuple[str, bool] | None:
    """Years and postcodes are too large, areas mostly so, ids never repeat, and a constant says nothing."""
    distinct, is_whole = np.unique(values), bool((values % 1 == 0).all())
    if not len(values) or values.max() > TALLEST_BUILDING_M / 2:
        return None
    if len(values) >= _FEWEST_FOR_EVIDENCE:
        is_serial = is_whole and len(distinct) == len(values) and np.median(np.diff(distinct)) == 1
        if is_serial or len(distinct) == 1 or np.median(values) > 60:
            return None
    return "storeys" if is_whole and values.max() <= 30 else unit, False
