"""Europe's geographical zones for drones, in EUROCAE's ED-269 and ED-318."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from planner.files.vector.features import Feature, Features
from planner.findings import Findings
from planner.site.readers.outlines import Outline, faulty_outline, outlines_of, require_degrees
from planner.wording import counted

_OPEN = "NO_RESTRICTION"
_RESTRICTIONS = ("PROHIBITED", "REQ_AUTHORISATION", "REQ_AUTHORIZATION", "CONDITIONAL", "USPACE", _OPEN)


def uas_zones(value: Any, path: Path, findings: Findings) -> list[Outline] | None:
    """An outline for each volume of each zone that restricts flight. None if the JSON is in neither standard."""
    zones = value
    if isinstance(value, dict):
        lists = [member for member in value.values() if isinstance(member, list) and any(map(_is_ed269, member))]
        zones = [zone for member in lists for zone in member] or value.get("features", [value])
    if not isinstance(zones, list) or not any(_is_ed269(zone) or _is_ed318(zone) for zone in zones):
        return None
    volumes, numbers, faulty, unrestricted, timed = [], [], [], 0, 0
    for number, zone in enumerate(zones, 1):
        try:
            about = zone if _is_ed269(zone) else zone.get("properties") or {}
            restriction = about.get("restriction", about.get("type"))
            if restriction == _OPEN:
                unrestricted += 1
                continue
            found = list(_ed269_volumes(zone) if _is_ed269(zone) else _ed318_volumes(zone["geometry"], {}))
            if not found:
                raise ValueError
            timed += _is_timed(about)
            named = {"name": _name(about)}
        except (TypeError, ValueError, LookupError, AttributeError):
            fault = f"{path}: zone {number} is not as ED-269 or ED-318 has it; repair or remove it"
            faulty.append(faulty_outline(Outline(f"zone {number}", {}), zone, fault))
            continue
        is_standard = _is_ed269(zone) or restriction in _RESTRICTIONS
        for volume in found:
            volume["properties"] |= named | {"zone": "outside"} if is_standard else about | named
        volumes += found
        numbers += [number] * len(found)
    if unrestricted:
        findings.notes.append(f"{path.name}: left out {counted(unrestricted, 'zone')} marked {_OPEN}.")
    if any("radius_m" in v["properties"] and v["properties"].get("uomDimensions") == "FT" for v in volumes):
        findings.notes.append(f"{path.name}: a circle's radius is taken as metres, even where its limits are in feet.")
    if timed:
        findings.notes.append(f"{path.name}: {counted(timed, 'zone')} with set times taken as always in force.")
    return outlines_of(Features(volumes, word="zone", numbers=numbers), path) + require_degrees(faulty, path)


def _is_ed269(zone: Any) -> bool:
    volumes = zone.get("geometry") if isinstance(zone, dict) else None
    volumes = volumes if isinstance(volumes, list) else [volumes]
    return any(isinstance(volume, dict) and "horizontalProjection" in volume for volume in volumes)


def _is_ed318(zone: Any) -> bool:
    if not isinstance(zone, dict) or not isinstance(geometry := zone.get("geometry"), dict):
        return False
    parts = geometry.get("geometries")
    parts = [geometry, *parts] if isinstance(parts, list) else [geometry]
    return any(isinstance(part, dict) and ("layer" in part or "extent" in part) for part in parts)


def _ed269_volumes(zone: dict[str, Any]) -> Iterator[Feature]:
    for volume in zone["geometry"] if isinstance(zone["geometry"], list) else [zone["geometry"]]:
        shape = volume["horizontalProjection"]
        properties = {key: value for key, value in volume.items() if key != "horizontalProjection"}
        if shape["type"] == "Circle":
            # Where the limits are in feet, programs differ on the radius. Metres give the larger circle.
            properties["radius_m"] = shape["radius"]
            shape = {"type": "Point", "coordinates": shape["center"]}
        yield {"geometry": shape, "properties": properties}


def _ed318_volumes(geometry: dict[str, Any], outer_layer: dict[str, Any]) -> Iterator[Feature]:
    layer = geometry.get("layer") or outer_layer
    if geometry["type"] == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _ed318_volumes(part, layer)
        return
    properties = {"uom": "m", **layer} if layer else {}
    if extent := geometry.get("extent"):
        if extent.get("subType", "Circle") != "Circle":
            raise ValueError
        properties["radius_m"] = extent["radius"]
    yield {"geometry": geometry, "properties": properties}


def _name(about: dict[str, Any]) -> Any:
    """ED-318 gives it in several languages."""
    name = about.get("name")
    if isinstance(name, list):
        name = name[0].get("text") if name else None
    return name or about.get("identifier")


def _is_timed(about: dict[str, Any]) -> bool:
    periods = about.get("applicability") or about.get("limitedApplicability") or []
    return isinstance(periods, list) and any(
        isinstance(period, dict) and period.get("permanent") != "YES" for period in periods
    )
