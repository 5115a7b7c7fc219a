"""From a survey and the site's files to a site, with its users and homes at their altitudes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from planner.areas import Area
from planner.arrays import Floats
from planner.errors import InputError
from planner.findings import Finding, Findings, Subject, about
from planner.flight import GivenStation
from planner.geodesy import GeoPoint, LocalFrame
from planner.settings import Settings
from planner.site.datums import GivenPlace, compare_altitudes, points_of, require_ground, settle_heights, user_warning
from planner.site.geoid import Geoid
from planner.site.given_stations import place_stations
from planner.site.model import Site, Zones
from planner.site.overhead import OUT_FROM_UNDER, wire_round
from planner.site.reading import Reading
from planner.site.site_files import SiteFiles
from planner.site.terrain import HIGHEST_ALT_M, LOWEST_ALT_M, TALLEST_BUILDING_M, Box
from planner.survey.model import Survey
from planner.survey.stations import StationRow
from planner.users import Users
from planner.wording import option

if TYPE_CHECKING:
    from planner.site.readers.area_file import DrawnArea

FARTHEST_HOME_M = 100_000.0
ZONES_KNOWN_M = 20_000.0
"""A plan that does not say how far its site was read holds every zone within this of its users, with room to fly."""

Home = tuple[float, float, float | None]
"""Latitude, longitude, and the ground's altitude there if it is known."""
Gateway = tuple[float, float, float]
"""Latitude, longitude, and the antenna's height above the ground."""

_KINDS = ("home", "pad", "gateway")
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
    warnings: tuple[Finding, ...]
    pads: tuple[GeoPoint, ...] = ()
    """Exactly where the vehicles stand, if that was given."""
    gateways: tuple[GeoPoint, ...] = ()
    """The gateways' antennas."""
    areas: tuple[Area, ...] = ()
    read_within: Box | None = None
    """The site's files may hold more beyond this part of the map. None where there were no such files."""
    stations: tuple[GivenStation, ...] = ()
    """Those that stay where they are, with the masts last."""

    @property
    def masts(self) -> tuple[GeoPoint, ...]:
        """The top of each, be it a gateway's or a station's. Flights keep clear of them."""
        return (*self.gateways, *(station.position for station in self.stations if station.mast))


def survey_site(
    survey: Survey | None,
    files: SiteFiles = _NO_FILES,
    *,
    homes: Sequence[Home] = (),
    pads: Sequence[Home] = (),
    gateways: Sequence[Gateway] = (),
    stations: Sequence[StationRow] = (),
    reach_m: float,
    settings: Settings = _DEFAULTS,
) -> Surveyed:
    """Read the site as far as `reach_m` beyond the users, the areas and every given place, and put them all on it."""
    survey, findings = survey or _NOBODY, Findings()
    if files.area:
        from planner.site.readers.area_file import read_areas

        frame, drawn = read_areas(files, survey, findings)
    else:
        frame, drawn = LocalFrame.around(survey.lat, survey.lon), []
    users = frame.to_map(survey.lat, survey.lon, survey.height_m).reshape(-1, 3)
    served = np.vstack([users[:, :2], shapely.get_coordinates([area.outline for area in drawn])])
    places = _given_places(homes, pads, gateways, stations, frame, served)
    box = _around(reach_m, served, points_of(places))
    reading = Reading(files, frame, box, Geoid(files.geoid_height_m), findings)
    site, alt_m = settle_heights(survey, users, places, reading)
    views = survey.view_azimuth_deg, survey.view_elevation_deg, survey.view_half_angle_deg
    needs = survey.weight, survey.demand_mbit_per_s
    everyone = Users(survey.ids, survey.lat, survey.lon, alt_m, *views, *needs, required=survey.required)
    return _completed(site, everyone, drawn, served, places, stations, reading, settings)


def resurvey_site(
    site: Site,
    users: Users,
    areas: tuple[Area, ...] = (),
    files: SiteFiles = _NO_FILES,
    *,
    homes: Sequence[Home] = (),
    pads: Sequence[Home] = (),
    gateways: Sequence[Gateway] = (),
    stations: Sequence[StationRow] = (),
    reach_m: float,
    read_within: Box | None = None,
    settings: Settings = _DEFAULTS,
) -> Surveyed:
    """Put places on a site that is built, and add buildings and zones to its own. Its ground stays as it is."""
    if files.terrain or files.area:
        keyword = option("terrain" if files.terrain else "area")
        raise InputError(f"{keyword} cannot be added to a plan that is made; plan from the original files")
    corners = shapely.get_coordinates([area.outline for area in areas])
    served = np.vstack([site.frame.to_map(users.lat, users.lon)[:, :2], corners])
    places, findings = _given_places(homes, pads, gateways, stations, site.frame, served), Findings()
    read_within = read_within or site.known or (site.terrain.box if site.terrain else None)
    if read_within:
        _require_read(read_within, _around(reach_m - 1, served), places, findings)
    elif site.zones != Zones():
        _require_read(_around(ZONES_KNOWN_M, served), _around(reach_m, served), places, findings)
    box = read_within or _around(reach_m, served, points_of(places))
    reading = Reading(files, site.frame, box, Geoid(files.geoid_height_m), findings)
    drawn = []
    if areas and files.buildings:  # the open ground may have shrunk, so its cells are cut again
        from planner.site.cells import as_drawn, without_cells

        drawn, users, areas = as_drawn(users, areas, site), without_cells(users), ()
    placed = _completed(site, users, drawn, served, places, stations, reading, settings)
    return replace(placed, areas=areas or placed.areas, read_within=read_within or placed.read_within)


def _around(margin_m: float, *points: Floats) -> Box:
    spots, margin_m = np.vstack([some[:, :2] for some in points]), max(margin_m, 1.0)
    west, south, east, north = np.r_[spots.min(axis=0) - margin_m, spots.max(axis=0) + margin_m].tolist()
    return west, south, east, north


def _require_read(read: Box, reached: Box, places: Sequence[GivenPlace], findings: Findings) -> None:
    window, remedy = shapely.box(*read), "plan from the original files"
    for place in places:
        if (beyond_m := window.distance(shapely.Point(place.point[:2]))) > 0:
            raise InputError(f"{place.name} is {beyond_m:,.0f} m beyond the part of the site that was read; {remedy}")
    if not window.covers(shapely.box(*reached)):
        text = "The radio reaches beyond the part of the site that was read, where stations may not be able to go"
        findings.warn("site-cut-short", text, about("option", "settings"), remedy)


def _completed(
    site: Site,
    users: Users,
    drawn: "list[DrawnArea]",
    served: Floats,
    places: list[GivenPlace],
    stations: Sequence[StationRow],
    reading: Reading,
    settings: Settings,
) -> Surveyed:
    """Add the buildings, the zones, the cells of areas and the given places to a site whose ground is settled."""
    files, findings = reading.files, reading.findings
    require_ground(site, places, "the site's ground")
    compare_altitudes(site, places, findings)
    if files.buildings:
        from planner.site.readers.buildings.building_file import read_buildings

        site = read_buildings(reading, site)
        if site.known and not shapely.box(*site.known).covers(shapely.box(*_around(0, served, points_of(places)))):
            raise InputError(
                f"{option('buildings')} ends before the farthest user, home, pad or gateway; download the site again"
            )
        _name_users_indoors(site, users, findings)
    if files.every_zone:
        from planner.site.readers.zones.zone_file import read_zones

        site = replace(site, zones=read_zones(reading, site, served))
    given = place_stations(stations, site, reading)
    if files.geoid_height_m is not None and not reading.geoid.was_asked:
        text = f"{option('geoid_height_m')} was not used, because no heights are above the ellipsoid"
        findings.warn("unused-option", text, about("option", "geoid_height_m"), "leave it out")
    areas: tuple[Area, ...] = ()
    if drawn:
        from planner.site.cells import with_cells

        users, areas = with_cells(users, drawn, site, settings, findings)
    homes, pads, gateways = (tuple(_placed(site, p) for p in places if p.subject.kind == kind) for kind in _KINDS)
    home = (*homes, *pads)[0] if homes or pads else _amid(site, site.frame.to_map(users.lat, users.lon))
    read_within = reading.box if files.terrain or files.buildings or files.every_zone else None
    notes, warnings = tuple(findings.notes), tuple(findings.warnings)
    return Surveyed(site, users, homes, home, notes, warnings, pads, gateways, areas, read_within, given)


def _given_places(
    homes: Sequence[Home],
    pads: Sequence[Home],
    gateways: Sequence[Gateway],
    stations: Sequence[StationRow],
    frame: LocalFrame,
    users: Floats,
) -> list[GivenPlace]:
    found = []
    for kind, places in zip(_KINDS, (homes, pads, gateways), strict=True):
        for number, place in enumerate(places, 1):
            name = option(f"{kind}s", [(round(float(place[0]), 5), round(float(place[1]), 5))])
            found.append(_given_place(about(kind, number), name, place, frame, users))
    for number, station in enumerate((row.station for row in stations), 1):
        at = station.position
        name = f'the given station "{station.name:.40}" ({at.lat:.5f},{at.lon:.5f})'
        found.append(_given_place(about("station", number), name, (at.lat, at.lon, None), frame, users))
    return found


def _given_place(subject: Subject, name: str, given: Home, frame: LocalFrame, users: Floats) -> GivenPlace:
    lat, lon, third_m = given
    alt_m, height_m = (None, third_m or 0.0) if subject.kind == "gateway" else (third_m, 0.0)
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{name} is not a place; write latitude, then longitude, in degrees")
    if alt_m is not None and not LOWEST_ALT_M <= alt_m <= HIGHEST_ALT_M:
        raise InputError(f"{name} has the altitude {alt_m:g}; write the ground's height above sea level, in metres")
    if not 0 <= height_m <= TALLEST_BUILDING_M:
        cure = f"write its antenna's height above the ground, 0 to {TALLEST_BUILDING_M:g} m"
        raise InputError(f"{name} has the height {height_m:g}; {cure}")
    point = frame.to_map(lat, lon, np.nan if alt_m is None else alt_m)
    if not np.linalg.norm(users[:, :2] - point[:2], axis=1).min() <= FARTHEST_HOME_M:
        raise InputError(
            f"{name} is more than {FARTHEST_HOME_M / 1000:g} km from every user; they are around "
            f"{frame.lat:.4f},{frame.lon:.4f}. Check its signs, and that latitude comes first"
        )
    return GivenPlace(subject, name, GeoPoint(float(lat), float(lon), height_m), point)


def _placed(site: Site, place: GivenPlace) -> GeoPoint:
    """A home or a pad on the ground, or a gateway's antenna above it."""
    ground_m = float(site.ground_alt_m(place.point))
    if place.subject.kind == "gateway":
        spot = shapely.Point(place.point[:2])
        roofs_m = [each.roof_alt_m for each in site.buildings if each.footprint.intersects(spot)]
        if roofs_m and ground_m + place.above_ground.alt_m < max(roofs_m):
            raise InputError(
                f"{place.name} is inside a building whose roof is {max(roofs_m) - ground_m:.1f} m above the ground; "
                "move it into the open, or give it a height above that roof as its third number"
            )
    return replace(place.above_ground, alt_m=ground_m + place.above_ground.alt_m)


def _name_users_indoors(site: Site, users: Users, findings: Findings) -> None:
    from planner.site.geometry.scene import ROUNDING_M

    points = site.frame.to_map(users.lat, users.lon, users.alt_m).reshape(-1, 3)
    enclosed = site.building_gap_m(points + np.array([0, 0, ROUNDING_M]), 1.0) == 0
    under = np.zeros_like(enclosed)
    if any(building.slender for building in site.buildings):
        under[enclosed] = [wire_round(site, point) is not None for point in points[enclosed]]
    if under.any():
        text = "Within the radius of a wire or mast, which counts as solid to the ground"
        findings.warnings.append(user_warning("user-under-wire", text, OUT_FROM_UNDER, users, points, under))
    if (indoors := enclosed & ~under).any():
        text = "Inside a building and below its roof, where no station is in sight"
        remedy = "move each into the open, or give it the height of the roof"
        findings.warnings.append(user_warning("user-indoors", text, remedy, users, points, indoors))


def _amid(site: Site, users: Floats) -> GeoPoint:
    """The map's origin, or the nearest user's place if the ground there is unknown."""
    spots = np.array([[0.0, 0.0], users[np.hypot(users[:, 0], users[:, 1]).argmin(), :2]])
    ground_m = site.ground_alt_m(spots)
    choice = int(np.isnan(ground_m[0]))
    lat, lon = site.frame.from_map(spots[choice])
    return GeoPoint(round(float(lat), 7), round(float(lon), 7), float(ground_m[choice]))
