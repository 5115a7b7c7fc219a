"""Who is served at measured poses, by the planner's own definition."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from mavlink_bridge.link.gimbal import Mount
from planner.arrays import Floats
from planner.coverage import pose_rows
from planner.findings import Finding, about
from planner.network import Service
from planner.plan import Plan, Station


def is_network(plan: Plan) -> bool:
    """Whether one station's service can depend on where another's aircraft is."""
    return bool(plan.gateways) or any(station.channel for station in plan.stations)


def service_at(plan: Plan, stations: Sequence[Station], poses: Mapping[int, Floats], moments: int = 1) -> Service:
    """`poses` has, by station, a row for each moment, with NaN for what is not known. One left out stands as planned.

    Links run moment by moment. Moments are judged as one fleet, so a network must be given them one at a time.
    """
    rows = np.tile(pose_rows([station.pose for station in stations]), (moments, 1, 1))
    for column, station in enumerate(stations):
        if station.id in poses:
            rows[:, column] = poses[station.id]
    return replace(plan, stations=tuple(stations) * moments).service_at(rows.reshape(-1, 5), measured=True)


def unserved_users(plan: Plan, poses: Mapping[int, Floats]) -> dict[str, Finding]:
    """Why each planned user is not served at one moment, worded to follow the user's id."""
    service = service_at(plan, plan.stations, poses)
    missed = np.flatnonzero(~service.served).tolist()
    return {plan.users.ids[service.rows[link]]: why for link in missed if (why := service.why_not(link))}


def masts_unseen(masts: Sequence[Station]) -> list[Finding]:
    """A mast sends no telemetry, but its users count."""
    if not masts:
        return []
    subject = about("station", *(mast.id for mast in masts))
    return [
        Finding(
            "masts-unseen", f"{subject}: a mast is TAKEN to stand and point as planned; that is not checked", subject
        )
    ]


def gimbal_doubts(mounts: Mapping[int, Mount]) -> list[Finding]:
    """Why the beams of some aircraft, by their numbers, may not be where their poses have them."""
    doubted: dict[str, list[int]] = {}
    for aircraft, mount in mounts.items():
        if mount.doubt:
            doubted.setdefault(mount.doubt, []).append(aircraft)
    subjects = {doubt: about("aircraft", *numbers) for doubt, numbers in doubted.items()}
    return [Finding("gimbal-doubt", f"{subject}: {doubt}", subject) for doubt, subject in subjects.items()]
