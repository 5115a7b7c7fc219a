"""From a survey and the site's files to a site, with its users and homes at their altitudes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Findings
from planner.geodesy import GeoPoint, LocalFrame
from planner.site.datums import settle_heights
from planner.site.model import Site
from planner.site.readers.building_file import read_buildings
from planner.site.readers.zone_file import read_zones
from planner.site.terrain import HIGHEST_ALT_M, LOWEST_ALT_M
from planner.survey.model import Survey
from planner.users import Users
from planner.wording import tallied

FARTHEST_HOME_M = 100_000.0

Home = tuple[float, float, float | None]
"""Latitude, longitude, and the ground's altitude there if it is known."""


@dataclass(frozen=True, eq=False)
class Placed:
    """`home` is the first of `homes` or of `pads`, or else a point on the ground amid the users."""

    site: Site
    users: Users
    homes: tuple[GeoPoint, ...]
    home: GeoPoint
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    pads: tuple[GeoPoint, ...] = ()
    """Exactly where the vehicles stand, if that was given."""


def survey_site(
    survey: Survey,
    *,
    homes: Sequence[Home] = (),
    pads: Sequence[Home] = (),
    terrain: Path | None = None,
    buildings: Path | None = None,
    zones: Path | None = None,
    reach_m: float,
    building_height: str | None = None,
    geoid_height_m: float | None = None,
) -> Placed:
    """Read the site as far as `reach_m` beyond the users and homes, and put them all above sea level on it."""
    if building_height and not buildings:
        raise InputError("--building-height names a property of the buildings; give their file with --buildings")
    frame = LocalFrame.around(survey.lat, survey.lon)
    users = frame.to_map(survey.lat, survey.lon, survey.height_m)
    points = [_home_on_map(home, "--home", frame, users) for home in homes]
    points += [_home_on_map(pad, "--pad", frame, users) for pad in pads]
    launches = np.array(points).reshape(-1, 3)
    spots = np.vstack([users, launches])[:, :2]
    margin_m = max(reach_m, 1.0)
    west, south, east, north = np.r_[spots.min(axis=0) - margin_m, spots.max(axis=0) + margin_m].tolist()
    box, findings = (west, south, east, north), Findings()

    site, alt_m = settle_heights(survey, users, launches, frame, box, terrain, geoid_height_m, findings)
    users[:, 2] = alt_m
    if buildings:
        site = read_buildings(buildings, site, box, building_height, findings)
        _name_users_indoors(site, survey.ids, users, findings)
    if zones:
        site = replace(site, zones=read_zones(zones, frame, box, users, findings))

    ground_m = site.ground_alt_m(launches).tolist()
    placed = tuple(
        GeoPoint(float(lat), float(lon), alt) for (lat, lon, _), alt in zip((*homes, *pads), ground_m, strict=True)
    )
    views = survey.view_azimuth_deg, survey.view_elevation_deg, survey.view_half_angle_deg
    return Placed(
        site,
        Users(survey.ids, survey.lat, survey.lon, alt_m, *views, survey.weight),
        placed[: len(homes)],
        placed[0] if placed else _amid(site, users),
        tuple(findings.notes),
        tuple(findings.warnings),
        placed[len(homes) :],
    )


def _home_on_map(home: Home, flag: str, frame: LocalFrame, users: Floats) -> Floats:
    """Its altitude is NaN when none was given."""
    lat, lon, alt_m = home
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{flag} {lat},{lon} is not a place; write latitude, then longitude, in degrees")
    if alt_m is not None and not LOWEST_ALT_M <= alt_m <= HIGHEST_ALT_M:
        raise InputError(f"{flag} has the altitude {alt_m:g}; write the ground's height above sea level, in metres")
    point = frame.to_map(lat, lon, np.nan if alt_m is None else alt_m)
    if not np.linalg.norm(users[:, :2] - point[:2], axis=1).min() <= FARTHEST_HOME_M:
        raise InputError(
            f"{flag} {lat},{lon} is more than {FARTHEST_HOME_M / 1000:g} km from every user; they are around "
            f"{frame.lat:.4f},{frame.lon:.4f}. Check its signs, and that latitude comes first"
        )
    return point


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
