"""Brings heights above ground, sea level and the ellipsoid to one datum, and settles where the ground is.

Users and homes come as map points whose third coordinate is the height as given, or NaN where none was.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from planner.arrays import Bools, Floats
from planner.errors import InputError
from planner.findings import Finding, Findings, Subject, about
from planner.geodesy import GeoPoint
from planner.site.geoid import geoid_cure
from planner.site.model import Site
from planner.site.reading import Reading, place_of
from planner.site.terrain import HIGHEST_ALT_M, LOWEST_ALT_M
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, Survey
from planner.users import Users
from planner.wording import listed, option, tallied

HOME_WARNING_M, HOME_ERROR_M = 3.0, 10.0
ONE_FIELD_M = 100.0
"""Pads this near each other are taken to share their altitude, if there is no terrain."""
SUNK_M = 5.0
"""A user up to this far under the terrain is put down to the error of the terrain or of the receiver."""
ALOFT_M = 15.0
"""If most users stand this far above the terrain, their datum is in doubt."""


class GivenPlace(NamedTuple):
    """A home, a pad, a gateway or a station. Its point's altitude is that of the ground, where the option gave one."""

    subject: Subject
    name: str
    above_ground: GeoPoint
    point: Floats


def points_of(places: Sequence[GivenPlace]) -> Floats:
    return np.array([place.point for place in places]).reshape(-1, 3)


def user_warning(code: str, text: str, remedy: str, survey: Survey | Users, users: Floats, chosen: Bools) -> Finding:
    """It names the chosen users after the text, and has the place of the first."""
    rows = np.flatnonzero(chosen)
    place = GeoPoint(float(survey.lat[rows[0]]), float(survey.lon[rows[0]]), float(users[rows[0], 2]))
    ids = [survey.ids[row] for row in rows]
    return Finding(code, f"{text}: {tallied('user', ids)}", about("user", *ids), remedy, place)


def settle_heights(survey: Survey, users: Floats, places: list[GivenPlace], reading: Reading) -> tuple[Site, Floats]:
    """The site's bare ground, and each user's altitude."""
    frame, findings = reading.frame, reading.findings
    absolute = ~np.isnan(users[:, 2]) & (survey.datum != "ground")
    datum = survey.datum if absolute.any() else "ground"
    measured = [place for place in places if not np.isnan(place.point[2])]
    given = f"the altitude in {measured[0].name if measured else option('homes')}"
    terrain = listed([str(path) for path in reading.files.terrain], 3)
    if survey.datum_assumed and absolute.any() and (terrain or measured):
        raise InputError(
            "the survey does not say whether its heights are above sea level or the ellipsoid, and they must match "
            f"{terrain or given}; add {option('heights', 'sea')} or {option('heights', 'ellipsoid')}"
        )

    ground, ellipsoidal = None, False
    if terrain:
        from planner.site.readers.terrain_file import read_terrain

        ground, ellipsoidal = read_terrain(reading)
    sources = {
        "the survey's heights": datum,
        "the terrain's heights": ("ellipsoid" if ellipsoidal else "sea") if terrain else None,
        given: "sea" if measured else None,
    }
    users, sea_level_known = users.copy(), "sea" in sources.values() and not (survey.datum_assumed and absolute.any())
    if "ellipsoid" in sources.values():
        # Terrain is shifted by one number, and users must keep their heights above it.
        place = (frame.lat, frame.lon) if ellipsoidal else (survey.lat, survey.lon)
        geoid_m = _geoid_m(reading.geoid.heights_m(*place), sources, findings)
        sea_level_known = geoid_m is not None
        if geoid_m is not None and datum == "ellipsoid":
            users[:, 2] -= geoid_m
        if geoid_m is not None and ground and ellipsoidal:
            ground = replace(ground, alt_m=ground.alt_m - np.float32(geoid_m))
    if (unearthly := absolute & ~((users[:, 2] >= LOWEST_ALT_M) & (users[:, 2] <= HIGHEST_ALT_M))).any():
        raise InputError(f"no ground is as high or low as {tallied('user', survey.ids, unearthly)}; check the heights")

    if ground:
        site = Site(frame, terrain=ground)
        stranded = np.isnan(site.ground_alt_m(users))
        named = [tallied("user", survey.ids, stranded)] if stranded.any() else []
        require_ground(site, places, f"the terrain in {terrain}", named)
        if absolute.any():
            users[:, 2] = _lift_sunk_users(site, survey, users, findings)
    elif absolute.any():
        site, users[:, 2] = _assume_ground(survey, users, measured, reading)
        absolute &= ~np.isnan(users[:, 2])
    else:
        site = Site.level(frame, float(_pooled(measured)[0, 2]) if measured else 0.0)
        findings.notes.append(f"No terrain: the ground is level, at {site.level_alt_m:g} m.")
    height_m = np.nan_to_num(users[:, 2], nan=DEFAULT_HEIGHT_AGL_M)
    alt_m = np.where(absolute, height_m, site.ground_alt_m(users) + height_m)
    return replace(site, sea_level_known=sea_level_known), alt_m


def _geoid_m(found: tuple[Floats, str] | None, sources: dict[str, str | None], findings: Findings) -> Floats | None:
    """What to take off heights above the ellipsoid. None if that is unknown, and nothing is above sea level."""
    on_ellipsoid, on_sea = (" and ".join(k for k, v in sources.items() if v == datum) for datum in ("ellipsoid", "sea"))
    if found:
        findings.notes.append(
            f"Sea level is {found[0].mean():.2f} m above the ellipsoid here (from {found[1]}); "
            f"{on_ellipsoid} were converted."
        )
        return found[0]
    if on_sea:
        raise InputError(
            f"{on_ellipsoid} are above the ellipsoid but {on_sea} above sea level, and no geoid grid is installed; "
            + geoid_cure()
        )
    text = (
        f"No geoid grid is installed, so this plan's altitudes are above the ellipsoid, like {on_ellipsoid}. "
        "The missions are relative to their pads and still hold"
    )
    findings.warn("no-geoid", text, about("option", "geoid_height_m"), f"for altitudes above sea level, {geoid_cure()}")
    return None


def require_ground(site: Site, places: Sequence[GivenPlace], ground: str, users: Sequence[str] = ()) -> None:
    """`users` are those already known to have none under them."""
    if missing := [*users, *(place.name for place in places if np.isnan(site.ground_alt_m(place.point)))]:
        raise InputError(
            f"{ground} has a void, or has ended, under {listed(missing)}; "
            "plan from files that cover them, fill the terrain's voids (gdal_fillnodata), or leave them out"
        )


def _lift_sunk_users(site: Site, survey: Survey, users: Floats, findings: Findings) -> Floats:
    ground_m = site.ground_alt_m(users)
    height_m = users[:, 2] - ground_m
    usual_m = float(np.nanmedian(height_m))
    doubt = "check " + ", ".join(map(option, ("heights", "geoid_height_m", "terrain_datum", "terrain_unit")))
    if usual_m < -SUNK_M:
        raise InputError(f"most users are under the terrain, typically by {-usual_m:.1f} m; {doubt}")
    if usual_m > ALOFT_M:
        text = f"Users typically stand {usual_m:.1f} m above the terrain"
        findings.warn("users-above-terrain", text, about("option", "heights"), f"if they do not, {doubt}")
    sunk, buried = (height_m < 0) & (height_m >= -SUNK_M), height_m < -SUNK_M
    if sunk.any():
        text = f"Up to {-height_m[sunk].min():.2f} m under the terrain, so taken as {DEFAULT_HEIGHT_AGL_M} m above it"
        findings.warnings.append(user_warning("user-lifted", text, "check their heights", survey, users, sunk))
    if buried.any():
        text = f"More than {SUNK_M:g} m under the terrain, where no station is in sight"
        findings.warnings.append(user_warning("user-buried", text, "check their heights", survey, users, buried))
    return np.where(sunk, ground_m + DEFAULT_HEIGHT_AGL_M, users[:, 2])


def _pooled(measured: Sequence[GivenPlace]) -> Floats:
    """Their points. Receivers side by side differ by metres, so each pad gets the median of the pads around it."""
    points = points_of(measured)
    is_pad = np.array([place.subject.kind == "pad" for place in measured], dtype=bool)
    pads = points[is_pad]
    points[is_pad, 2] = [np.median(pads[np.hypot(*(pads - pad)[:, :2].T) <= ONE_FIELD_M, 2]) for pad in pads]
    return points


def _assume_ground(survey: Survey, users: Floats, measured: list[GivenPlace], reading: Reading) -> tuple[Site, Floats]:
    """Ground that fits the users' altitudes, and those altitudes. A wild one never shapes it."""
    from planner.site.inferred_ground import terrain_through, wild_rises_m

    findings, terrain, subject = reading.findings, option("terrain"), about("option", "terrain")
    given = ~np.isnan(users[:, 2])
    rise_m = np.zeros(len(users))
    launches = _pooled(measured)
    rise_m[given], launch_rise_m = np.split(wild_rises_m(np.vstack([users[given], launches])), [given.sum()])
    if rise_m[given].all():  # then it is the launch sites that are in doubt
        rise_m[:], launch_rise_m[:] = 0, -rise_m[given][0]
    alt_m = np.where(rise_m < 0, np.nan, users[:, 2])
    if (rise_m < 0).any():
        text = f"Up to {-rise_m.min():.0f} m below their neighbours, and so taken as having no height"
        remedy = f"correct them, or add {terrain} if the ground does drop there"
        findings.warnings.append(user_warning("user-far-below", text, remedy, survey, users, rise_m < 0))
    lowest_m, highest_m = np.nanmin(alt_m), np.nanmax(alt_m)
    if len(launches) and launches[0, 2] <= lowest_m and np.ptp(launches[:, 2]) <= HOME_WARNING_M:
        level_m = float(launches[0, 2])
        heights = f"{lowest_m - level_m:.1f} to {highest_m - level_m:.1f} m"
        text = f"No terrain: the ground is taken as level with home, at {level_m:g} m, and users as {heights} above it"
        remedy = f"if they stand on rising ground instead, routes may run into it: add {terrain}"
        findings.warn("ground-assumed-level", text, subject, remedy)
        return Site.level(reading.frame, level_m), alt_m

    if launch_rise_m.any():
        worst = int(np.abs(launch_rise_m).argmax())
        raise InputError(
            f"{measured[worst].name} has the altitude {measured[worst].point[2]:g} m, which is "
            f"{abs(launch_rise_m[worst]):.0f} m off those around it; correct it, or add {terrain} on steep ground"
        )
    if (rise_m > 0).any():
        text = f"Up to {rise_m.max():.0f} m above their neighbours, and so taken as aloft, not on a hill"
        remedy = f"correct them, or add {terrain} or {option('buildings')}, as routes may run into what they stand on"
        findings.warnings.append(user_warning("user-far-above", text, remedy, survey, users, rise_m > 0))
    feet = np.vstack([users[given & (rise_m == 0)] - [0, 0, DEFAULT_HEIGHT_AGL_M], launches])
    text = (
        f"No terrain: each user is taken as standing {DEFAULT_HEIGHT_AGL_M} m above the ground, and the ground as "
        f"sloping evenly between them{' and home' if len(launches) else ''} "
        f"({feet[:, 2].min():.1f} to {feet[:, 2].max():.1f} m). A rise between them is unknown, and a user on a roof "
        "looks like a hill"
    )
    findings.warn("ground-inferred", text, subject, f"add {terrain} before flying")
    return Site(reading.frame, terrain=terrain_through(feet, reading.box)), alt_m


def compare_altitudes(site: Site, places: Sequence[GivenPlace], findings: Findings) -> None:
    """Missions are relative to their pads, so a pad at another altitude than planned moves its station with it."""
    remedy = "correct it, or " + ("leave it out" if site.has_terrain else f"plan the survey with {option('terrain')}")
    for place, ground_m in zip(places, site.ground_alt_m(points_of(places)), strict=True):
        given_m = place.point[2]
        clash = f"{place.name} has the altitude {given_m:g} m, but the site has the ground there at {ground_m:.1f} m"
        if abs(given_m - ground_m) > HOME_ERROR_M:
            raise InputError(f"{clash}; {remedy}. That altitude is the ground's, above sea level")
        if abs(given_m - ground_m) > HOME_WARNING_M:
            text = f"{clash}, which the plan uses. Its aircraft may fly that much too high or too low"
            spot = place_of(shapely.Point(place.point[:2]), site)
            findings.warn("altitude-differs", text, place.subject, remedy, place=spot)
