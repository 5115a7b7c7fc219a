"""Which of a file's fields may hold heights or storeys, by their names and by their values."""

import re
from functools import lru_cache

import numpy as np

from planner.arrays import Floats
from planner.site.site_files import FOOT_M
from planner.site.terrain import TALLEST_BUILDING_M

UNITS_M = {"ft": FOOT_M, "m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001}
_UNITS_IN_A_NAME = {
    "ft": r"(?<![a-z])(ft|feet)\b",
    "m": r"(?<![a-z])(m|met(er|re)s)\b",
    "dm": r"(?<![a-z])dm\b",
    "cm": r"cm\b",
    "mm": r"(?<![a-z])mm\b",
}
_ABOVE_GROUND = re.compile(
    r"(elev(ation)?_?)?((above|abv|over|from|to|incl\w*)_?(the_)?(ground|grade|base|surface)(_?level)?|ground_?to_?roof)"
    r"|elev(ation)?_?agl"
)
_STOREYS = re.compile(
    r"floor|flr|level|lvl|(?<!hi)store?(y|ies)|[eé]ta[gjżž]|niveau|nivel|piso|planta|(?<!st)andar|pavim|piani"
    r"|gesch(o[sß]|\b)|stockwerk|verdieping|bouwla|kondygn|pi[eę]t[er]|podla[zž]|kerro[sk]|korrus|v[aå]ning|emelet|szint"
    r"|lantai|tingkat|tầng|aukšt(ų|ai|u)|stāv[iu]|sprat|nadstrop|hæðir|ghorofa|(\b|_)kat(\b|_|ade|say)|طبق[اه]|मंजिल"
    r"|(?<![a-z])(aog|gastw|(n[bor]?|num|anz|anzahl|qtd?e?|aantal)_?(niv|pav|plant|str?y|fls?|[ov]g|gs|etg|lagen)(?![a-z]))"
    r"|этаж|поверх|όροφ|ορόφ|طوابق|קומות|ชั้น|[层層階층]|building.l$"  # a Shapefile cuts "building:levels" short
)
HEIGHT = re.compile(
    r"heig|hgt|hght|h(ö|oe|o)he|haut|altura|altezza|hoogte|wysok|v[yý][sš]ka|visina|korkeus|k[oõ]rgus|h[oöø][jy]d|magass"
    r"|y[uü]ksek|tinggi|[iî]n[aă]l[tț]im|в[ыи]сот|ύψος|ارتفاع|גובה|สูง|高|높이|ऊंचाई|augstum|auk[sš]tis|chi[eề]u_?cao"
    r"|al[cç]ada|altuera|lart[eë]si|extru[ds]|alt_?(edi|pr[eé]d|cons)"
    r"|(?<![a-z])((bldg?|max|rel)?(h|ht)(max)?|agl|tall(ness)?|z_?rel|ndsm)(?![a-z])"
)
_NOT_OF_THE_ROOF = re.compile(
    r"area|under|unter|below|bajo|地下|ground|base(?!d)|msl|elev|year|date(?!d)|source|accura|error|addr|flood|noise"
    r"|admin|sea_?l|roof_?level|(floor|storey|geschoss)_?h|fl(ä|ae)che|surf|superf|space|面[积積]|(\b|_)min(?!a)"
    r"|min\b|(?<!m)id\b|(?<![a-z])(sea|asl|acc|err|sq\w*|m2|ratio|code)(?![a-z])|type$"
    r"|method|datum|_ref$|confid|quality|precis|[標标]高|海[抜拔]|(?<![a-z])(src|conf|qual|prec|std\w*|cells)(?![a-z])"
)
_SOMETHING_ELSE = re.compile(
    r"id_|code|zip|post|plz|ref|name|type|class|categ|use|zon|dist|ward|block|lot|parcel|street|house|len|width|perim"
    r"|radius|diam|vol|shape|county|unit|dwell|flats|rooms|capac|pop|conf|score|version|layer|cables|circuits|freq|angle"
    r"|people|person|resid|price|coord|index|(?<![a-z])([xy]|lat\w*|lon\w*|lng|ele|age|cat|zoom|kva?|[km]w)(?![a-z])"
    r"|beds|seats|hours|speed|lanes|employ|student|occup|cost|energy|phone|direction|bearing|azimuth|slope|status|sheet"
)
_VAGUE = re.compile(r"num|count|alt|(?<![a-z])(z|n[or])(?![a-z])")
"""Such a name is mostly an id's or an altitude's, so only the file's other heights can bear it out."""
_ALTITUDE = re.compile(r"elev|altitud|a?msl|cota|quota|kote|(?<![a-z])(alt|ele|asl|z|z(max|min)|(max|min)z)(?![a-z])")
_TOP = re.compile(r"roof|top|peak|ridge|toit|dach|dak|techo|cubierta|tetto")
_GROUND = re.compile(r"ground|gnd|base|bottom|terr|sol|boden|suelo")
_FEWEST_FOR_EVIDENCE = 4
_METRES_IN = {"m": (0.8, 1.25), "ft": (0.97 * FOOT_M, 1.03 * FOOT_M), "storeys": (2.4, 5.0)}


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
                return unit if is_named and unit_in_name(key) else shown, True
        rises_m = values - known_m
        is_altitude = unit == "m" and np.nanmin(rises_m) > max(50, np.nanmax(rises_m) / 2)
        if is_altitude or not is_named:
            return None
    if is_named:
        return unit, True
    return None if _VAGUE.search(name) else _unit_by_values(values[~np.isnan(values)], unit)


@lru_cache(maxsize=4096)
def altitude_of(key: str) -> str | None:
    """Which end of a thing a field gives the altitude of.

    >>> [altitude_of(key) for key in ("roof_elev", "z_min_sol", "altitude_maximale_sol", "elevation", "max_speed")]
    ['top', 'foot', 'foot', 'foot', None]
    """
    if not _ALTITUDE.search(key) or re.search("elevator|agl", _ABOVE_GROUND.sub("agl", folded(key))):
        return None
    return "top" if _TOP.search(key) or ("max" in key and not _GROUND.search(key)) else "foot"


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
