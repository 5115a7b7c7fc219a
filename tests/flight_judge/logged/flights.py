"""Flights that keep to a plan or hover by hand, for `benchmarks.log_files` to write."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from benchmarks.log_files import MadeFlight
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.timed_start import leaving_at
from planner.vehicle.timing import timeline
from tests.builders import FRAME
from tests.sitl.scenes import GROUND_M, expect

ZERO = datetime(2031, 5, 4, 23, 59, 58, tzinfo=UTC)  # so that a later start falls on the next day
AUTO, LOITER, SMART_RTL = mav.COPTER_MODE_AUTO, mav.COPTER_MODE_LOITER, mav.COPTER_MODE_SMART_RTL
_BOOT_S = 100.0


def made(plan, number, *, late_s=0, timed=True, returns_s=None, zero=ZERO, step_s=0.25, off=(0, 0, 0), **changes):
    """A sortie, armed 8 s before its start. It is `off` its place throughout. Its own clock is right to the second."""
    sortie = plan.rota[number - 1]
    flight, times = sortie.flight, timeline(sortie.flight)
    out_s, back_s = times.arrive_s - times.takeoff_s, times.land_s - times.leave_s
    leave_s = times.leave_s - times.takeoff_s if returns_s is None else returns_s - flight.start_s - late_s
    time_s = np.arange(-8, leave_s + back_s + 3, step_s)
    pad, top, station = FRAME.map_points([flight.pad, flight.outbound[0].position, flight.station.position])
    corners_s = [0, out_s * 0.6, out_s, leave_s, leave_s + back_s * 0.2, leave_s + back_s]
    points = np.column_stack(
        [np.interp(time_s, corners_s, k) for k in np.transpose([pad, top, station, station, top, pad])]
    )
    aims = np.tile([flight.station.azimuth_deg, flight.station.elevation_deg], (len(time_s), 1))
    mission, hold = compose_mission(flight), expect(plan, sortie).hold_items[0]
    stages = [time_s < 0, time_s < out_s * 0.6, time_s < out_s, time_s <= leave_s]
    items = np.select(stages, [0, 1, 3, hold], len(mission.items)) + timed
    modes = np.where((time_s < 0) & (not timed), LOITER, AUTO)
    modes[(time_s > leave_s) & (returns_s is not None)] = SMART_RTL
    starts = zero + timedelta(seconds=flight.start_s + late_s)
    points += off
    poses = np.column_stack([*FRAME.from_map(points), points[:, 2], aims])
    mission = leaving_at(mission, starts) if timed else mission
    return replace(MadeFlight(_BOOT_S + time_s, poses, modes, items, starts.timestamp() - _BOOT_S, mission), **changes)


def hovering(stray=lambda time_s: (0, 0, 0, 0), seconds=60, *, mode=LOITER, boot_s=_BOOT_S, **changes):
    """Up to 20 m, where it strays east, north, up and in heading by a function of time; and down again."""
    time_s = np.arange(-12, seconds + 12, 0.2)
    height_m = np.interp(time_s, [-10, 0, seconds, seconds + 10], [0, 20, 20, 0])
    strays = np.column_stack(np.broadcast_arrays(*stray(time_s.clip(0, seconds)), time_s))[:, :4]
    points = strays[:, :3] * (height_m[:, None] / 20) + np.outer(GROUND_M + height_m, [0, 0, 1])
    poses = np.column_stack([*FRAME.from_map(points), points[:, 2], 359 + strays[:, 3], np.full(len(time_s), -45)])
    same = np.ones(len(time_s), dtype=int)
    return replace(MadeFlight(boot_s + time_s, poses, mode * same, 0 * same, ZERO.timestamp() - 9000), **changes)


def without(flight, from_s, until_s):
    """Less its rows between two times since its start."""
    kept = (flight.boot_s <= _BOOT_S + from_s) | (flight.boot_s >= _BOOT_S + until_s)
    return replace(flight, **{name: getattr(flight, name)[kept] for name in ("boot_s", "poses", "modes", "items")})


def keep(path, from_share, until_share):
    """Cut a file down to a share of its bytes."""
    data = path.read_bytes()
    path.write_bytes(data[round(from_share * len(data)) : round(until_share * len(data)) | 1])
    return path
