"""Which users each UAV covers at this moment, from live telemetry."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hoverlink.cli import terminal
from mavlink_bridge.link.channel import Channel
from mavlink_bridge.link.peer import is_autopilot_heartbeat
from mavlink_bridge.link.queries import request_message
from mavlink_bridge.link.telemetry import POSE_MESSAGES, PoseTracker
from planner.arrays import Floats
from planner.coverage import judge_links
from planner.errors import InputError
from planner.plan import Plan, Uav

_LISTEN_S = 4.0
_NAMES_SHOWN = 12


@dataclass(frozen=True, slots=True)
class LiveCoverage:
    """`held` and `lost` divide the UAV's own users. `others` are not its own, but are in its beam."""

    uav: int
    sysid: int
    state: str
    held: tuple[str, ...]
    lost: tuple[str, ...]
    others: tuple[str, ...] = ()


def live_coverage(channel: Channel, plan: Plan, systems: Mapping[int, int]) -> list[LiveCoverage]:
    """Judge each UAV of `systems`, which maps them to system ids, by the telemetry of the next few seconds."""
    fleet = {uav.id: uav for uav in plan.uavs}
    if unknown := systems.keys() - fleet.keys():
        raise InputError(f"the plan has no UAV {min(unknown)}")
    poses = _listen(channel, {system: fleet[number].flight.pad.alt_m for number, system in systems.items()})
    return [_judge(plan, fleet[number], system, poses) for number, system in sorted(systems.items())]


def say_coverage(fleet: Sequence[LiveCoverage], plan: Plan) -> None:
    terminal.say_table(
        ("UAV", "system", "state", "holds", "covers now", "not covered"),
        [
            (
                u.uav,
                u.sysid,
                u.state,
                f"{len(u.held)} of {len(u.held + u.lost)}",
                _names(u.held + u.others),
                _names(u.lost),
            )
            for u in fleet
        ],
    )
    covered = {user for uav in fleet for user in (*uav.held, *uav.others)}
    terminal.say(f"{len(covered)} of {len(plan.users)} users are covered now.")


def _listen(channel: Channel, pad_alts_m: Mapping[int, float]) -> dict[int, Floats | None]:
    """The pose of each system that is heard; None where a part of it is missing."""
    trackers = {system: PoseTracker() for system in pad_alts_m}
    poses: dict[int, Floats | None] = {}
    deadline = time.monotonic() + _LISTEN_S
    while (left_s := deadline - time.monotonic()) > 0 and any(poses.get(system) is None for system in trackers):
        message = channel.receive(left_s)
        if not message or (system := message.get_srcSystem()) not in trackers or poses.get(system) is not None:
            continue
        # A real vehicle has no SIM_STATE, and a rehearsal should show what it would show.
        if message.get_type() != "SIM_STATE":
            trackers[system].feed(message)
        if is_autopilot_heartbeat(message):
            poses[system] = None
            for message_id in POSE_MESSAGES:
                channel.send(request_message(system, message.get_srcComponent(), message_id))
        elif message.get_msgId() in POSE_MESSAGES:
            poses[system] = trackers[system].pose(pad_alts_m[system])
    return poses


def _judge(plan: Plan, uav: Uav, system: int, poses: Mapping[int, Floats | None]) -> LiveCoverage:
    pose = poses.get(system)
    if pose is None:
        state = "no position or gimbal angle" if system in poses else "not heard"
        return LiveCoverage(uav.id, system, state, (), uav.users)
    users, frame, station = plan.users, plan.site.frame, uav.station.position
    links = judge_links(pose, np.arange(len(users)), users, plan.site, plan.settings, measured=True)
    covered = dict.fromkeys(users.ids[row] for row in np.flatnonzero(links.covered))
    off_m = np.linalg.norm(frame.to_enu(*pose[:3]) - frame.to_enu(station.lat, station.lon, station.alt_m))
    state = "on station" if off_m <= max(plan.settings.vehicle.position_error_m, 1) else f"{off_m:.0f} m from station"
    held, lost = (tuple(user for user in uav.users if (user in covered) == wanted) for wanted in (True, False))
    own = set(uav.users)
    return LiveCoverage(uav.id, system, state, held, lost, tuple(user for user in covered if user not in own))


def _names(users: Sequence[str]) -> str:
    more = f" and {len(users) - _NAMES_SHOWN} more" if len(users) > _NAMES_SHOWN else ""
    return (", ".join(users[:_NAMES_SHOWN]) or "-") + more
