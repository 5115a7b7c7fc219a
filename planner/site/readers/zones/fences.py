"""Autopilots' fences: in a QGroundControl plan, as a list of mission items, or as a bare list of corners."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from planner.errors import InputError
from planner.site.readers.outlines import Outline, coordinates, require_degrees

# MAVLink's MAV_CMD_NAV_FENCE_* commands, and whether each is an inclusion.
_RETURN_POINT = 5000
_POLYGONS = {5001: True, 5002: False}
_CIRCLES = {5003: True, 5004: False}
_CORNER = re.compile(r"\s*(-?\d+(?:[.,]\d+)?)(?:[\s;]+|,\s+|,(?=-?\d+\.))(-?\d+(?:[.,]\d+)?)[\s;,]*")


def plan_fence(fence: Any, path: Path) -> list[Outline]:
    try:
        # The first version of the format has one polygon, to stay inside.
        polygons = [{"polygon": fence["polygon"], "inclusion": True}] if fence.get("polygon") else []
        outlines = [
            Outline(f"polygon {n}", {"inclusion": item.get("inclusion")}, [[coordinates(item["polygon"])[:, ::-1]]])
            for n, item in enumerate(polygons + fence.get("polygons", []), 1)
        ]
        for n, item in enumerate(fence.get("circles", []), 1):
            properties = {"inclusion": item.get("inclusion"), "radius_m": item["circle"]["radius"]}
            outlines.append(Outline(f"circle {n}", properties, [], [coordinates([item["circle"]["center"]])[:, ::-1]]))
    except (TypeError, ValueError, KeyError, AttributeError, OverflowError):
        raise InputError(f"{path} has a damaged fence; save it again from QGroundControl") from None
    if not outlines:
        raise InputError(f"{path} has no fence; draw one under Fence in QGroundControl's plan view")
    return require_degrees(outlines, path)


def item_fence(text: str, path: Path) -> list[Outline]:
    """A "QGC WPL 110" file of fence items, as Hoverlink and Mission Planner write it."""
    outlines: list[Outline] = []
    corners: list[tuple[float, float]] = []
    started = 0, 0.0, 0.0
    for row, (line, content) in enumerate(_lines(text)[1:]):
        try:
            _, _, _, command, size, _, _, _, lat, lon, _, _ = map(float, re.split(r"[\s,;]+", content.strip(",;")))
        except ValueError:
            raise InputError(f"{path}: line {line} is not a fence item of 12 numbers; save the fence again") from None
        if corners and (command, size) != started[1:]:
            break
        if command in _POLYGONS:
            started = started if corners else (line, command, size)
            corners.append((lon, lat))
            if len(corners) == size:
                properties = {"inclusion": _POLYGONS[int(command)]}
                outlines.append(Outline(f"the polygon at line {started[0]}", properties, [[np.array(corners)]]))
                corners = []
        elif command in _CIRCLES:
            circle = {"inclusion": _CIRCLES[int(command)], "radius_m": size}
            outlines.append(Outline(f"the circle at line {line}", circle, [], [np.array([[lon, lat]])]))
        elif command != _RETURN_POINT and (row, command) != (0, 16):  # some programs put home first even in a fence
            raise InputError(
                f"{path}: line {line} has command {command:g}, which is no polygon or circle of a fence; "
                "give the fence's own file, not a mission or rally points"
            )
    if corners:
        raise InputError(
            f"{path}: the polygon at line {started[0]} has {len(corners)} of its {started[2]:g} corners; "
            "save the fence again"
        )
    return require_degrees(outlines, path)


def corner_list(text: str, path: Path) -> list[Outline] | None:
    """Mission Planner's .poly: a latitude and a longitude to each line. None if the text is something else."""
    lines = _lines(text)
    if not lines or not _CORNER.fullmatch(lines[0][1]):
        return None
    corners = []
    for line, content in lines:
        if not (corner := _CORNER.fullmatch(content)):
            raise InputError(f"{path}: line {line} is not a latitude and a longitude; repair or remove it")
        corners.append([float(number.replace(",", ".")) for number in corner.group(2, 1)])
    if len(corners) > 4 and corners[0] != corners[1] == corners[-1]:
        del corners[0]  # ArduPilot's old fence files begin with the point to return to
    return require_degrees([Outline("its polygon", {}, [[np.array(corners)]])], path)


def _lines(text: str) -> list[tuple[int, str]]:
    """Those that are neither blank nor comments, by number."""
    stripped = (line.partition("#")[0].strip() for line in text.split("\n"))
    return [(number, line) for number, line in enumerate(stripped, 1) if line.strip(",;")]
