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
_IMU_RECORDS, _OTHER_PACKETS = 49, 63  # to each pose
_AUTO = 3


def print_reviews(hours: int) -> None:
    print("| log | MB | with a plan | hover found (s) | seconds | MiB |\n| --- | --- | --- | --- | --- | --- |")
    for length_h in (0.01, 1, hours):  # the first is not shown, and pays for any compiling
        with tempfile.TemporaryDirectory() as name:
            flight = _planned_flight(Path(name, "plan"), length_h)
            for suffix in ("bin", "tlog"):
                path = Path(name, f"log.{suffix}")
                if suffix == "bin":
                    write_dataflash(path, [flight], "4.7.0", _IMU_RECORDS)
                else:
                    write_tlog(path, [(1, flight)], others=_OTHER_PACKETS)
                for options in ([], ["--plan", "plan"]):
                    words = [sys.executable, "-m", "hoverlink", "review", path.name, "--json", *options]
                    output, seconds, mebibytes = metered(words, path.parent)
                    hover_s = max(hover["seconds"] for hover in json.loads(output)["logs"][0]["hovers"])
                    what = f"{length_h} h .{suffix} | {path.stat().st_size / 1e6:,.0f} | {'yes' if options else 'no'}"
                    if length_h >= 1:
                        print(f"| {what} | {hover_s:,.0f} | {seconds:.1f} | {mebibytes:,.0f} |", flush=True)
                path.unlink()


def _planned_flight(folder: Path, length_h: float) -> MadeFlight:
    """Plans one station, and keeps to the plan within a sway of 0.3 m and 1 degree."""
    settings = hoverlink.Settings(
        vehicle=hoverlink.Vehicle(endurance_min=math.inf), mission=hoverlink.Mission(service_min=60 * length_h)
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
