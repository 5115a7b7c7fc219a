"""Puts the cells of areas on a site, as users beside those of the survey."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import filterfalse

import numpy as np
import shapely

from planner import radio
from planner.areas import M2_FOR_A_USER, WALL_M, Area, cell_sides_m, cells_of, squares_over
from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Findings, about
from planner.settings import Settings
from planner.site.model import Site
from planner.site.readers.area_file import DrawnArea
from planner.site.readers.zones.zone_areas import polygonal
from planner.site.reading import place_of
from planner.survey.model import DEFAULTS
from planner.users import Users
from planner.wording import counted, listed, option, square_metres

_CELLS_ACROSS_A_BEAM = 10
_MIDDLING_DB = 5.0  # above the least SNR


def with_cells(
    users: Users, drawn: Sequence[DrawnArea], site: Site, settings: Settings, findings: Findings
) -> tuple[Users, tuple[Area, ...]]:
    """The survey's users, and after them the cells of each area that has any open ground."""
    footprints = shapely.STRtree([building.footprint for building in site.buildings if not building.slender])
    kept, built_over = [], []
    for area in drawn:
        if open_ground := _without_buildings(area.outline, footprints):
            kept.append(replace(area, outline=open_ground))
        else:
            built_over.append(area)

    def warn(code: str, areas: Sequence[DrawnArea], text: str, remedy: str) -> None:
        if names := [area.name for area in areas]:
            place = place_of(areas[0].outline, site)
            findings.warn(code, f"{text}: {listed(names, 4)}", about("area", *names), remedy, place=place)

    crossed = [area for area in drawn if area.crossed]
    warn("area-crosses-itself", crossed, "Crosses itself, and all that it encloses is served", "check its outline")
    warn("area-built-over", built_over, "Wholly under buildings, and so not served", "give people on roofs in a survey")
    if not kept and not len(users):
        raise InputError(f"all of {option('area')} lies under buildings, out of sight; draw it over open ground")
    if not kept:
        return users, ()

    outlines = [area.outline for area in kept]
    total_m2 = sum(outline.area for outline in outlines)
    if (twice_m2 := total_m2 - shapely.union_all(outlines).area) > 0.001 * total_m2:
        text = f"The areas overlap by {square_metres(twice_m2)}, counted once for each of them"
        remedy = "draw them apart, unless that is meant for the size, the share served, the people and the demand"
        findings.warn("areas-overlap", text, about("option", "area"), remedy)
    unknown = [area for area in kept if math.isnan(area.people)]
    if settings.radio.max_users == math.inf:
        unknown = [area for area in unknown if settings.users.demand_mbit_per_s and math.isnan(area.demand_mbit_per_s)]
    text = "No number of people is given, so the settings' demand and max_users count nobody there"
    warn("area-without-people", unknown, text, 'give each polygon the property "people"')

    kept = [_with_defaults(area, settings) for area in kept]
    filled = np.array([_stations_filled(area, settings) for area in kept])
    sides_m = cell_sides_m(outlines, filled, beam_width_m(settings) / _CELLS_ACROSS_A_BEAM)
    joined, areas = _filled(users, kept, list(map(squares_over, outlines, sides_m)), site)
    _describe(kept, joined, settings, findings)
    return joined, areas


def cut_again(
    users: Users, areas: Sequence[Area], squares: Sequence[Floats], site: Site
) -> tuple[Users, tuple[Area, ...]]:
    """The same areas, with no survey beside them, in other cells."""
    return _filled(None, as_drawn(users, areas, site), squares, site)


def as_drawn(users: Users, areas: Sequence[Area], site: Site) -> list[DrawnArea]:
    """Areas that are in cells already, each with all that its cells hold."""
    heights_m = users.alt_m - site.ground_alt_m(site.frame.to_map(users.lat, users.lon))
    spread = users.people, users.demand_mbit_per_s, users.weight
    return [
        DrawnArea(area.name, area.outline, heights_m[area.rows[0]], *(each[area.rows].sum() for each in spread))
        for area in areas
    ]


def without_cells(users: Users) -> Users:
    count = np.count_nonzero(~users.is_cell)
    return Users(users.ids[:count], *(getattr(users, name)[:count] for name in Users.columns()))


def beam_width_m(settings: Settings) -> float:
    """At the radio's range."""
    half_beam = math.radians(min(settings.radio.beamwidth_deg / 2 - settings.vehicle.pointing_error_deg, 90))
    return 2 * radio.range_m(settings.radio) * math.sin(half_beam)


def _with_defaults(area: DrawnArea, settings: Settings) -> DrawnArea:
    people = 0.0 if math.isnan(area.people) else area.people
    demand = people * settings.users.demand_mbit_per_s if math.isnan(area.demand_mbit_per_s) else area.demand_mbit_per_s
    weights = area.weight, area.people, area.outline.area / M2_FOR_A_USER
    return replace(area, people=people, demand_mbit_per_s=demand, weight=next(filterfalse(math.isnan, weights)))


def _stations_filled(area: DrawnArea, settings: Settings) -> float:
    """Roughly, at the rate of a middling link."""
    rate = float(radio.rate_mbit_per_s(settings.radio, settings.radio.min_snr_db + _MIDDLING_DB))
    return max(area.people / settings.radio.max_users, area.demand_mbit_per_s / rate if rate else 0.0)


def _filled(
    survey: Users | None, areas: Sequence[DrawnArea], squares: Sequence[Floats], site: Site
) -> tuple[Users, tuple[Area, ...]]:
    parts, placed, first = [survey] if survey else [], [], len(survey or ())
    for number, (area, own) in enumerate(zip(areas, squares, strict=True), 1):
        parts.append(_cells(area, own, number, site))
        placed.append(Area(area.name, area.outline, range(first, first := first + len(parts[-1]))))
    joined = Users.joined(parts)
    if len(set(joined.ids)) < len(joined):
        raise InputError('the survey has an id such as "area1:1", which names a cell of an area; rename it')
    return joined, tuple(placed)


def _without_buildings(outline: shapely.Geometry, footprints: shapely.STRtree) -> shapely.Geometry | None:
    near = footprints.geometries[footprints.query(outline, "dwithin", WALL_M)]
    return polygonal(outline.difference(shapely.union_all(shapely.buffer(near, WALL_M, quad_segs=2))))


def _cells(area: DrawnArea, squares: Floats, number: int, site: Site) -> Users:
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
        ground_m + area.height_m,
        **{name: np.array(value) for name, value in DEFAULTS.items() if name != "weight"},
        weight=area.weight * share,
        demand_mbit_per_s=area.demand_mbit_per_s * share,
        radius_m=cells.radius_m,
        size_m2=cells.size_m2,
        people=area.people * share,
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
