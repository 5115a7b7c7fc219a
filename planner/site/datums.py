"""Brings heights above ground, sea level and the ellipsoid to one datum, and settles where the ground is.

Users and homes come as map points whose third coordinate is the height as given, or NaN where none was.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Findings
from planner.geodesy import LocalFrame
from planner.site.geoid import GEOID_CURE, Geoid
from planner.site.model import Site
from planner.site.site_files import SiteFiles
from planner.site.terrain import HIGHEST_ALT_M, LOWEST_ALT_M, Box
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, Survey
from planner.wording import listed, tallied

HOME_WARNING_M, HOME_ERROR_M = 3.0, 10.0
ONE_FIELD_M = 100.0
"""Pads this near each other are taken to share their altitude, if there is no terrain."""
SUNK_M = 5.0
"""A user up to this far under the terrain is put down to the error of the terrain or of the receiver."""
ALOFT_M = 15.0
"""If most users stand this far above the terrain, their datum is in doubt."""


class GivenPlace(NamedTuple):
    """A home, a pad or a gateway. Its point's altitude is that of the ground, where the option gave one."""

    option: str
    name: str
    point: Floats


def points_of(places: Sequence[GivenPlace]) -> Floats:
    return np.array([place.point for place in places]).reshape(-1, 3)


def settle_heights(
    survey: Survey,
    users: Floats,
    places: Sequence[GivenPlace],
    frame: LocalFrame,
    box: Box,
    files: SiteFiles,
    geoid: Geoid,
    findings: Findings,
) -> tuple[Site, Floats]:
    """The site's bare ground, and each user's altitude."""
    absolute = ~np.isnan(users[:, 2]) & (survey.datum != "ground")
    datum = survey.datum if absolute.any() else "ground"
    measured = [place for place in places if not np.isnan(place.point[2])]
    given = f"the altitude in {measured[0].option if measured else '--home'}"
    terrain = listed([str(path) for path in files.terrain], 3)
    if survey.datum_assumed and absolute.any() and (terrain or measured):
        raise InputError(
            "the survey does not say whether its heights are above sea level or the ellipsoid, and they must match "
            f"{terrain or given}; add --heights sea or --heights ellipsoid"
        )

    ground, ellipsoidal = None, False
    if terrain:
        from planner.site.readers.terrain_file import read_terrain

        ground, ellipsoidal = read_terrain(files, frame, box, findings)
    sources = {
        "the survey's heights": datum,
        "the terrain's heights": ("ellipsoid" if ellipsoidal else "sea") if terrain else None,
        given: "sea" if measured else None,
    }
    users, sea_level_known = users.copy(), "sea" in sources.values() and not (survey.datum_assumed and absolute.any())
    if "ellipsoid" in sources.values():
        # Terrain is shifted by one number, and users must keep their heights above it.
        place = (frame.lat, frame.lon) if ellipsoidal else (survey.lat, survey.lon)
        geoid_m = _geoid_m(place, geoid, sources, findings)
        sea_level_known = geoid_m is not None
        if geoid_m is not None and datum == "ellipsoid":
            users[:, 2] -= geoid_m
        if geoid_m is not None and ground and ellipsoidal:
            ground = replace(ground, alt_m=ground.alt_m - np.float32(geoid_m))
    if (unearthly := absolute & ~((users[:, 2] >= LOWEST_ALT_M) & (users[:, 2] <= HIGHEST_ALT_M))).any():
        raise InputError(f"no ground is as high or low as {tallied('user', survey.ids, unearthly)}; check the heights")

    if ground:
        site = Site(frame, terrain=ground)
        _require_ground(site, survey, users, places, terrain)
        if absolute.any():
            users[:, 2] = _lift_sunk_users(site, survey, users, findings)
    elif absolute.any():
        site, users[:, 2] = _assume_ground(survey, users, measured, frame, box, findings)
        absolute &= ~np.isnan(users[:, 2])
    else:
        site = Site.level(frame, float(_pooled(measured)[0, 2]) if measured else 0.0)
        findings.notes.append(f"No terrain: the ground is level, at {site.level_alt_m:g} m.")
    _compare_altitudes(site, measured, terrain, findings)
    height_m = np.nan_to_num(users[:, 2], nan=DEFAULT_HEIGHT_AGL_M)
    alt_m = np.where(absolute, height_m, site.ground_alt_m(users) + height_m)
    return replace(site, sea_level_known=sea_level_known), alt_m


def _geoid_m(
    place: tuple[float, float] | tuple[Floats, Floats],
    geoid: Geoid,
    sources: dict[str, str | None],
    findings: Findings,
) -> Floats | None:
    """What to take off heights above the ellipsoid. None if that is unknown, and nothing is above sea level."""
    on_ellipsoid, on_sea = (" and ".join(k for k, v in sources.items() if v == datum) for datum in ("ellipsoid", "sea"))
    found = geoid.heights_m(*place)
    if found:
        findings.notes.append(
            f"Sea level is {found[0].mean():.2f} m above the ellipsoid here (from {found[1]}); "
            f"{on_ellipsoid} were converted."
        )
        return found[0]
    if on_sea:
        raise InputError(
            f"{on_ellipsoid} are above the ellipsoid but {on_sea} above sea level, and no geoid grid is installed; "
            + GEOID_CURE
        )
    findings.warnings.append(
        f"No geoid grid is installed, so this plan's altitudes are above the ellipsoid, like {on_ellipsoid}. "
        f"The missions are relative to their pads and still hold. For altitudes above sea level, {GEOID_CURE}."
    )
    return None


def _require_ground(site: Site, survey: Survey, users: Floats, places: Sequence[GivenPlace], terrain: str) -> None:
    missing = [place.name for place in places if np.isnan(site.ground_alt_m(place.point))]
    if (unknown := np.isnan(site.ground_alt_m(users))).any():
        missing.insert(0, tallied("user", survey.ids, unknown))
    if missing:
        raise InputError(
            f"the terrain in {terrain} has a void, or has ended, under {listed(missing)}; "
            "add terrain that covers them, fill its voids (gdal_fillnodata), or leave them out"
        )


def _lift_sunk_users(site: Site, survey: Survey, users: Floats, findings: Findings) -> Floats:
    ground_m = site.ground_alt_m(users)
    height_m = users[:, 2] - ground_m
    usual_m = float(np.nanmedian(height_m))
    doubt = "check --heights, --geoid-height, --terrain-datum and --terrain-unit"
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


def _pooled(measured: Sequence[GivenPlace]) -> Floats:
    """Their points. Receivers side by side differ by metres, so each pad gets the median of the pads around it."""
    points = points_of(measured)
    is_pad = np.array([place.option == "--pad" for place in measured], dtype=bool)
    pads = points[is_pad]
    points[is_pad, 2] = [np.median(pads[np.hypot(*(pads - pad)[:, :2].T) <= ONE_FIELD_M, 2]) for pad in pads]
    return points


def _assume_ground(
    survey: Survey, users: Floats, measured: Sequence[GivenPlace], frame: LocalFrame, box: Box, findings: Findings
) -> tuple[Site, Floats]:
    """Ground that fits the users' altitudes, and those altitudes. A wild one never shapes it."""
    from planner.site.inferred_ground import terrain_through, wild_rises_m

    given = ~np.isnan(users[:, 2])
    rise_m = np.zeros(len(users))
    launches = _pooled(measured)
    rise_m[given], launch_rise_m = np.split(wild_rises_m(np.vstack([users[given], launches])), [given.sum()])
    if rise_m[given].all():  # then it is the launch sites that are in doubt
        rise_m[:], launch_rise_m[:] = 0, -rise_m[given][0]
    alt_m = np.where(rise_m < 0, np.nan, users[:, 2])
    if (rise_m < 0).any():
        findings.warnings.append(
            f"Up to {-rise_m.min():.0f} m below their neighbours, and so taken as having no height: "
            f"{tallied('user', survey.ids, rise_m < 0)}. Correct them, or add --terrain if the ground does drop there."
        )
    lowest_m, highest_m = np.nanmin(alt_m), np.nanmax(alt_m)
    if len(launches) and launches[0, 2] <= lowest_m and np.ptp(launches[:, 2]) <= HOME_WARNING_M:
        level_m = float(launches[0, 2])
        findings.warnings.append(
            f"No terrain: the ground is taken as level with home, at {level_m:g} m, which puts users "
            f"{lowest_m - level_m:.1f} to {highest_m - level_m:.1f} m above it. "
            "If they stand on rising ground instead, routes may run into it: add --terrain."
        )
        return Site.level(frame, level_m), alt_m

    if launch_rise_m.any():
        worst = int(np.abs(launch_rise_m).argmax())
        raise InputError(
            f"{measured[worst].name} has the altitude {measured[worst].point[2]:g} m, which is "
            f"{abs(launch_rise_m[worst]):.0f} m off those around it; correct it, or add --terrain on steep ground"
        )
    if (rise_m > 0).any():
        findings.warnings.append(
            f"Up to {rise_m.max():.0f} m above their neighbours, and so taken as aloft, not on a hill: "
            f"{tallied('user', survey.ids, rise_m > 0)}. Correct them, or add --terrain or --buildings for what they "
            "stand on, as routes may run into it."
        )
    feet = np.vstack([users[given & (rise_m == 0)] - [0, 0, DEFAULT_HEIGHT_AGL_M], launches])
    findings.warnings.append(
        f"No terrain: each user is taken as standing {DEFAULT_HEIGHT_AGL_M} m above the ground, and the ground as "
        f"sloping evenly between them{' and home' if len(launches) else ''} "
        f"({feet[:, 2].min():.1f} to {feet[:, 2].max():.1f} m). A rise between them is unknown, and a user on a roof "
        "looks like a hill: add --terrain before flying."
    )
    return Site(frame, terrain=terrain_through(feet, box)), alt_m


def _compare_altitudes(site: Site, measured: Sequence[GivenPlace], terrain: str, findings: Findings) -> None:
    """Missions are relative to their pads, so a pad at another altitude than planned moves its station with it."""
    source = f"{terrain} has the ground there" if terrain else "with no terrain the ground there is taken to be"
    cure = "correct it or leave it out" if terrain else "correct it, or add --terrain"
    for place, ground_m in zip(measured, site.ground_alt_m(points_of(measured)), strict=True):
        given_m = place.point[2]
        clash = f"{place.name} has the altitude {given_m:g} m, but {source} at {ground_m:.1f} m"
        if abs(given_m - ground_m) > HOME_ERROR_M:
            raise InputError(f"{clash}; {cure}. The altitude in {place.option} is the ground's, above sea level")
        if abs(given_m - ground_m) > HOME_WARNING_M:
            findings.warnings.append(f"{clash}, which the plan uses. Its UAVs may fly that much too high or too low.")
