"""Reads `--zones`, `--stay-inside` and `--keep-out`. A vehicle obeys every file at once."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import shapely

from planner.arrays import Floats
from planner.errors import InputError
from planner.files.vector.layers import LayerChoice, open_layers
from planner.findings import Findings
from planner.site.geoid import Geoid
from planner.site.model import Ceiling, Site, Zones
from planner.site.readers.outlines import Outline
from planner.site.readers.zones.zone_areas import Surroundings, polygonal
from planner.site.readers.zones.zone_formats import ZONE_SUFFIXES, zone_outlines
from planner.site.readers.zones.zone_marks import is_ceiling, is_inside
from planner.site.readers.zones.zone_rules import COLD_SHARE, LOW_PRESSURE_M, Rule, RuleReader
from planner.site.site_files import SiteFiles
from planner.site.terrain import Box
from planner.wording import counted, listed

MAX_FILE_BYTES = 50_000_000
HOW_TO_MARK = (
    'give the file with --stay-inside or --keep-out instead, or the area the property "zone": "inside" or "outside"'
)


@dataclass(frozen=True, eq=False)
class _Zone:
    label: str
    in_degrees: shapely.Geometry
    area: shapely.Geometry
    """On the map. It is empty only for a far area to stay inside."""
    rule: Rule
    unmarked: bool
    crossed: bool


def read_zones(files: SiteFiles, site: Site, box: Box, users: Floats, geoid: Geoid, findings: Findings) -> Zones:
    around, window = Surroundings(site.frame, box), shapely.box(*box)
    reader, choice = RuleReader(site, window, geoid), LayerChoice("--zones-layer", files.zones_layer)
    zones: list[_Zone] = []
    allowed: dict[Path, shapely.Geometry] = {}
    for side, paths in ((None, files.zones), (True, files.stay_inside), (False, files.keep_out)):
        for path in paths:
            own, is_fence = [], False
            for document in open_layers(path, ZONE_SUFFIXES, choice, findings, max_bytes=MAX_FILE_BYTES):
                outlines, of_a_fence = zone_outlines(document, files.crs, findings)
                around.require_few_corners(outlines, path)
                is_fence |= of_a_fence
                own += [zone for outline in outlines if (zone := _zone(outline, side, path, around, reader))]
            _require_marked(own, users, path)
            _describe(own, window, path, findings)
            if areas := [zone.area for zone in own if zone.rule.stay_inside]:
                allowed[path] = _allowed(areas, is_fence, path, findings)
            zones += own
    choice.require_found()

    inside = None
    if allowed:
        inside = polygonal(shapely.intersection_all(list(allowed.values()))) or shapely.Polygon()
    if len(allowed) > 1:
        names = listed([str(path) for path in allowed])
        findings.warnings.append(f"{names} each have an area to stay inside. The plan stays where they all overlap.")
    forbidden = shapely.union_all([zone.area for zone in zones if zone.rule.keep_out])
    if (window if inside is None else window & inside).difference(forbidden).is_empty:
        raise _nowhere_to_fly(files, zones, window)
    return Zones(inside, polygonal(forbidden), _ceilings(zones, around))


def _zone(outline: Outline, side: bool | None, path: Path, around: Surroundings, reader: RuleReader) -> _Zone | None:
    """None for one that is too far away to matter. `side` is what the option says of the file's areas."""
    inside = is_inside(outline, side, path)
    if inside and side is False:
        raise InputError(
            f"{path}: {outline.label} is marked to stay inside; give the file with --zones, not --keep-out"
        )
    in_degrees, crossed = around.area_of(outline, bool(inside), path)
    area = around.on_map(in_degrees)
    if area.is_empty:
        return _Zone(outline.label, in_degrees, area, Rule(stay_inside=True), False, False) if inside else None
    unmarked = inside is None and not is_ceiling(outline)
    return _Zone(outline.label, in_degrees, area, reader.rule_of(outline, inside, area, path), unmarked, crossed)


def _require_marked(zones: list[_Zone], users: Floats, path: Path) -> None:
    for zone in zones:
        in_doubt = zone.unmarked and zone.rule.keep_out and shapely.contains_xy(zone.area, *users[0, :2])
        if in_doubt and shapely.contains_xy(zone.area, users[:, 0], users[:, 1]).all():
            raise InputError(
                f"{path}: {zone.label} holds every user but does not say which side to fly on; {HOW_TO_MARK}"
            )


def _allowed(areas: list[shapely.Geometry], is_fence: bool, path: Path, findings: Findings) -> shapely.Geometry:
    allowed = polygonal(shapely.intersection_all(areas) if is_fence else shapely.union_all(areas))
    if allowed is None and is_fence and len(areas) > 1:
        raise InputError(
            f"the inclusion fences of {path} share no ground near the users, and by default ArduPilot keeps a vehicle "
            "inside all of them at once; join them into one polygon"
        )
    if len(areas) > 1:
        meaning = "all of them at once, as ArduPilot does by default" if is_fence else "any one of them"
        findings.warnings.append(f"{path} has {len(areas)} areas to stay inside. The plan stays inside {meaning}.")
    return allowed or shapely.Polygon()


def _ceilings(zones: list[_Zone], around: Surroundings) -> tuple[Ceiling, ...]:
    """One for each height. Cells are joined before they are put on the map, so that no gap opens between them."""
    areas = defaultdict(list)
    for zone in zones:
        for ceiling in zone.rule.ceilings:
            areas[ceiling].append(zone.in_degrees)
    joined = {ceiling: polygonal(around.on_map(shapely.union_all(parts))) for ceiling, parts in sorted(areas.items())}
    return tuple(Ceiling(area, *ceiling) for ceiling, area in joined.items() if area)


def _nowhere_to_fly(files: SiteFiles, zones: list[_Zone], window: shapely.Polygon) -> InputError:
    names = listed([str(path) for path in files.zones + files.stay_inside + files.keep_out])
    closed = [zone for zone in zones if zone.rule.keep_out and zone.area.intersects(window)]
    if not closed:
        return InputError(
            f"the areas to stay inside in {names} leave nowhere to fly near the users; "
            "check their marks and the order of their coordinates"
        )
    return InputError(
        f"the zones in {names} leave nowhere to fly near the users. Closed from the ground up, or under a ceiling of "
        f"0: {_tally(closed)}. If you are authorised to fly in one, remove it from the file"
    )


def _describe(zones: list[_Zone], window: shapely.Polygon, path: Path, findings: Findings) -> None:
    near = [zone for zone in zones if zone.rule.stay_inside or zone.area.intersects(window)]
    if not near:
        findings.warnings.append(
            f"{path} has no zone near the survey. Check the file, and the order of its coordinates."
        )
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
        findings.warnings.append(
            f"{path}: unmarked, and so kept out of: {_tally(unmarked)}. To say which, {HOW_TO_MARK}."
        )
    if crossed := [zone for zone in near if zone.crossed]:
        findings.warnings.append(
            f"{path}: repaired for crossing itself or having no width: {_tally(crossed)}. Check the fence."
        )


def _tally(zones: list[_Zone]) -> str:
    labels = list(dict.fromkeys(zone.label for zone in zones))
    return f"{counted(len(labels), 'area')} ({listed(labels, 4)})"
