"""Coordinates in another CRS, turned into WGS 84."""

import re
from contextlib import suppress

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from planner.arrays import Floats
from planner.files.projections import parse_crs, rough_shift
from planner.geodesy import WGS84
from planner.survey.positions.axis_order import Place, either_way, nearer_to
from planner.survey.positions.coordinates import Coordinates, Source
from planner.survey.positions.extent import distance_m, middle
from planner.survey.table import SurveyError, Table, quoted
from planner.wording import listed, option

# Grids are often used a little past their area, and one zone may be stretched over a whole country.
_AT_THE_EDGE_M = 30_000.0
_OUTSIDE_M = 600_000.0
_CRS_HEADINGS = frozenset({"epsg", "srid", "wkid", "crs", "srs"})
_CODE = re.compile(r"(?i)(?:epsg\W{0,2})?(\d{4,5})")
_MOST_CODES = 20


def crs_in_heading(table: Table, source: Source) -> CRS | None:
    text = f"{table.headings[source.east].text} {table.sample(source.east)[:1]}"
    code = re.search(r"(?i)(?:epsg|srid)\W?_?(\d{4,5})", text)
    return parse_crs(f"EPSG:{code[1]}", option("crs")) if code else None


def require_crs_of_rows(table: Table, crs: CRS | None, on_grid: bool) -> None:
    """A column such as "epsg" may give each row's system. One of the other kind is meant for other columns."""
    for column, heading in enumerate(table.headings):
        if not heading.has(_CRS_HEADINGS):
            continue
        codes = {found[1] for cell in set(table.columns[column]) if (found := _CODE.fullmatch(cell.strip()))}
        systems = {}
        for code in sorted(codes)[:_MOST_CODES]:
            with suppress(CRSError):
                if (own := CRS.from_epsg(code).to_2d()).is_projected == on_grid:
                    systems[f"EPSG:{code}"] = own
        if len(systems) > 1 and (on_grid or not all(map(_is_like_wgs84, systems.values()))):
            raise SurveyError(
                f"{table.name(column)} puts the users in several systems, {listed(list(systems), 4)}; "
                "convert them to one, and remove that column"
            )
        for code, own in systems.items():
            if crs is None and not on_grid and not _is_like_wgs84(own):
                raise SurveyError(f"{table.name(column)} names {quoted(own.name)}; {which_datum(code)}")
            if crs and not crs.to_2d().equals(own, ignore_axis_order=True):
                text = f"{table.name(column)} names {code}, but {quoted(crs.name)} was used"
                table.warn("crs-overridden", text, f"if the column is right, give {option('crs', code)}")


def which_datum(code: str) -> str:
    return f"give {option('crs', code)}, or {option('crs', 'EPSG:4326')} to read it as WGS 84"


def _is_like_wgs84(crs: CRS) -> bool:
    """Modern datums lie within a metre or two of it, and share its ellipsoid. The older ones each have another."""
    return crs.ellipsoid is not None and crs.ellipsoid.semi_major_metre == WGS84.a


def unproject(table: Table, source: Source, read: Coordinates, crs: CRS, near: Place | None) -> tuple[Floats, Floats]:
    """Latitudes and longitudes of grid coordinates, whichever way round they were written."""
    # An explicit unit converts only where it is plainly another: feet come in two kinds, and the CRS knows which.
    scale = (table.headings[source.east].unit_m or np.nan) / crs.axis_info[0].unit_conversion_factor
    scale = scale if abs(scale - 1) > 1e-3 else 1.0
    with np.errstate(over="ignore"):
        north, east = read.north * scale, read.east * scale
    readings = shift(table, north, east, crs), shift(None, east, north, crs)
    places = [middle(*reading) for reading in readings]
    outside_m = [_outside_m(crs, place) for place in places]
    fits = [metres <= min(outside_m) + _AT_THE_EDGE_M for metres in outside_m]
    swapped = False
    if source.order != "chosen" and not read.settled:
        by_home = nearer_to(near, *places) if near and source.order != "named" else None
        # Surveyors in Poland, Japan and elsewhere call the northing X, while GIS programs there do not.
        x_may_be_north = source.order == "xy" and crs.axis_info[0].direction in ("north", "south")
        if by_home is None and all(fits) and (x_may_be_north or source.order in ("usual", "unknown")):
            raise either_way(table, source, *places)
        swapped = not fits[0] and (source.order != "named" or outside_m[0] > _OUTSIDE_M) if by_home is None else by_home
    off_m = outside_m[1] if swapped else outside_m[0]
    if off_m > _AT_THE_EDGE_M and np.isfinite(north + east).any():
        outside = f"the users fall outside the area of {quoted(crs.name)}"
        cure = f"check {option('crs')} and which column is which"
        if off_m > _OUTSIDE_M:
            raise SurveyError(f"{outside}; {cure}")
        table.warn("outside-crs", outside, cure)
    if swapped and source.order in ("named", "xy"):
        text = f"{table.name(source.east)} was read as the northing, as only that fits the site"
        table.warn("axes-swapped", text, "correct the headings")
    return readings[1] if swapped else readings[0]


def shift(table: Table | None, north: Floats, east: Floats, crs: CRS) -> tuple[Floats, Floats]:
    """WGS 84 latitudes and longitudes, NaN where there are none. A rough change of datum is noted on `table`."""
    try:
        transformer = Transformer.from_crs(crs.to_2d(), "EPSG:4326", always_xy=True)
        lon, lat = np.array(transformer.transform(east.tolist(), north.tolist()), dtype=np.float64)
    except ProjError:
        raise SurveyError(f"{quoted(crs.name)} cannot be turned into WGS 84; check {option('crs')}") from None
    sound = np.isfinite(lat) & np.isfinite(lon)
    if table is not None and sound.any():
        row = np.flatnonzero(sound)[sound.sum() // 2]
        transformer.transform(float(east[row]), float(north[row]))
        if doubt := rough_shift(transformer, crs):
            table.warn("rough-datum-shift", doubt, "check a known point, or give positions in WGS 84")
    return np.where(sound, lat, np.nan), np.where(sound, lon, np.nan)


def _outside_m(crs: CRS, place: Place) -> float:
    """How far a place is from the area that a CRS is meant for."""
    lat, lon = place
    if np.isnan(lat):
        return np.inf
    area = crs.area_of_use or (crs.sub_crs_list[0].area_of_use if crs.sub_crs_list else None)
    if area is None:
        return 0.0
    inside = (lon - area.west) % 360 <= ((area.east - area.west) % 360 or 360)
    edge_lat = min(max(lat, area.south), area.north)
    return min(float(distance_m(lat, lon, edge_lat, edge)) for edge in ([lon] if inside else [area.west, area.east]))
