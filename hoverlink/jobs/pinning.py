"""The stations that a job pins: those of a file or a table, or an earlier plan's with some of them moved."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from hoverlink.folder import reading
from planner.errors import InputError
from planner.flight import GivenStation
from planner.geodesy import GeoPoint, ground_distance_m
from planner.plan import Plan, Station
from planner.plan_file import FILE_NAME, load_plan
from planner.survey.stations import StationList, StationRow, read_stations
from planner.wording import option


def station_list(source: Any, **how: Any) -> StationList:
    """`how` are the keywords of `read_stations`. A plan, or its folder, stands for all of its stations."""
    if isinstance(source, str | PathLike) and Path(source, FILE_NAME).is_file():
        with reading(Path(source)):
            source = load_plan(Path(source))
    if isinstance(source, Plan):
        return StationList(tuple(_above_ground(station, source) for station in source.stations))
    if isinstance(source, list | tuple) and all(isinstance(each, Station | GivenStation) for each in source):
        return StationList.of([_pinned(each) if isinstance(each, Station) else each for each in source])
    return source if isinstance(source, StationList) else read_stations(source, **how)


def moved(plan: Plan, moves: Mapping[int, Sequence[float]]) -> StationList:
    """All of a plan's stations. One that is moved keeps its height above ground by default, and is aimed again."""
    rows, notes = list(station_list(plan).rows), []
    for number, (lat, lon, *height_m) in moves.items():
        if not 1 <= number <= len(rows):
            raise InputError(f"{option('move')} names station {number}, but the plan has {len(rows)}; see its uavs.csv")
        station, old = rows[number - 1].station, plan.stations[number - 1].pose.position
        was_m = station.position.alt_m
        new = GeoPoint(lat, lon, height_m[0] if height_m else was_m)
        rows[number - 1] = StationRow(replace(station, position=new, azimuth_deg=None, elevation_deg=None), "ground")
        back = f"{old.lat},{old.lon},{round(was_m, 2)}"
        notes.append(f"Station {number} of plan {plan.id} is moved {ground_distance_m(old, new):,.1f} m, from {back}.")
    return StationList(tuple(rows), " ".join(notes))


def _above_ground(station: Station, plan: Plan) -> StationRow:
    """As in uavs.csv, since another job may put the ground at another altitude."""
    at = station.pose.position
    height_m = at.alt_m - float(plan.site.ground_alt_m(plan.site.frame.to_map(at.lat, at.lon)))
    return StationRow(replace(_pinned(station), position=replace(at, alt_m=height_m)), "ground", at.alt_m)


def _pinned(station: Station) -> GivenStation:
    pose = station.pose
    return GivenStation(
        station.name or str(station.id), pose.position, pose.azimuth_deg, pose.elevation_deg, station.mast
    )
