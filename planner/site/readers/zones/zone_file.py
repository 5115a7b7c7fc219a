"""Reads zones, and areas to stay inside or keep out of. A vehicle obeys every file at once."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import shapely
from pyproj import CRS

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.documents import Document
from planner.files.signatures import Format
from planner.files.vector.features import require_few
from planner.files.vector.geojson import is_json_lines, require_whole
from planner.files.vector.layers import VECTOR_SUFFIXES, LayerChoice, open_layers, shown_path
from planner.findings import Findings, about
from planner.site.model import Ceiling, Site, ZoneName, Zones
from planner.site.readers.outlines import Outline, faulty_outline, read_outlines, require_degrees
from planner.site.readers.zones.fences import corner_list, item_fence, plan_fence
from planner.site.readers.zones.openair import is_openair, openair_zones
from planner.site.readers.zones.uas_zones import uas_zones
from planner.site.readers.zones.zone_areas import Surroundings, polygonal
from planner.site.readers.zones.zone_marks import is_ceiling, is_inside
from planner.site.readers.zones.zone_radii import most_radius_m
from planner.site.readers.zones.zone_rules import COLD_SHARE, LOW_PRESSURE_M, Rule, RuleReader
from planner.site.reading import Reading, place_of
from planner.wording import counted, listed, option

MAX_FILE_BYTES = 50_000_000
_MOST_NAMES, _NAME_LENGTH = 500, 60
SUFFIXES = (*VECTOR_SUFFIXES, ".csv", ".plan", ".waypoints", ".poly", ".fen", ".txt", ".air", ".openair")


@dataclass(frozen=True, eq=False)
class _Zone:
    label: str
    in_degrees: shapely.Geometry
    area: shapely.Geometry
    """On the map. It is empty only for a far area to stay inside."""
    rule: Rule
    unmarked: bool
    crossed: bool
    name: str = ""


def read_zones(reading: Reading, site: Site, users: Floats) -> Zones:
    """Those of the files, together with any that the site has."""
    files, findings = reading.files, reading.findings
    around, window = Surroundings(site.frame, reading.box), shapely.box(*reading.box)
    reader, choice = RuleReader(site, window, reading.geoid), LayerChoice("zones_layer", files.zones_layer)
    zones: list[_Zone] = []
    allowed: dict[Path, shapely.Geometry] = {}
    for side, sources in ((None, files.zones), (True, files.stay_inside), (False, files.keep_out)):
        for source in sources:
            path, own, is_fence = shown_path(source), [], False
            for document in open_layers(source, SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES):
                outlines, of_a_fence = drawn_outlines(document, files.crs, findings, "zones")
                around.require_few_corners(outlines, path)
                is_fence |= of_a_fence
                own += _zones(outlines, side, path, around, reader, findings)
            _require_marked(own, users, path)
            _describe(own, site, window, path, findings)
            if areas := [zone.area for zone in own if zone.rule.stay_inside]:
                allowed[path] = _allowed(areas, is_fence, path, findings)
            zones += own
    choice.require_found()

    inside = site.zones.inside
    if allowed:
        every = [*allowed.values()] if inside is None else [inside, *allowed.values()]
        inside = polygonal(shapely.intersection_all(every)) or shapely.Polygon()
    if len(allowed) > 1:
        text = f"{listed([str(path) for path in allowed])} each have an area to stay inside"
        remedy = "the plan stays where they all overlap, unless they are joined into one"
        findings.warn("inside-all-files", text, about("file", *(path.name for path in allowed)), remedy)
    forbidden = shapely.union_all([site.zones.outside, *(zone.area for zone in zones if zone.rule.keep_out)])
    if (window if inside is None else window & inside).difference(forbidden).is_empty:
        closed = [zone for zone in zones if zone.rule.keep_out and zone.area.intersects(window)]
        cure = "check their marks and the order of their coordinates"
        if closed:
            cure = f"remove any that you are authorised to fly in. Closed, or under a ceiling of 0: {_tally(closed)}"
        names = listed([str(source) for source in files.every_zone])
        raise InputError(f"the zones in {names} leave nowhere to fly near the users; {cure}")
    named = tuple(dict.fromkeys([*site.zones.names, *_names(zones, window)]))
    return Zones(inside, polygonal(forbidden), site.zones.ceilings + _ceilings(zones, around), named)


def drawn_outlines(document: Document, crs: CRS | None, findings: Findings, wanted: str) -> tuple[list[Outline], bool]:
    """The outlines, and whether they are an autopilot's fence."""
    path = document.path
    if document.format == Format.TEXT:
        text = document.text
        require_few(text.count("\n"), path)
        if text.lstrip().startswith("QGC WPL"):
            return item_fence(text, path), True
        if is_openair(text):
            return openair_zones(text, path), False
        if corners := corner_list(text, path):
            return corners, False
    elif document.format == Format.JSON and not is_json_lines(document):
        value = document.json
        if isinstance(value, dict) and ("geoFence" in value or "fileType" in value):
            return plan_fence(value.get("geoFence", value), path), True
        if (volumes := uas_zones(value, path, findings)) is not None:
            require_whole(value, path)
            return volumes, False
    others = ", or use ED-269, ED-318, OpenAir or a fence"
    outlines, _ = read_outlines(document, crs, findings, wanted, also=others, keep_faulty=True)
    if document.format == Format.XML:
        outlines += require_degrees([_picture(each, path) for each in document.xml.iter("GroundOverlay")], path)
    if not any(outline.arrays or outline.fault for outline in outlines):
        raise InputError(f"{path} holds no areas; draw them as polygons")
    return outlines, False


def _picture(overlay: Element, path: Path) -> Outline:
    """KML's picture on the ground, which may show zones."""
    corners = [[overlay.findtext(f".//{side}") for side in pair] for pair in (("west", "south"), ("east", "north"))]
    fault = f"{path} lays a picture on the ground, which cannot be read; trace its zones, and remove it"
    return faulty_outline(Outline("a picture", {}), corners, fault)


def _zones(
    outlines: list[Outline], side: bool | None, path: Path, around: Surroundings, reader: RuleReader, findings: Findings
) -> list[_Zone]:
    """A faulty outline is a stop, unless it only labels a closed area, or cannot reach the site whatever it means."""
    zones: list[_Zone] = []
    faulty, pins = [], []
    for outline in outlines:
        try:
            zones += filter(None, [_zone(outline, side, path, around, reader)])
        except InputError as error:
            faulty.append((outline, error))
    closed = shapely.union_all([zone.in_degrees for zone in zones if zone.rule.keep_out and faulty])
    for outline, fault in faulty:
        if not outline.arrays:
            raise fault
        around.require_longitude_first(outline, path)
        utmost, inside = around.utmost(outline), side
        with suppress(InputError):
            inside = is_inside(outline, side, path) and side is not False
        area = around.on_map(utmost)
        is_bare = not (outline.polygons or outline.lines or outline.fault or inside or most_radius_m(outline))
        if is_bare and around.covers(closed, outline.points):
            pins.append(outline.label)
        elif area.intersects(reader.window):
            raise fault
        elif inside:
            zones.append(_Zone(outline.label, utmost, shapely.Polygon(), Rule(stay_inside=True), False, False))
        else:
            zones.append(_Zone(outline.label, utmost, area, Rule(keep_out=True), False, False))
    if pins:
        text = f"{path}: passed over {counted(len(pins), 'pin')} inside areas that are kept out of"
        findings.warn("pins-passed-over", text, about("file", path.name), "give radius_m to any that reaches farther")
    return zones


def _zone(outline: Outline, side: bool | None, path: Path, around: Surroundings, reader: RuleReader) -> _Zone | None:
    """None for one that is too far away to matter. `side` is what the option says of the file's areas."""
    inside = is_inside(outline, side, path)
    if inside and side is False:
        remedy = f"give it with {option('zones')}, not {option('keep_out')}"
        raise InputError(f"{path}: {outline.label} is marked to stay inside; {remedy}")
    in_degrees, crossed = around.area_of(outline, bool(inside), path)
    area = around.on_map(in_degrees)
    if area.is_empty:
        return _Zone(outline.label, in_degrees, area, Rule(stay_inside=True), False, False) if inside else None
    unmarked = inside is None and not is_ceiling(outline)
    rule, name = reader.rule_of(outline, inside, area, path), outline.properties.get("name")
    return _Zone(outline.label, in_degrees, area, rule, unmarked, crossed, name if isinstance(name, str) else "")


def _how_to_mark() -> str:
    options = f"{option('stay_inside')} or {option('keep_out')}"
    return f'give it with {options} instead, or give the area the property "zone": "inside" or "outside"'


def _require_marked(zones: list[_Zone], users: Floats, path: Path) -> None:
    for zone in zones:
        in_doubt = zone.unmarked and zone.rule.keep_out and shapely.contains_xy(zone.area, *users[0, :2])
        if in_doubt and shapely.contains_xy(zone.area, users[:, 0], users[:, 1]).all():
            raise InputError(f"{path}: {zone.label} holds every user, so say which side to fly on: {_how_to_mark()}")


def _allowed(areas: list[shapely.Geometry], is_fence: bool, path: Path, findings: Findings) -> shapely.Geometry:
    allowed = polygonal(shapely.intersection_all(areas) if is_fence else shapely.union_all(areas))
    if allowed is None and is_fence and len(areas) > 1:
        raise InputError(
            f"the inclusion fences of {path} share no ground near the users, and by default ArduPilot keeps a vehicle "
            "inside all of them at once; join them into one polygon"
        )
    if (count := sum(not area.is_empty for area in areas)) > 1:
        meaning = "all of them at once, as ArduPilot does by default" if is_fence else "any one of them"
        text = f"{path} has {count} areas to stay inside. The plan stays inside {meaning}"
        code = "inside-all-areas" if is_fence else "inside-any-area"
        findings.warn(code, text, about("file", path.name), "draw one polygon to mean anything else")
    return allowed or shapely.Polygon()


def _ceilings(zones: list[_Zone], around: Surroundings) -> tuple[Ceiling, ...]:
    """One for each height. Cells are joined before they are put on the map, so that no gap opens between them."""
    areas = defaultdict(list)
    for zone in zones:
        for ceiling in zone.rule.ceilings:
            areas[ceiling].append(zone.in_degrees)
    joined = {ceiling: polygonal(around.on_map(shapely.union_all(parts))) for ceiling, parts in sorted(areas.items())}
    return tuple(Ceiling(area, *ceiling) for ceiling, area in joined.items() if area)


def _names(zones: list[_Zone], window: shapely.Polygon) -> list[ZoneName]:
    """An area to stay inside is named on its edge, which is all that is drawn of it."""
    names: list[ZoneName] = []
    for zone in zones:
        rule = "inside" if zone.rule.stay_inside else "outside" if zone.rule.keep_out else "ceilings"
        if zone.name.strip() and len(names) < _MOST_NAMES and (rule != "ceilings" or zone.rule.ceilings):
            seen = window.intersection(zone.area.boundary if rule == "inside" else zone.area)
            points = shapely.get_coordinates(shapely.point_on_surface(seen)).round(1).tolist()
            names += [ZoneName(zone.name.strip()[:_NAME_LENGTH], rule, x, y) for x, y in points]
    return names


def _describe(zones: list[_Zone], site: Site, window: shapely.Polygon, path: Path, findings: Findings) -> None:
    near = [zone for zone in zones if zone.rule.stay_inside or zone.area.intersects(window)]
    subject = about("file", path.name)
    if not near:
        remedy = "check that it is the right one, and the order of its coordinates"
        findings.warn("no-zone-near", f"{path} has no zone near the survey", subject, remedy)
        return
    closed = [zone for zone in near if zone.rule.keep_out]
    rules = {"stay inside": [zone for zone in near if zone.rule.stay_inside], "keep out of": closed}
    for height_m, above_ground in sorted({ceiling for zone in near for ceiling in zone.rule.ceilings}):
        under = [zone for zone in near if (height_m, above_ground) in zone.rule.ceilings]
        rules[f"stay under {height_m:.1f} m above {'the ground' if above_ground else 'sea level'} in"] = under
    said = [f"{rule} {_tally(some)}" for rule, some in rules.items() if some]
    if len(near) < len(zones):
        said.append(f"{counted(len(zones) - len(near), 'other')} farther off")
    findings.notes.append(f"Zones from {path.name}: {'; '.join(said)}.")
    if topped := [zone for zone in closed if zone.rule.has_top]:
        findings.notes.append(
            f"Kept out of at every height, though the file gives a top: {_tally(topped)}. A failing or landing "
            "vehicle would come down through it."
        )
    if levels := [zone for zone in near if zone.rule.by_flight_level]:
        findings.notes.append(
            f"Flight levels move with the weather, and are taken {1 - COLD_SHARE:.0%} and {LOW_PRESSURE_M:g} m lower: "
            f"{_tally(levels)}."
        )
    if unmarked := [zone for zone in near if zone.unmarked]:
        text = f"{path}: unmarked, and so kept out of: {_tally(unmarked)}"
        findings.warn("zone-unmarked", text, subject, _how_to_mark(), place=place_of(unmarked[0].area, site))
    if crossed := [zone for zone in near if zone.crossed]:
        text = f"{path}: repaired for crossing itself or having no width: {_tally(crossed)}"
        findings.warn("zone-repaired", text, subject, "check the fence", place=place_of(crossed[0].area, site))


def _tally(zones: list[_Zone]) -> str:
    labels = list(dict.fromkeys(zone.label for zone in zones))
    return f"{counted(len(labels), 'area')} ({listed(labels, 4)})"
