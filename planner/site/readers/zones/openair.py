"""Airspace in OpenAir, the text format of gliding instruments."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.geodesy import WGS84
from planner.site.readers.outlines import Outline, label_of, require_degrees
from planner.site.readers.zones.zone_areas import round_about
from planner.site.readers.zones.zone_limits import completed
from planner.site.readers.zones.zone_radii import LARGEST_RADIUS_M, NAUTICAL_MILE_M

ARC_ERROR_M = 0.25
MAX_DRAWN_CORNERS = 5_000_000
_GREAT_CIRCLE_STEP_M = 2000.0
_LONGEST_LINE = 300
_ANGLE = r"(\d{1,3}(?:\.\d+)?)(?:[: ] ?(\d{1,2}(?:\.\d*)?))?(?:[: ] ?(\d{1,3}(?:\.\d*)?))? ?"
_PLACE = re.compile(rf"{_ANGLE}([NS])[ ,]*{_ANGLE}([EW])")
_ATTRIBUTES = re.compile(r"A[A-Z]")  # names, limits, labels, radio frequencies and times
_LIMITS = {"AL": "floor", "AH": "ceiling"}  # in feet above sea level, unless they say otherwise
_COLOURS = ("SP", "SB")
_SCENERY = ("TO", "TC")
_ONLY_INFORMATION = ("FIR", "UIR", "FIS")  # regions that hold all the air, and restrict none of it


@dataclass
class _Airspace:
    line: int
    records: dict[str, str]
    corners: list[Floats] = field(default_factory=list)
    circles: list[tuple[Floats, float]] = field(default_factory=list)
    clockwise: bool = True
    airway: list[Floats] = field(default_factory=list)
    width_m: float = 0.0
    faults: list[str] = field(default_factory=list)
    lost: int = 0
    """How many of the lines that draw it cannot be read."""


def is_openair(text: str) -> bool:
    return bool(re.search(r"(?mi)^[ \t]*AC[ \t]+\w", text) and re.search(r"(?mi)^[ \t]*D[PCABY][ \t]+\d", text))


def openair_zones(text: str, path: Path) -> list[Outline]:
    """Every airspace is one to keep out of, whatever its class."""
    spaces: list[_Airspace] = []
    centre, drawn = None, 0
    for line, content in enumerate(text.split("\n"), 1):
        record, _, rest = " ".join(content.partition("*")[0].split()).partition(" ")
        record = record.upper()
        try:
            if record == "AC" or record in _SCENERY:
                spaces.append(_Airspace(line, {record: rest}))
            elif record == "V" and rest.upper().startswith("X"):
                centre = None  # the last one must not stand in for one that cannot be read
                centre = _place(rest.partition("=")[2])
            elif record and record not in _COLOURS:
                drawn += _add_record(spaces[-1], record, rest, centre)
        except (ValueError, IndexError):
            fault = f"{path}: line {line}, {content.strip()[:50]!r}, cannot be read as OpenAir; repair or remove it"
            if not spaces:
                raise InputError(fault) from None
            spaces[-1].faults.append(fault)
            spaces[-1].lost += record.startswith("D")
            if record in ("DC", "DA", "DB"):  # an arc that cannot be read could reach anywhere
                spaces[-1].lost = MAX_DRAWN_CORNERS
        if drawn > MAX_DRAWN_CORNERS:
            raise InputError(f"{path} has over {MAX_DRAWN_CORNERS:,} corners, the limit; cut it down to the site")
    return require_degrees([outline for space in spaces for outline in _outlines(space)], path)


def _add_record(space: _Airspace, record: str, rest: str, centre: Floats | None) -> int:
    """Gives how many corners it added."""
    if _ATTRIBUTES.fullmatch(record):
        if record in _LIMITS and space.records.get(record, rest) != rest:
            raise ValueError  # the next airspace has lost its first line
        space.records[record] = rest
        return 0
    if record == "V" and (setting := re.fullmatch(r"D ?= ?([+-])|Z ?=.*", rest.upper())):
        space.clockwise = setting[1] == "+" if setting[1] else space.clockwise
        return 0
    if record == "V" and (width := re.fullmatch(r"W ?= ?([\d.]+)", rest.upper())):
        space.width_m = float(width[1]) * NAUTICAL_MILE_M
        return 0
    if record == "DY":
        space.airway.append(_place(rest))
        if not space.width_m:
            raise ValueError
        return 1
    if record == "DP":
        space.corners.append(_place(rest))
        return 1
    if centre is None:
        raise ValueError
    if record == "DC":
        space.circles.append((centre, float(rest) * NAUTICAL_MILE_M))
        return 0
    if record == "DA":
        radius_nm, start_deg, end_deg = map(float, rest.split(","))
        start_m = end_m = radius_nm * NAUTICAL_MILE_M
    elif record == "DB":
        first, second = re.split(r"(?i)(?<=[EW]) ?, ?", rest)
        start_deg, _, start_m = WGS84.inv(*centre[0], *_place(first)[0])
        end_deg, _, end_m = WGS84.inv(*centre[0], *_place(second)[0])
    else:
        raise ValueError
    space.corners.append(_arc(centre, (start_deg, end_deg), (start_m, end_m), space.clockwise))
    return len(space.corners[-1])


def _place(text: str) -> Floats:
    """One row of longitude and latitude.

    >>> _place("47:06:00 N 008:30.0 W").tolist()
    [[-8.5, 47.1]]
    """
    found = _PLACE.fullmatch(text.strip().upper()) if len(text) < _LONGEST_LINE else None
    if not found:
        raise ValueError
    angles = []
    for *parts, side in (found.groups()[4:], found.groups()[:4]):
        degrees, minutes, seconds = (float(part or 0) for part in parts)
        if max(minutes, seconds) > 60:
            raise ValueError
        angles.append((degrees + minutes / 60 + seconds / 3600) * (-1 if side in "SW" else 1))
    if abs(angles[0]) > 180 or abs(angles[1]) > 90:
        raise ValueError
    return np.array([angles])


def _arc(centre: Floats, bearings_deg: tuple[float, float], radii_m: tuple[float, float], clockwise: bool) -> Floats:
    start_deg, end_deg = bearings_deg
    if not (all(0 < radius_m <= LARGEST_RADIUS_M for radius_m in radii_m) and math.isfinite(start_deg + end_deg)):
        raise ValueError
    turn_deg = ((end_deg - start_deg if clockwise else start_deg - end_deg) % 360) or 360
    steps = math.ceil(math.radians(turn_deg) / math.sqrt(8 * ARC_ERROR_M / max(radii_m))) + 1
    bearings = start_deg + np.linspace(0, turn_deg if clockwise else -turn_deg, steps)
    return round_about(centre, bearings, np.linspace(*radii_m, steps))


def _outlines(space: _Airspace) -> list[Outline]:
    records = space.records
    label = label_of({"name": records.get("AN")}, f"the airspace at line {space.line}")
    if space.faults:
        known = [*space.corners, *space.airway, *(centre for centre, _ in space.circles)]
        reach_m = max([space.width_m, *(radius_m for _, radius_m in space.circles)])
        points = known if len(known) > space.lost else []
        return [Outline(label, {"radius_m": reach_m}, points=points, fault=space.faults[0])]
    if "AC" not in records or records.get("AY", records["AC"]).upper() in _ONLY_INFORMATION:
        return []
    properties = {"zone": "outside"}
    properties |= {key: completed(records[at], "ft msl") for at, key in _LIMITS.items() if at in records}
    outlines = [Outline(label, properties | {"radius_m": radius_m}, [], [centre]) for centre, radius_m in space.circles]
    if space.corners:
        ring = np.vstack(space.corners)
        # Some borders follow parallels and others great circles, and the format does not say which: keep out of both.
        outlines.append(Outline(label, properties, [[ring], [_along_great_circles(ring)]]))
    if space.airway:
        line = np.vstack(space.airway)
        lines = [line, _along_great_circles(np.vstack([line, line[::-1]]))]  # there and back, as a ring
        outlines.append(Outline(label, properties | {"width_m": space.width_m}, lines=lines))
    return outlines


def _along_great_circles(ring: Floats) -> Floats:
    lon, lat = np.vstack([ring, ring[:1]]).T
    bearings, _, lengths_m = WGS84.inv(lon[:-1].tolist(), lat[:-1].tolist(), lon[1:].tolist(), lat[1:].tolist())
    steps = np.clip(np.ceil(np.divide(lengths_m, _GREAT_CIRCLE_STEP_M)), 1, 100).astype(np.int64)
    edge = np.repeat(np.arange(len(ring)), steps)
    along_m = (np.arange(len(edge)) - (np.cumsum(steps) - steps)[edge]) * (lengths_m / steps)[edge]
    return round_about(ring[edge], np.asarray(bearings)[edge], along_m)
