"""Puts the cells of areas on a site, as users beside those of the survey."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from planner import radio
from planner.areas import M2_FOR_A_USER, WALL_M, Area, cell_radius_m, cells_of
from planner.errors import InputError
from planner.findings import Findings
from planner.settings import Settings
from planner.site.model import Site
from planner.site.readers.area_file import DrawnArea
from planner.site.readers.zones.zone_areas import polygonal
from planner.survey.model import DEFAULTS
from planner.users import Users
from planner.wording import counted, listed

_CELLS_ACROSS_A_BEAM = 20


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
        findings.warnings.append(f"Wholly under buildings, and so not served: {listed(built_over, 4)}.")
    kept = [(area, outline) for area, outline in zip(drawn, open_ground, strict=True) if outline]
    if not kept and not len(users):
        raise InputError("all of --area lies under buildings, where no UAV is in sight; draw it over open ground")
    if not kept:
        return users, ()

    half_beam = math.radians(min(settings.radio.beamwidth_deg / 2 - settings.vehicle.pointing_error_deg, 90))
    beam_m = 2 * radio.range_m(settings.radio) * math.sin(half_beam)
    radius_m = cell_radius_m([outline for _, outline in kept], beam_m / _CELLS_ACROSS_A_BEAM)
    parts, areas, first = [users], [], len(users)
    for number, (area, outline) in enumerate(kept, 1):
        parts.append(_cells(area, outline, number, radius_m, site, settings))
        areas.append(Area(area.name, outline, range(first, first := first + len(parts[-1]))))
    joined = Users.joined(parts)
    if len(set(joined.ids)) < len(joined):
        raise InputError('the survey has an id such as "area1:1", which names a cell of an area; rename it')
    _describe([area for area, _ in kept], joined, radius_m, settings, findings)
    return joined, tuple(areas)


def _without_buildings(
    outline: shapely.Geometry, footprints: shapely.STRtree
) -> shapely.Polygon | shapely.MultiPolygon | None:
    near = footprints.geometries[footprints.query(outline, "dwithin", WALL_M)]
    return polygonal(outline.difference(shapely.union_all(shapely.buffer(near, WALL_M, quad_segs=2))))


def _cells(
    area: DrawnArea, outline: shapely.Geometry, number: int, radius_m: float, site: Site, settings: Settings
) -> Users:
    """People, demand and weight are spread evenly over the open ground."""
    cells = cells_of(outline, radius_m)
    share, ground_m = cells.size_m2 / cells.size_m2.sum(), site.ground_alt_m(cells.middles)
    if np.isnan(ground_m).any():
        raise InputError(
            f"the terrain has a void, or has ended, under {area.name}; add terrain that covers it, "
            "fill its voids (gdal_fillnodata), or draw the area smaller"
        )
    people = 0.0 if math.isnan(area.people) else area.people
    demand = people * settings.users.demand_mbit_per_s if math.isnan(area.demand_mbit_per_s) else area.demand_mbit_per_s
    weight = next(each for each in (area.weight, area.people, outline.area / M2_FOR_A_USER) if not math.isnan(each))
    ids = tuple(f"area{number}:{n}" for n in range(1, len(share) + 1))
    view = (np.array(DEFAULTS[f"view_{name}_deg"]) for name in ("azimuth", "elevation", "half_angle"))
    lat, lon = site.frame.from_map(cells.middles)
    return Users(
        ids,
        lat,
        lon,
        ground_m + area.height_m,
        *view,
        weight=weight * share,
        demand_mbit_per_s=demand * share,
        radius_m=cells.radius_m,
        size_m2=cells.size_m2,
        people=people * share,
    )  # type: ignore[misc]


def _describe(
    areas: Sequence[DrawnArea], users: Users, radius_m: float, settings: Settings, findings: Findings
) -> None:
    cells = users.is_cell
    people, demand = users.people[cells].sum(), users.demand_mbit_per_s[cells].sum()
    findings.notes.append(
        f"{counted(len(areas), 'area')}: {users.size_m2[cells].sum():,.0f} square metres of open ground, "
        f"as {counted(int(cells.sum()), 'cell')} about {2 * radius_m:.1f} m across"
        + (f", with {people:,.0f} people" if people else "")
        + (f", who need {demand:,.0f} Mbit/s in all." if demand else ".")
    )
    unknown = [area for area in areas if math.isnan(area.people)]
    if settings.radio.max_users == math.inf:
        unknown = [area for area in unknown if settings.users.demand_mbit_per_s and math.isnan(area.demand_mbit_per_s)]
    if unknown:
        findings.warnings.append(
            f"No number of people is given for {listed([area.name for area in unknown], 4)}, so the settings' demand "
            'and max_users count nobody there. Give each polygon the property "people".'
        )
