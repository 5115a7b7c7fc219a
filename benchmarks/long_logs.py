"""`hoverlink review` on one long hover, with ten poses a second among 100 MB an hour of other records."""

import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np

import hoverlink
from benchmarks.command import metered
from benchmarks.log_files import MadeFlight, write_dataflash, write_tlog
from benchmarks.scenarios import on_the_ground
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.interpret import interpret
from planner.vehicle.timing import timeline

_USERS = 20
_IMU_RECORDS, _OTHER_PACKETS = 48, 55  # to each pose
_AUTO = 3


def print_reviews(hours: int) -> None:
    """The longer log is the hour's over and over, as if the aircraft had been restarted between."""
    print("| log | MB | hours of hover found | seconds | processor seconds | MiB |\n" + "| --- " * 6 + "|", flush=True)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        flight = _planned_flight(folder / "plan")
        hour = write_dataflash(folder / "hour.bin", [flight], "4.7.0", _IMU_RECORDS)
        _print_row(hour, "--plan", "plan")
        _print_row(write_tlog(folder / "hour.tlog", [(1, flight)], others=_OTHER_PACKETS), "--plan", "plan")
        _print_row(hour)
        with (folder / "day.bin").open("wb") as day:
            day.writelines([hour.read_bytes()] * hours)
        _print_row(folder / "day.bin")


def _print_row(log: Path, *options: str) -> None:
    words = [sys.executable, "-m", "hoverlink", "review", log.name, "--json", *options]
    output, seconds, processor_s, mebibytes = metered(words, log.parent)
    hover_h = sum(hover["seconds"] for hover in json.loads(output)["logs"][0]["hovers"]) / 3600
    figures = f"{log.stat().st_size / 1e6:,.0f} | {hover_h:.1f} | {seconds:.0f} | {processor_s:.0f} | {mebibytes:,.0f}"
    print(f"| {' '.join([log.name, *options])} | {figures} |", flush=True)


def _planned_flight(folder: Path) -> MadeFlight:
    """Plans one station, and keeps to the plan within a sway of 0.3 m and 1 degree."""
    settings = hoverlink.Settings(
        vehicle=hoverlink.Vehicle(endurance_min=math.inf), mission=hoverlink.Mission(service_min=60)
    )
    plan = hoverlink.plan(on_the_ground(_USERS, 10, 0), folder, settings=settings, max_uavs=1)
    flight = plan.rota[0].flight
    mission, times, frame = compose_mission(flight), timeline(flight), plan.site.frame
    out = [flight.pad, *(corner.position for corner in flight.outbound), flight.station.position]
    back = [flight.station.position, *(corner.position for corner in flight.inbound), flight.pad]
    corners_s = [
        *np.linspace(times.takeoff_s, times.arrive_s, len(out)),
        *np.linspace(times.leave_s, times.land_s, len(back)),
    ]
    time_s = np.arange(times.takeoff_s - 5, times.land_s + 5, 0.1)
    holds = (time_s >= times.arrive_s) & (time_s <= times.leave_s)
    sway = holds * np.sin(time_s / 2)
    points = np.column_stack([np.interp(time_s, corners_s, each) for each in frame.map_points(out + back).T])
    points[:, 0] += 0.3 * sway
    aims = flight.station.azimuth_deg + sway, np.full(len(time_s), flight.station.elevation_deg)
    poses = np.column_stack([*frame.from_map(points), points[:, 2], *aims])
    hold_item = interpret(mission, flight, settings.vehicle).hold_items[0]
    items = np.where(holds, hold_item, np.where(time_s > times.leave_s, len(mission.items), 1))
    return MadeFlight(time_s + 100, poses, np.full(len(time_s), _AUTO), items, 1.9e9, mission, lasts_min=1e4)
