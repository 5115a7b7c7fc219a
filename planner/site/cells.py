"""Puts the cells of areas on a site, as users beside those of the survey."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from planner import radio
from planner.areas import M2_FOR_A_USER, WALL_M, Area, cell_sides_m, cells_of, squares_over
from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Findings
from planner.settings import Settings
from planner.site.model import Site
from planner.site.readers.area_file import DrawnArea
from planner.site.readers.zones.zone_areas import polygonal
from planner.survey.model import DEFAULTS
from planner.users import Users
from planner.wording import counted, listed, square_metres

_CELLS_ACROSS_A_BEAM = 10
_MIDDLING_DB = 5.0  # above the least SNR


class _Load(NamedTuple):
    """What is spread evenly over an area's open ground, at a height above it."""

    height_m: float
    people: float
    demand_mbit_per_s: float
    weight: float


def with_cells(
    users: Users,
    drawn: Sequence[DrawnArea],
    outlines: Sequence[shapely.Geometry],
    site: Site,
    settings: Settings,
    findings: Findings,
) -> tuple[Users, tuple[Area, ...]]:
    """The survey's users, and after them the cells of each area that has any open ground."""
    footprints = shapely.STRtree([building.footprint for building in site.buildings])
    open_ground = [_without_buildings(outline, footprints) for outline in outlines]
    if built_over := [area.name for area, outline in zip(drawn, open_ground, strict=True) if not outline]:
        findings.warnings.append(
            f"Wholly under buildings, and so not served: {listed(built_over, 4)}. Give people on a roof in a survey."
        )
    kept = [(area, outline) for area, outline in zip(drawn, open_ground, strict=True) if outline]
    if not kept and not len(users):
        raise InputError("all of --area lies under buildings, where no UAV is in sight; draw it over open ground")
    if not kept:
        return users, ()

    total_m2 = sum(outline.area for _, outline in kept)
    if (twice_m2 := total_m2 - shapely.union_all([outline for _, outline in kept]).area) > 0.001 * total_m2:
        findings.warnings.append(
            f"The areas overlap by {square_metres(twice_m2)}, counted once for each of them: in the size, "
            "the share served, the people and the demand."
        )
    loads = [_load(area, outline, settings) for area, outline in kept]
    named = [Area(area.name, outline, range(0)) for area, outline in kept]
    outlines, filled = [area.outline for area in named], np.array([_uavs_filled(load, settings) for load in loads])
    sides_m = cell_sides_m(outlines, filled, beam_width_m(settings) / _CELLS_ACROSS_A_BEAM)
    joined, areas = _filled(users, named, loads, list(map(squares_over, outlines, sides_m)), site)
    _describe([area for area, _ in kept], joined, settings, findings)
    return joined, areas


def cut_again(
    users: Users, areas: Sequence[Area], squares: Sequence[Floats], site: Site
) -> tuple[Users, tuple[Area, ...]]:
    """The same areas, with no survey beside them, in other cells."""
    heights_m = users.alt_m - site.ground_alt_m(site.frame.to_map(users.lat, users.lon))
    loads = [
        _Load(
            heights_m[area.rows[0]],
            *(each[area.rows].sum() for each in (users.people, users.demand_mbit_per_s, users.weight)),
        )
        for area in areas
    ]
    return _filled(None, areas, loads, squares, site)


def beam_width_m(settings: Settings) -> float:
    """At the radio's range."""
    half_beam = math.radians(min(settings.radio.beamwidth_deg / 2 - settings.vehicle.pointing_error_deg, 90))
    return 2 * radio.range_m(settings.radio) * math.sin(half_beam)


def _load(area: DrawnArea, outline: shapely.Geometry, settings: Settings) -> _Load:
    people = 0.0 if math.isnan(area.people) else area.people
    demand = people * settings.users.demand_mbit_per_s if math.isnan(area.demand_mbit_per_s) else area.demand_mbit_per_s
    weight = next(each for each in (area.weight, area.people, outline.area / M2_FOR_A_USER) if not math.isnan(each))
    return _Load(area.height_m, people, demand, weight)


def _uavs_filled(load: _Load, settings: Settings) -> float:
    """Roughly, at the rate of a middling link."""
    rate = float(radio.rate_mbit_per_s(settings.radio, settings.radio.min_snr_db + _MIDDLING_DB))
    return max(load.people / settings.radio.max_users, load.demand_mbit_per_s / rate if rate else 0.0)


def _filled(
    survey: Users | None, areas: Sequence[Area], loads: Sequence[_Load], squares: Sequence[Floats], site: Site
) -> tuple[Users, tuple[Area, ...]]:
    parts, placed, first = [survey] if survey else [], [], len(survey or ())
    for number, (area, load, own) in enumerate(zip(areas, loads, squares, strict=True), 1):
        parts.append(_cells(area, load, own, number, site))
        placed.append(replace(area, rows=range(first, first := first + len(parts[-1]))))
    joined = Users.joined(parts)
    if len(set(joined.ids)) < len(joined):
        raise InputError('the survey has an id such as "area1:1", which names a cell of an area; rename it')
    return joined, tuple(placed)


def _without_buildings(
    outline: shapely.Geometry, footprints: shapely.STRtree
) -> shapely.Polygon | shapely.MultiPolygon | None:
    near = footprints.geometries[footprints.query(outline, "dwithin", WALL_M)]
    return polygonal(outline.difference(shapely.union_all(shapely.buffer(near, WALL_M, quad_segs=2))))


def _cells(area: Area, load: _Load, squares: Floats, number: int, site: Site) -> Users:
    cells = cells_of(area.outline, squares)
    share, ground_m = cells.size_m2 / cells.size_m2.sum(), site.ground_alt_m(cells.middles)
    if np.isnan(ground_m).any():
        raise InputError(
            f"the terrain has a void, or has ended, under {area.name}; add terrain that covers it, "
            "fill its voids (gdal_fillnodata), or draw the area smaller"
        )
    lat, lon = site.frame.from_map(cells.middles)
    return Users(
        tuple(f"area{number}:{n}" for n in range(1, len(share) + 1)),
        lat,
        lon,
        ground_m + load.height_m,
        **{name: np.array(value) for name, value in DEFAULTS.items() if name != "weight"},
        weight=load.weight * share,
        demand_mbit_per_s=load.demand_mbit_per_s * share,
        radius_m=cells.radius_m,
        size_m2=cells.size_m2,
        people=load.people * share,
    )


def _describe(areas: Sequence[DrawnArea], users: Users, settings: Settings, findings: Findings) -> None:
    cells = users.is_cell
    people, demand = users.people[cells].sum(), users.demand_mbit_per_s[cells].sum()
    findings.notes.append(
        f"{counted(len(areas), 'area')}: {square_metres(users.size_m2[cells].sum())} of open ground, "
        f"served {listed([f'{height_m:g}' for height_m in sorted({area.height_m for area in areas})])} m above it"
        + (f", with {people:,.0f} people" if people else "")
        + (f", who need {demand:,.0f} Mbit/s in all." if demand else ".")
    )
    if settings.users.movement_m:
        findings.notes.append("movement_m does not widen an area: draw it round everywhere that its people may go.")
    unknown = [area for area in areas if math.isnan(area.people)]
    if settings.radio.max_users == math.inf:
        unknown = [area for area in unknown if settings.users.demand_mbit_per_s and math.isnan(area.demand_mbit_per_s)]
    if unknown:
        findings.warnings.append(
            f"No number of people is given for {listed([area.name for area in unknown], 4)}, so the settings' demand "
            'and max_users count nobody there. Give each polygon the property "people".'
        )
