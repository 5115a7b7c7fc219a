"""Tracks of `pair_plan` that are written out, and the verdict on them."""

from dataclasses import replace

import numpy as np

from flight_judge.recording import Track
from mavlink_bridge.link.gimbal import Mount
from sitl.flight.outcomes import Outcome, judge_outcomes
from tests.builders import FRAME
from tests.sitl.scenes import GROUND_M, expect, pair_plan

PLAN = pair_plan()
HOLD = expect(PLAN, PLAN.rota[0]).hold_items


def flown(number, *, leave_s=50, lands=(0, 0), step_s=0.25):
    """On station from 20 s, so at rest from 21 s; down 30 s after it leaves. Sortie 2's clock starts 6 s late."""
    flight = PLAN.rota[number - 1].flight
    pad, top, station = FRAME.map_points([flight.pad, flight.outbound[0].position, flight.station.position])
    corners = np.array([pad, top, station, station, top, pad + np.array([*lands, 0])]) - (0, 0, GROUND_M)
    time_s = np.arange(0, leave_s + 30 + step_s / 2, step_s)
    points = np.column_stack(
        [np.interp(time_s, [0, 10, 20, leave_s, leave_s + 10, leave_s + 30], k) for k in corners.T]
    )
    aims = np.tile([flight.station.azimuth_deg, flight.station.elevation_deg], (len(time_s), 1))
    poses = np.column_stack([*FRAME.from_map(points), points[:, 2], aims])
    item = np.where((time_s >= 20) & (time_s <= leave_s), HOLD[0], 1)
    return Track(time_s, poses, np.zeros(len(time_s)), item, leave_s + 30, True, (), Mount())


def during(track, from_s, until_s, *, by=(0, 0, 0), turn=(0, 0)):
    """The track moved east, north and up, and turned in azimuth and elevation, for a time."""
    poses, chosen = track.poses.copy(), (track.time_s >= from_s) & (track.time_s <= until_s)
    points = FRAME.to_map(*poses[chosen, :3].T) + by
    poses[chosen] = np.column_stack([*FRAME.from_map(points), points[:, 2], poses[chosen, 3:] + turn])
    return replace(track, poses=poses)


def only(track, kept):
    parts = {name: getattr(track, name)[kept] for name in ("time_s", "poses", "nose_up_deg", "item")}
    return replace(track, **parts)


def silent(track, after_s, until_s):
    return only(track, (track.time_s <= after_s) | (track.time_s >= until_s))


def verdict(first=None, second=None, *, plan=PLAN, wind=None, sortie=None, **tables):
    """The window is from 27 to 50 s."""
    plan = replace(plan, settings=replace(plan.settings, **tables))
    sorties = [expect(plan, each) for each in plan.rota]
    sorties[0] = replace(sorties[0], **sortie or {})
    outcomes = [Outcome("ArduCopter 4.7.0", track) for track in (first or flown(1), second or flown(2))]
    return judge_outcomes(plan, dict(zip(sorties, outcomes, strict=True)), wind)


def told(findings):
    """Each finding's code, with the ids of its subject."""
    return [(each.code, *(each.subject.ids if each.subject else ())) for each in findings]


def fails_only_on(code, judged):
    return not judged.passed and {fault.code for fault in judged.faults} == {code}


def warns(code, judged):
    return any(warning.code == code for warning in judged.warnings)
