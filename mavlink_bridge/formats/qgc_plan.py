"""QGroundControl's .plan format, which holds a mission and its fence."""

import math
from collections.abc import Iterator
from typing import Any

from mavlink_bridge.formats.item_values import make_item, spell_parameters
from mavlink_bridge.mission.fence import CIRCLES, INCLUSIONS, POLYGONS, fence_shapes
from mavlink_bridge.mission.items import FENCE_COMMANDS, MAX_ITEMS, Command, Frame, Item, Mission
from planner.errors import InputError
from planner.findings import Finding
from planner.geodesy import GeoPoint

_RALLY_LEFT_OUT = Finding("rally-left-out", "its rally points are left out", remedy="load them with a ground station")
_GENERIC, _ARDUPILOT, _PX4 = 0, 3, 12  # MAV_AUTOPILOT
_KINDS = {dict: "an object", list: "a list", bool: "true or false"}


def format_qgc_plan(mission: Mission) -> str:
    """One item to a line. `Altitude` and its companions are left out, so each altitude stands in one place only."""
    items = [
        f'{{"type": "SimpleItem", "doJumpId": {number}, "command": {item.command:d}, "frame": {item.frame:d}, '
        f'"params": [{", ".join(spell_parameters(item, "null"))}], "autoContinue": true}}'
        for number, item in enumerate(mission.items, 1)
    ]
    polygons, circles, breach_return = [], [], ""
    for shape in fence_shapes(mission.fence):
        first = shape[0]
        start = f'{{"version": 1, "inclusion": {"true" if first.command in INCLUSIONS else "false"}'
        if first.command in POLYGONS:
            polygons.append(f'{start}, "polygon": {[list(corner.lat_lon) for corner in shape]}}}')
        elif first.command in CIRCLES:
            circles.append(f'{start}, "circle": {{"center": {list(first.lat_lon)}, "radius": {first.p1}}}}}')
        else:
            breach_return = f'\n    "breachReturn": {[*first.lat_lon, first.z]},'
    return f"""{{
  "fileType": "Plan",
  "version": 1,
  "groundStation": "Hoverlink",
  "mission": {{
    "version": 2,
    "firmwareType": 3,
    "vehicleType": 2,
    "plannedHomePosition": [{", ".join(spell_parameters(mission.rows[0], "0")[4:])}],
    "items": {_json_list(items)}
  }},
  "geoFence": {{
    "version": 2,{breach_return}
    "polygons": {_json_list(polygons)},
    "circles": {_json_list(circles)}
  }},
  "rallyPoints": {{"version": 2, "points": []}}
}}
"""


def _json_list(values: list[str]) -> str:
    return "[\n      " + ",\n      ".join(values) + "\n    ]" if values else "[]"


def parse_qgc_plan(document: Any) -> Mission:
    """The mission and fence in a parsed .plan file, of today's layout or the one with `coordinate`."""
    if not isinstance(document, dict) or document.get("fileType") != "Plan":
        raise InputError('it is JSON, but not a QGroundControl plan, which has "fileType": "Plan"')
    mission = _member(document, "mission", dict)
    for name, part, version in (("plan", document, 1), ("mission", mission, 2)):
        if part.get("version") != version:
            raise InputError(
                f"its {name} version is {part.get('version')!r:.20}, and only {version} is known; "
                "save it again in QGroundControl"
            )
    home = None
    if "plannedHomePosition" in mission:
        row = make_item(Command.WAYPOINT, 0, [0, 0, 0, 0, *_numbers(mission, "plannedHomePosition", 3)])
        home = GeoPoint(*row.lat_lon, row.sendable().z) if row.x or row.y else None
    rally = document.get("rallyPoints")
    has_rally = isinstance(rally, dict) and rally.get("points")
    warnings = (_RALLY_LEFT_OUT,) if has_rally else ()
    return Mission(home, _items(_member(mission, "items", list)), _fence(document), warnings, _autopilot(mission))


def _autopilot(mission: dict[str, Any]) -> str | None:
    kind = mission.get("firmwareType")
    if kind in (None, _GENERIC, _ARDUPILOT):
        return None
    return "PX4" if kind == _PX4 else "another autopilot"


def _items(entries: list[Any]) -> tuple[Item, ...]:
    items: list[Item] = []
    jump_ids: list[Any] = []
    for entry in _simple_entries(entries):
        if len(items) + 1 == MAX_ITEMS:
            raise InputError(f"it has more items than the {MAX_ITEMS} that MAVLink carries")
        try:
            items.append(_item(entry))
        except InputError as error:
            raise InputError(f"item {len(items) + 1}: {error}") from None
        jump_ids.append(entry.get("doJumpId"))
    numbers: dict[float, list[int]] = {}
    for number, jump_id in enumerate(jump_ids, 1):
        if isinstance(jump_id, int | float):
            numbers.setdefault(jump_id, []).append(number)
    for index, item in enumerate(items):
        if item.command == Command.DO_JUMP:
            targets = numbers.get(item.p1, [])
            if len(targets) != 1:
                raise InputError(f"item {index + 1} jumps to doJumpId {item.p1:g}, which {len(targets)} items have")
            items[index] = item._replace(p1=targets[0])
    return tuple(items)


def _simple_entries(entries: list[Any]) -> Iterator[Any]:
    for entry in entries:
        if not isinstance(entry, dict) or entry.get("type") != "ComplexItem":
            yield entry
        elif isinstance(scan := entry.get("TransectStyleComplexItem"), dict) and scan.get("Items"):
            yield from _member(scan, "Items", list)
        else:
            raise InputError(
                f"its {entry.get('complexItemType')!s:.40} pattern keeps no waypoints in the file; "
                "upload it with QGroundControl, which works them out"
            )


def _item(entry: Any) -> Item:
    if not isinstance(entry, dict):
        raise InputError("it is not an object")
    old_layout = "coordinate" in entry
    parameters = _numbers(entry, "params", 4 if old_layout else 7)
    if old_layout:
        parameters += _numbers(entry, "coordinate", 3)
    item = make_item(_number(entry.get("command"), "command"), _number(entry.get("frame"), "frame"), parameters)
    if item.command in FENCE_COMMANDS:
        raise InputError("it is part of a fence, which belongs in geoFence")
    # QGroundControl shows Altitude and other readers take params, so a hand edit of one makes two missions.
    shown = _number(entry.get("Altitude"), "Altitude")
    if entry.get("AltitudeMode") in (1, 2) and abs(shown - item.z) > 0.01:
        raise InputError(f"its Altitude is {shown:g} but the last of its params is {item.z:g}; make them the same")
    return item


def _fence(document: dict[str, Any]) -> tuple[Item, ...]:
    fence = _member(document, "geoFence", dict) if "geoFence" in document else {}
    if fence.get("version") != 2:
        if any(fence.get(key) for key in ("polygon", "polygons", "circles")):
            raise InputError("its fence is not version 2, so QGroundControl would drop it unseen; draw it again there")
        return ()
    items = []
    for polygon in _member(fence, "polygons", list) if "polygons" in fence else ():
        command, corners = _side(POLYGONS, polygon), _member(polygon, "polygon", list)
        if not corners:
            raise InputError("the fence has a polygon with no corners")
        items += [_fence_item(command, len(corners), corner) for corner in corners]
    for entry in _member(fence, "circles", list) if "circles" in fence else ():
        command, circle = _side(CIRCLES, entry), _member(entry, "circle", dict)
        items.append(_fence_item(command, _number(circle.get("radius"), "radius"), circle.get("center")))
    if "breachReturn" in fence:
        items.append(_fence_item(Command.FENCE_RETURN_POINT, 0, fence["breachReturn"]))
    fence_shapes(items)
    return tuple(items)


def _side(commands: tuple[Command, Command], shape: Any) -> Command:
    inclusion, exclusion = commands
    return inclusion if _member(shape, "inclusion", bool) else exclusion


def _fence_item(command: int, size: float, place: Any) -> Item:
    if not isinstance(place, list) or len(place) not in (2, 3) or None in place[:2]:
        raise InputError("a point of the fence is not [latitude, longitude]")
    lat, lon = (_number(value, "a point of the fence") for value in place[:2])
    return make_item(command, Frame.ABOVE_SEA, [size, 0, 0, 0, lat, lon, 0])


def _member(parent: Any, key: str, kind: type) -> Any:
    if not isinstance(parent, dict) or not isinstance(parent.get(key), kind):
        raise InputError(f'"{key}" is missing, or is not {_KINDS[kind]}')
    return parent[key]


def _numbers(parent: dict[str, Any], key: str, count: int) -> list[float]:
    values = _member(parent, key, list)
    if len(values) != count:
        raise InputError(f'"{key}" has {len(values)} values, and needs {count}')
    return [_number(value, key) for value in values]


def _number(value: Any, name: str) -> float:
    if value is None:
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e300:
        raise InputError(f"{name} holds {value!r:.30}, which is not a usable number")
    return float(value)
