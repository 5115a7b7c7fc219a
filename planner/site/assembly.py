"""From a survey and the site's files to a site, with its users and homes at their altitudes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from planner.areas import Area
from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Findings
from planner.geodesy import GeoPoint, LocalFrame
from planner.settings import Settings
from planner.site.datums import GivenPlace, points_of, settle_heights
from planner.site.geoid import Geoid
from planner.site.model import Site
from planner.site.site_files import SiteFiles
from planner.site.terrain import HIGHEST_ALT_M, LOWEST_ALT_M, TALLEST_BUILDING_M
from planner.survey.model import Survey
from planner.survey.positions.extent import distance_m
from planner.users import Users
from planner.wording import tallied

if TYPE_CHECKING:
    from planner.site.readers.area_file import DrawnArea

FARTHEST_HOME_M = 100_000.0
WIDEST_AREAS_M = 10_000.0

Home = tuple[float, float, float | None]
"""Latitude, longitude, and the ground's altitude there if it is known."""
Gateway = tuple[float, float, float]
"""Latitude, longitude, and the antenna's height above the ground."""

_NO_FILES, _DEFAULTS = SiteFiles(), Settings()
_NONE = np.empty(0)
_NOBODY = Survey((), _NONE, _NONE, _NONE, "ground", _NONE, _NONE, _NONE, _NONE)


@dataclass(frozen=True, eq=False)
class Surveyed:
    """`home` is the first of `homes` or of `pads`, or else a point on the ground amid the users."""

    site: Site
    users: Users
    homes: tuple[GeoPoint, ...]
    home: GeoPoint
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    pads: tuple[GeoPoint, ...] = ()
    """Exactly where the vehicles stand, if that was given."""
    gateways: tuple[GeoPoint, ...] = ()
    """The gateways' antennas."""
    areas: tuple[Area, ...] = ()


def survey_site(
    survey: Survey | None,
    files: SiteFiles = _NO_FILES,
    *,
    homes: Sequence[Home] = (),
    pads: Sequence[Home] = (),
    gateways: Sequence[Gateway] = (),
    reach_m: float,
    settings: Settings = _DEFAULTS,
) -> Surveyed:
    """Read the site as far as `reach_m` beyond the users, areas, homes, pads and gateways, and put them all on it."""
    survey, findings = survey or _NOBODY, Findings()
    frame, drawn, outlines = _frame_and_areas(survey, files, findings)
    users = frame.to_map(survey.lat, survey.lon, survey.height_m).reshape(-1, 3)
    served = np.vstack([users[:, :2], shapely.get_coordinates(outlines)])
    places = [_given_place("--home", home, frame, served) for home in homes]
    places += [_given_place("--pad", pad, frame, served) for pad in pads]
    places += [_given_place("--gateway", (lat, lon, None), frame, served) for lat, lon, _ in gateways]
    spots = np.vstack([served, points_of(places)[:, :2]])
    margin_m = max(reach_m, 1.0)
    west, south, east, north = np.r_[spots.min(axis=0) - margin_m, spots.max(axis=0) + margin_m].tolist()
    box, geoid = (west, south, east, north), Geoid(files.geoid_height_m)

    site, alt_m = settle_heights(survey, users, places, frame, box, files, geoid, findings)
    users[:, 2] = alt_m
    if files.buildings:
        from planner.site.readers.buildings.building_file import read_buildings

        site = read_buildings(files, site, box, findings)
        _name_users_indoors(site, survey.ids, users, findings)
    if files.zones or files.stay_inside or files.keep_out:
        from planner.site.readers.zones.zone_file import read_zones

        site = replace(site, zones=read_zones(files, site, box, served, geoid, findings))
    if files.geoid_height_m is not None and not geoid.was_asked:
        findings.warnings.append("--geoid-height was not used, because no heights are above the ellipsoid.")

    launches = tuple(_on_ground(site, lat, lon) for lat, lon, _ in (*homes, *pads))
    views = survey.view_azimuth_deg, survey.view_elevation_deg, survey.view_half_angle_deg
    everyone = Users(survey.ids, survey.lat, survey.lon, alt_m, *views, survey.weight, survey.demand_mbit_per_s)
    areas: tuple[Area, ...] = ()
    if drawn:
        from planner.site.cells import with_cells

        everyone, areas = with_cells(everyone, drawn, outlines, site, settings, findings)
    return Surveyed(
        site,
        everyone,
        launches[: len(homes)],
        launches[0] if launches else _amid(site, frame.to_map(everyone.lat, everyone.lon)),
        tuple(findings.notes),
        tuple(findings.warnings),
        launches[len(homes) :],
        tuple(_antenna(site, gateway) for gateway in gateways),
        areas,
    )


def _frame_and_areas(
    survey: Survey, files: SiteFiles, findings: Findings
) -> tuple[LocalFrame, "list[DrawnArea]", list[shapely.Geometry]]:
    """The map's frame, amid all that is to be served, and the areas as they were read and as they lie on that map."""
    if not files.area:
        return LocalFrame.around(survey.lat, survey.lon), [], []
    from planner.site.readers.area_file import read_areas
    from planner.site.readers.zones.zone_areas import Surroundings

    drawn = read_areas(files, findings)
    lon, lat = np.vstack([np.column_stack([survey.lon, survey.lat]), *(area.corners for area in drawn)]).T
    for area in drawn:
        if (away_m := distance_m(area.corners[:, 1], area.corners[:, 0], lat[0], lon[0]).max()) > WIDEST_AREAS_M:
            raise InputError(
                f"{area.name} reaches {away_m / 1000:,.0f} km from the first {'user' if len(survey) else 'corner'}, "
                f"over the limit of {WIDEST_AREAS_M / 1000:g} km; check that longitude comes first, or plan in parts"
            )
    frame = LocalFrame.around(lat, lon)
    around = Surroundings(frame, (-WIDEST_AREAS_M, -WIDEST_AREAS_M, WIDEST_AREAS_M, WIDEST_AREAS_M))
    return frame, drawn, [area.on_map(around, findings) for area in drawn]


def _given_place(option: str, home: Home, frame: LocalFrame, users: Floats) -> GivenPlace:
    lat, lon, alt_m = home
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{option} {lat},{lon} is not a place; write latitude, then longitude, in degrees")
    if alt_m is not None and not LOWEST_ALT_M <= alt_m <= HIGHEST_ALT_M:
        raise InputError(f"{option} has the altitude {alt_m:g}; write the ground's height above sea level, in metres")
    point = frame.to_map(lat, lon, np.nan if alt_m is None else alt_m)
    if not np.linalg.norm(users[:, :2] - point[:2], axis=1).min() <= FARTHEST_HOME_M:
        raise InputError(
            f"{option} {lat},{lon} is more than {FARTHEST_HOME_M / 1000:g} km from every user; they are around "
            f"{frame.lat:.4f},{frame.lon:.4f}. Check its signs, and that latitude comes first"
        )
    return GivenPlace(option, f"{option} {lat:.5f},{lon:.5f}", point)


def _on_ground(site: Site, lat: float, lon: float) -> GeoPoint:
    return GeoPoint(float(lat), float(lon), float(site.ground_alt_m(site.frame.to_map(lat, lon))))


def _antenna(site: Site, gateway: Gateway) -> GeoPoint:
    lat, lon, height_m = gateway
    name = f"--gateway {lat:.5f},{lon:.5f}"
    if not 0 <= height_m <= TALLEST_BUILDING_M:
        raise InputError(
            f"{name} has the height {height_m:g}; write its antenna's height above the ground, "
            f"0 to {TALLEST_BUILDING_M:g} m"
        )
    foot = _on_ground(site, lat, lon)
    spot = shapely.Point(site.frame.to_map(lat, lon)[:2])
    roofs_m = [building.roof_alt_m for building in site.buildings if building.footprint.intersects(spot)]
    if roofs_m and foot.alt_m + height_m < max(roofs_m):
        raise InputError(
            f"{name} is inside a building whose roof is {max(roofs_m) - foot.alt_m:.1f} m above the ground; "
            "move it into the open, or give it a height above that roof, as LAT,LON,HEIGHT"
        )
    return GeoPoint(foot.lat, foot.lon, foot.alt_m + height_m)


def _name_users_indoors(site: Site, ids: Sequence[str], users: Floats, findings: Findings) -> None:
    from planner.site.geometry.scene import ROUNDING_M

    indoors = site.building_gap_m(users + np.array([0, 0, ROUNDING_M]), 1.0) == 0
    if indoors.any():
        findings.warnings.append(
            f"Inside a building and below its roof, where no UAV is in sight: {tallied('user', ids, indoors)}. "
            "Move each into the open, or give it the height of the roof."
        )


def _amid(site: Site, users: Floats) -> GeoPoint:
    """The map's origin, or the nearest user's place if the ground there is unknown."""
    spots = np.array([[0.0, 0.0], users[np.hypot(users[:, 0], users[:, 1]).argmin(), :2]])
    ground_m = site.ground_alt_m(spots)
    choice = int(np.isnan(ground_m[0]))
    lat, lon = site.frame.from_map(spots[choice])
    return GeoPoint(round(float(lat), 7), round(float(lon), 7), float(ground_m[choice]))
