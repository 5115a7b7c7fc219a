"""Giving each vehicle its own mission: who gets what, the checks, and a result for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from mavlink_bridge.link.channel import Channel
from mavlink_bridge.link.peer import Peer, find_vehicles
from mavlink_bridge.link.queries import read_home_row
from mavlink_bridge.mission.items import Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.upload.backup import DeliveryError, as_mission, deliver, read_lists, save_backup
from mavlink_bridge.upload.file_checks import doubts_at
from mavlink_bridge.upload.preflight import check_state, check_vehicle
from planner.errors import InputError, LinkError
from planner.flight import Flight
from planner.plan import Plan, Uav
from planner.progress import Progress

Status = Literal["uploaded", "refused", "failed"]


@dataclass(frozen=True)
class Consignment:
    """A mission and the system that it is for; None for the only vehicle there is."""

    mission: Mission
    system: int | None
    part: tuple[Plan, Uav, Flight] | None = None
    """Its place in a plan, if it has one, and the flight that it now makes."""

    @property
    def uav_id(self) -> int | None:
        return self.part[1].id if self.part else None


@dataclass(frozen=True, slots=True)
class VehicleUpload:
    """What became of one vehicle: "refused" by a check before anything was sent, or "failed" on the link."""

    uav: int | None
    sysid: int
    link: str | None
    status: Status
    holds: str
    """What is on the vehicle now."""
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    parameters_to_set: dict[str, float] = field(default_factory=dict)
    backup: Path | None = None
    """What it held before, unless that was nothing."""
    intact: bool = True
    """False if a failed upload could not be undone, and the vehicle must not fly."""
    start_s: int | None = None
    """When to start the new mission, on the fleet's clock. None if there is none, or no fleet to keep time with."""
    start_tolerance_s: float | None = None
    """How early or late that start may be."""


def dispatch(
    channels: Sequence[Channel], consignments: Sequence[Consignment], *, force: bool, backups: Path, progress: Progress
) -> tuple[VehicleUpload, ...]:
    """Serve the vehicles one after another, since they may share a radio. One's failure does not stop the rest."""
    progress("Listening for vehicles", None)
    peers = find_vehicles(channels, [c.system for c in consignments if c.system])
    chosen = [choose_vehicle(peers, consignment.system, "--uav") for consignment in consignments]
    results: list[VehicleUpload] = []
    for consignment, peer in zip(consignments, chosen, strict=True):
        if peer is None:
            results.append(_unheard(consignment, peers))
            continue
        try:
            results.append(_serve(peer, consignment, force, backups, progress))
        except KeyboardInterrupt as interrupt:
            for done in results:
                interrupt.add_note(f"vehicle {done.sysid}: {done.holds}")
            raise
    return tuple(results)


def choose_vehicle(peers: Sequence[Peer], system: int | None, option: str) -> Peer | None:
    """The vehicle with a system id, or the only one. None if it was not heard."""
    matches = [peer for peer in peers if system in (None, peer.system)]
    if len({peer.system for peer in matches}) > 1:
        raise InputError(f"vehicles {_systems(matches)} all answer; choose one with {option}")
    if len(matches) > 1:
        raise InputError(
            f"system {matches[0].system} answers on both {matches[0].channel.name} and {matches[1].channel.name}; "
            "give each vehicle its own system id, or use one link at a time"
        )
    return matches[0] if matches else None


def _systems(peers: Sequence[Peer]) -> str:
    return ", ".join(str(system) for system in sorted({peer.system for peer in peers}))


def _unheard(consignment: Consignment, peers: Sequence[Peer]) -> VehicleUpload:
    problem = f"it was not heard, only system {_systems(peers)}"
    if consignment.uav_id:
        problem += f"; if it has another system id, write --uav {consignment.uav_id}=SYSID"
    return VehicleUpload(consignment.uav_id, consignment.system or 0, None, "failed", "nothing was sent", (problem,))


def _serve(peer: Peer, consignment: Consignment, force: bool, backups: Path, progress: Progress) -> VehicleUpload:
    mission, backup = consignment.mission, None
    warnings: list[str] = []
    to_set: dict[str, float] = {}

    def result(status: Status, holds: str, *problems: str, intact: bool = True) -> VehicleUpload:
        who = consignment.uav_id, peer.system, peer.channel.name
        return VehicleUpload(*who, status, holds, problems, tuple(warnings), to_set, backup, intact)

    try:
        peer.catch_up()
        # A vehicle in flight needs its radio for other things than a download.
        if (faults := check_state(peer, needs_copter=bool(consignment.part)).faults) and not force:
            return result("refused", "nothing was sent", *faults)
        lists = read_lists(peer, progress, needs_fence=bool(mission.fence))
        held = as_mission(lists, peer)
        progress(f"Checking vehicle {peer.system}", None)
        if consignment.part:
            plan, uav, flight = consignment.part
            found = check_vehicle(peer, plan, uav, mission, flight, held.fence)
        else:
            found = check_state(peer, needs_copter=False)
            if mission.items and peer.is_ardupilot and (home := held.home or read_home_row(peer)):
                found.warnings += doubts_at(home, mission)
        warnings += found.warnings
        to_set |= found.to_set
        if found.faults and not force:
            return result("refused", "nothing was sent", *found.faults)
        warnings += [f"overridden: {fault}" for fault in found.faults]
        if Kind.FENCE not in lists:
            warnings.append("its fence, if it has one, cannot be read over this link, and was not checked")
        elif held.fence and not mission.fence:
            warnings.append("it keeps the fence that it had, as the new mission has none")
        elif held.fence and first_difference(held.fence, mission.fence):
            warnings.append("the new fence takes the place of another that it had")
        backup = save_backup(held, peer.system, backups)
        deliver(peer, mission, lists, progress)
    except DeliveryError as error:
        return result("failed", error.holds, str(error), intact=error.restored)
    except LinkError as error:
        return result("failed", "nothing was sent", str(error))
    except InputError as error:
        return result("refused", "nothing was sent", str(error))
    except KeyboardInterrupt as interrupt:
        if backup:
            interrupt.add_note(f"vehicle {peer.system}: what it held is saved in {backup}")
        raise
    parts = [f"{len(mission.items)} items"] * bool(mission.items)
    parts += [f"a fence of {len(mission.fence)} points"] * bool(mission.fence)
    done = result("uploaded", f"{' and '.join(parts)}, read back and equal")
    if consignment.part and len(plan.uavs) > 1:
        return replace(done, start_s=flight.start_s, start_tolerance_s=plan.settings.mission.start_tolerance_s)
    return done
