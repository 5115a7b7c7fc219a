"""Brings heights above ground, sea level and the ellipsoid to one datum, and settles where the ground is.

Users and homes come as map points whose third coordinate is the height as given, or NaN where none was.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Findings
from planner.geodesy import LocalFrame
from planner.site.geoid import geoid_heights_m
from planner.site.model import Site
from planner.site.terrain import HIGHEST_ALT_M, LOWEST_ALT_M, Box
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, Survey
from planner.wording import tallied

LARGEST_GEOID_M = 120.0
HOME_WARNING_M, HOME_ERROR_M = 3.0, 10.0
SUNK_M = 5.0
"""A user up to this far under the terrain is put down to the error of the terrain or of the receiver."""
ALOFT_M = 15.0
"""If most users stand this far above the terrain, their datum is in doubt."""


def settle_heights(
    survey: Survey,
    users: Floats,
    homes: Floats,
    frame: LocalFrame,
    box: Box,
    terrain: Path | None,
    geoid_height_m: float | None,
    findings: Findings,
) -> tuple[Site, Floats]:
    """The site's bare ground, and each user's altitude."""
    absolute = ~np.isnan(users[:, 2]) & (survey.datum != "ground")
    datum = survey.datum if absolute.any() else "ground"
    homes_m = homes[~np.isnan(homes[:, 2]), 2]
    if geoid_height_m is not None and not abs(geoid_height_m) <= LARGEST_GEOID_M:
        raise InputError(f"--geoid-height is {geoid_height_m:g}, but the geoid lies within ±{LARGEST_GEOID_M:g} m")
    if survey.datum_assumed and absolute.any() and (terrain or homes_m.size):
        raise InputError(
            "the survey does not say whether its heights are above sea level or the ellipsoid, and they must match "
            f"{terrain or 'the altitude in --home'}; add --heights sea or --heights ellipsoid"
        )

    ground, ellipsoidal = None, False
    if terrain:
        from planner.site.readers.terrain_file import read_terrain

        ground, ellipsoidal = read_terrain(terrain, frame, box, findings)
    sources = {
        "the survey's heights": datum,
        "the terrain's heights": ("ellipsoid" if ellipsoidal else "sea") if terrain else None,
        "the altitude in --home": "sea" if homes_m.size else None,
    }
    users, sea_level_known = users.copy(), "sea" in sources.values() and not (survey.datum_assumed and absolute.any())
    if "ellipsoid" in sources.values():
        # Terrain is shifted by one number, and users must keep their heights above it.
        place = (frame.lat, frame.lon) if ellipsoidal else (survey.lat, survey.lon)
        geoid_m = _geoid_m(place, geoid_height_m, sources, findings)
        sea_level_known = geoid_m is not None
        if geoid_m is not None and datum == "ellipsoid":
            users[:, 2] -= geoid_m
        if geoid_m is not None and ground and ellipsoidal:
            ground = replace(ground, alt_m=ground.alt_m - np.float32(geoid_m))
    elif geoid_height_m is not None:
        findings.warnings.append("--geoid-height was not used, because no heights are above the ellipsoid.")
    if (unearthly := absolute & ~((users[:, 2] >= LOWEST_ALT_M) & (users[:, 2] <= HIGHEST_ALT_M))).any():
        raise InputError(f"no ground is as high or low as {tallied('user', survey.ids, unearthly)}; check the heights")

    if ground:
        site = Site(frame, terrain=ground)
        _require_ground(site, survey, users, homes, terrain)
        if absolute.any():
            users[:, 2] = _lift_sunk_users(site, survey, users, findings)
    elif absolute.any():
        site = _assume_ground(frame, box, users[absolute], homes, findings)
    else:
        site = Site.level(frame, float(homes_m[0]) if homes_m.size else 0.0)
        findings.notes.append(f"No terrain: the ground is level, at {site.level_alt_m:g} m.")
    _compare_homes(site, homes, terrain, findings)
    height_m = np.nan_to_num(users[:, 2], nan=DEFAULT_HEIGHT_AGL_M)
    alt_m = np.where(absolute, height_m, site.ground_alt_m(users) + height_m)
    return replace(site, sea_level_known=sea_level_known), alt_m


def _geoid_m(
    place: tuple[float, float] | tuple[Floats, Floats],
    given_m: float | None,
    sources: dict[str, str | None],
    findings: Findings,
) -> Floats | None:
    """What to take off heights above the ellipsoid. None if that is unknown, and nothing is above sea level."""
    on_ellipsoid, on_sea = (" and ".join(k for k, v in sources.items() if v == datum) for datum in ("ellipsoid", "sea"))
    found = geoid_heights_m(*place) if given_m is None else (np.array(given_m), "--geoid-height")
    if found:
        findings.notes.append(
            f"Sea level is {found[0].mean():.2f} m above the ellipsoid here (from {found[1]}); "
            f"{on_ellipsoid} were converted."
        )
        return found[0]
    cure = "add --geoid-height METRES, the height of sea level above the ellipsoid at the site"
    if on_sea:
        raise InputError(
            f"{on_ellipsoid} are above the ellipsoid but {on_sea} above sea level, and no geoid grid is installed; "
            + cure
        )
    findings.warnings.append(
        f"No geoid grid is installed, so this plan's altitudes are above the ellipsoid, like {on_ellipsoid}. "
        f"The missions are relative to their pads and still hold. For altitudes above sea level, {cure}."
    )
    return None


def _require_ground(site: Site, survey: Survey, users: Floats, homes: Floats, terrain: Path | None) -> None:
    missing = [
        tallied(noun, names, unknown)
        for noun, names, points in (("user", survey.ids, users), ("home", _home_names(site, homes), homes))
        if (unknown := np.isnan(site.ground_alt_m(points))).any()
    ]
    if missing:
        raise InputError(
            f"{terrain} has a void, or has ended, under {' and '.join(missing)}; "
            "use terrain that covers them, fill its voids (gdal_fillnodata), or leave them out"
        )


def _lift_sunk_users(site: Site, survey: Survey, users: Floats, findings: Findings) -> Floats:
    ground_m = site.ground_alt_m(users)
    height_m = users[:, 2] - ground_m
    usual_m = float(np.nanmedian(height_m))
    doubt = "check --heights and --geoid-height, and the units of both files"
    if usual_m < -SUNK_M:
        raise InputError(f"most users are under the terrain, typically by {-usual_m:.1f} m; {doubt}")
    if usual_m > ALOFT_M:
        findings.warnings.append(f"Users typically stand {usual_m:.1f} m above the terrain. If they do not, {doubt}.")
    sunk, buried = (height_m < 0) & (height_m >= -SUNK_M), height_m < -SUNK_M
    if sunk.any():
        findings.warnings.append(
            f"Up to {-height_m[sunk].min():.2f} m under the terrain, and so taken as standing "
            f"{DEFAULT_HEIGHT_AGL_M} m above it: {tallied('user', survey.ids, sunk)}."
        )
    if buried.any():
        findings.warnings.append(
            f"More than {SUNK_M:g} m under the terrain, where no UAV is in sight: "
            f"{tallied('user', survey.ids, buried)}. Check their heights."
        )
    return np.where(sunk, ground_m + DEFAULT_HEIGHT_AGL_M, users[:, 2])


def _assume_ground(frame: LocalFrame, box: Box, users: Floats, homes: Floats, findings: Findings) -> Site:
    homes = homes[~np.isnan(homes[:, 2])]
    lowest_m, highest_m = users[:, 2].min(), users[:, 2].max()
    if len(homes) and homes[0, 2] <= lowest_m and np.ptp(homes[:, 2]) <= HOME_WARNING_M:
        level_m = float(homes[0, 2])
        findings.warnings.append(
            f"No terrain: the ground is taken as level with home, at {level_m:g} m, which puts users "
            f"{lowest_m - level_m:.1f} to {highest_m - level_m:.1f} m above it. "
            "If they stand on rising ground instead, routes may run into it: add --terrain."
        )
        return Site.level(frame, level_m)

    from planner.site.inferred_ground import terrain_through

    feet = np.vstack([users - [0, 0, DEFAULT_HEIGHT_AGL_M], homes])
    findings.warnings.append(
        f"No terrain: each user is taken as standing {DEFAULT_HEIGHT_AGL_M} m above the ground, and the ground as "
        f"sloping evenly between them{' and home' if len(homes) else ''} "
        f"({feet[:, 2].min():.1f} to {feet[:, 2].max():.1f} m). A rise between them is unknown, and a user on a roof "
        "looks like a hill: add --terrain before flying."
    )
    return Site(frame, terrain=terrain_through(feet, box))


def _compare_homes(site: Site, homes: Floats, terrain: Path | None, findings: Findings) -> None:
    """Missions are relative to their pads, so a pad at another altitude than planned moves its station with it."""
    source = f"{terrain} has the ground there" if terrain else "with no terrain the ground there is taken to be"
    cure = "correct it or leave it out" if terrain else "add --terrain"
    for name, given_m, ground_m in zip(_home_names(site, homes), homes[:, 2], site.ground_alt_m(homes), strict=True):
        clash = f"--home {name} has the altitude {given_m:g} m, but {source} at {ground_m:.1f} m"
        if abs(given_m - ground_m) > HOME_ERROR_M:
            raise InputError(f"{clash}; {cure}. A home is on the ground, and its altitude is above sea level")
        if abs(given_m - ground_m) > HOME_WARNING_M:
            findings.warnings.append(f"{clash}, which the plan uses. Its UAVs may fly that much too high or too low.")


def _home_names(site: Site, homes: Floats) -> list[str]:
    return [f"{lat:.5f},{lon:.5f}" for lat, lon in zip(*site.frame.from_map(homes), strict=True)]
