"""Giving each vehicle its own mission: who gets what, the checks, and a result for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from mavlink_bridge.link.channel import Channel
from mavlink_bridge.link.peer import Peer, find_vehicles
from mavlink_bridge.link.queries import Clock, read_home_row
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.upload.backup import DeliveryError, Lists, as_mission, deliver, read_lists, save_backup
from mavlink_bridge.upload.checks.clock import TIME_TO_ARM
from mavlink_bridge.upload.checks.inspection import Assignment, Preflight
from mavlink_bridge.upload.file_checks import doubts_at
from mavlink_bridge.upload.held_start import Fleet, HeldStart, read_held_start
from mavlink_bridge.upload.preflight import check_state, check_vehicle
from mavlink_bridge.upload.turns import out_of_turn, way_to_one_clock
from planner.errors import CheckError, InputError, LinkError
from planner.progress import Progress
from planner.wording import counted

Status = Literal["uploaded", "refused", "failed"]


@dataclass(frozen=True)
class Consignment:
    """A mission and the system that it is for; None for the only vehicle there is."""

    mission: Mission
    system: int | None
    part: Assignment | None = None
    """Its place in a plan, if it has one."""
    fleet: Fleet = field(default_factory=dict)
    """Every flight of that plan, whether it is being loaded or not."""
    rival_clock: str | None = None
    """Another clock that the plan's aircraft were put on, and the cure. It stands unless all are reloaded."""

    @property
    def uav_id(self) -> int | None:
        return self.part.uav_id if self.part else None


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
    start_at: datetime | None = None
    """For a start on the clock, when the fleet's clock reads 0."""
    leaves_at: datetime | None = None
    """When it takes off by itself, if it has been given such a mission and is armed and in Auto by then."""
    plan_id: str | None = None
    sortie: int | None = None
    """With relief, the sortie that it was to be given."""
    next_sortie: int | None = None
    """The one that it flies after that, if any."""
    next_start_s: int | None = None


def dispatch(
    channels: Sequence[Channel], consignments: Sequence[Consignment], *, force: bool, backups: Path, progress: Progress
) -> tuple[VehicleUpload, ...]:
    """Serve the vehicles one after another, since they may share a radio. One's failure does not stop the rest."""
    progress("Listening for vehicles", None)
    wanted = [c.system for c in consignments if c.system]
    peers = find_vehicles(channels, wanted, roll_call=len(_aircraft(consignments[0].fleet)) > len(consignments))
    chosen = [choose_vehicle(peers, consignment.system, "--uav") for consignment in consignments]
    visits = [_Visit(consignment, force, backups, progress) for consignment in consignments]
    _guard_fleet_clock(peers, visits, force)
    results: list[VehicleUpload] = []
    fleet_clock: Clock | None = None
    for visit, peer in zip(visits, chosen, strict=True):
        try:
            results.append(visit.serve(peer, fleet_clock) if peer else visit.unheard(peers))
        except KeyboardInterrupt as interrupt:
            for done in results:
                interrupt.add_note(f"vehicle {done.sysid}: {done.holds}")
            raise
        if results[-1].status == "uploaded":
            fleet_clock = fleet_clock or visit.found.clock
    return tuple(_with_time_left(result, visit.found.clock) for result, visit in zip(results, visits, strict=True))


def _guard_fleet_clock(peers: Sequence[Peer], visits: Sequence["_Visit"], force: bool) -> None:
    """Stop if the upload would leave a vehicle of the plan to take off on another clock than the rest."""
    first = visits[0]
    fleet, part = first.consignment.fleet, first.consignment.part
    if not part or len(fleet) < 2:
        return
    by_system = {visit.consignment.system: visit for visit in visits}
    left_out = _aircraft(fleet) - {visit.consignment.uav_id for visit in visits}
    to_load = by_system.keys() & {peer.system for peer in peers}
    astray: list[tuple[HeldStart, list[str]]] = []  # each with what keeps it from being reloaded
    for peer in peers:
        visit = by_system.get(peer.system)
        uav = visit.consignment.uav_id if visit else peer.system if peer.system in left_out else None
        first.progress(f"Reading the start time of vehicle {peer.system}", None)
        try:
            held = read_held_start(peer, fleet, uav, part.start_at)
        except LinkError as error:
            first.notes.append(f"vehicle {peer.system} may hold a start on another clock, and was not read: {error}")
            continue
        if visit:
            visit.held_start = held
        if not held or part.start_at in held.clocks:
            continue
        if visit and part.joins:
            astray.append((held, []))  # it may be the only witness of the clock that the others fly by
        elif held.stage == "past":
            continue
        elif not visit:
            astray.append((held, []))
        elif not force and (obstacles := visit.obstacles(peer)):
            to_load.discard(peer.system)
            astray.append((held, obstacles))
    splits = [
        (str(held) if part.sortie else f"{held}; {held.cure}")
        + (f". It cannot be reloaded now: {'; '.join(obstacles)}" if obstacles else "")
        for held, obstacles in astray
    ]
    if part.sortie and astray:
        splits.append(way_to_one_clock([held for held, _ in astray]))
    elif first.consignment.rival_clock and len(to_load) < len(_aircraft(fleet)):
        splits.append(first.consignment.rival_clock)
    if splits and to_load and not force:
        lines = "".join(f"\n  {split}" for split in splits)
        raise CheckError(f"the fleet would be on two clocks, so nothing was sent (--force overrides this):{lines}")
    if force:
        first.notes += [f"overridden: the fleet is on two clocks: {split}" for split in splits]


def _aircraft(fleet: Fleet) -> set[int]:
    return {each.uav.aircraft for each in fleet.values()}


def _with_time_left(result: VehicleUpload, clock: Clock | None) -> VehicleUpload:
    """Serving the other vehicles may have used up the time in which this one was to be armed."""
    if not result.leaves_at or not clock:
        return result
    now = datetime.now(UTC) + timedelta(seconds=clock.ahead_s)
    if result.leaves_at - now >= TIME_TO_ARM:
        return result
    late = "under a minute is now left to arm it; upload to the whole fleet again with a later --start-at"
    if result.sortie and result.start_at and result.start_at <= now:
        late = "under a minute is now left to arm it; if it is not waiting in Auto by its time, do not launch it"
    return replace(result, warnings=(*result.warnings, late))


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


@dataclass
class _Visit:
    """One vehicle's turn: check it, save what it holds, and send it the new mission."""

    consignment: Consignment
    force: bool
    backups: Path
    progress: Progress
    found: Preflight = field(default_factory=Preflight)
    backup: Path | None = None
    held_start: HeldStart | None = None
    notes: list[str] = field(default_factory=list)
    """Warnings from before its turn."""

    def obstacles(self, peer: Peer) -> list[str]:
        """What would keep it from being loaded now. Nothing is sent."""
        try:
            peer.catch_up()
            if faults := check_state(peer, needs_copter=True).faults:
                return faults
            lists = read_lists(peer, self.progress, needs_fence=bool(self.consignment.mission.fence))
            return self._check(peer, as_mission(lists, peer), None).faults
        except (InputError, LinkError) as error:
            return [str(error)]

    def unheard(self, peers: Sequence[Peer]) -> VehicleUpload:
        problem = f"it was not heard, only system {_systems(peers)}"
        if uav := self.consignment.uav_id:
            problem += f"; if it has another system id, write --uav {uav}=SYSID"
        return self._result(None, "failed", problem)

    def serve(self, peer: Peer, fleet_clock: Clock | None) -> VehicleUpload:
        try:
            return self._check_and_send(peer, fleet_clock)
        except DeliveryError as error:
            return replace(self._result(peer, "failed", str(error)), holds=error.holds, intact=error.restored)
        except LinkError as error:
            return self._result(peer, "failed", str(error))
        except InputError as error:
            return self._result(peer, "refused", str(error))
        except KeyboardInterrupt as interrupt:
            if self.backup:
                interrupt.add_note(f"vehicle {peer.system}: what it held is saved in {self.backup}")
            raise

    def _check_and_send(self, peer: Peer, fleet_clock: Clock | None) -> VehicleUpload:
        mission = self.consignment.mission
        peer.catch_up()
        # A vehicle in flight needs its radio for other things than a download.
        if (faults := check_state(peer, needs_copter=bool(self.consignment.part)).faults) and not self.force:
            # To disarm it, as those faults advise, would call off a sortie that it has yet to fly.
            too_early = self.consignment.part and out_of_turn(self.consignment.part, self.held_start)
            return self._result(peer, "refused", *([too_early] if too_early else faults))
        lists = read_lists(peer, self.progress, needs_fence=bool(mission.fence))
        held = as_mission(lists, peer)
        self.progress(f"Checking vehicle {peer.system}", None)
        self.found = self._check(peer, held, fleet_clock)
        if self.found.faults and not self.force:
            return self._result(peer, "refused", *self.found.faults)
        self.found.warnings += [f"overridden: {fault}" for fault in self.found.faults]
        if not self._is_of_the_rota(held.fence) and (fate := _fate_of_fence(lists, mission.fence)):
            self.found.warnings.append(fate)
        self.backup = save_backup(held, peer.system, self.backups)
        deliver(peer, mission, lists, self.progress)
        return self._uploaded(peer)

    def _check(self, peer: Peer, held: Mission, fleet_clock: Clock | None) -> Preflight:
        mission, part = self.consignment.mission, self.consignment.part
        if part:
            fence = () if self._is_of_the_rota(held.fence) else held.fence
            found = check_vehicle(peer, part, mission, fence, fleet_clock)
            if fault := out_of_turn(part, self.held_start):
                found.faults.insert(0, fault)
            return found
        found = check_state(peer, needs_copter=False)
        if mission.items and peer.is_ardupilot and (home := held.home or read_home_row(peer)):
            found.warnings += doubts_at(home, mission)
        return found

    def _is_of_the_rota(self, fence: tuple[Item, ...]) -> bool:
        """Such a fence is meant to be replaced, and is not worth a warning at each battery swap."""
        fences = (each.mission.fence for each in self.consignment.fleet.values() if each.uav.duty)
        return bool(fence and self.consignment.mission.fence) and any(
            not first_difference(own, fence) for own in fences
        )

    def _uploaded(self, peer: Peer) -> VehicleUpload:
        mission, part = self.consignment.mission, self.consignment.part
        sent = []
        if mission.items:
            sent.append(counted(len(mission.items), "item"))
        if mission.fence:
            sent.append(f"a fence of {counted(len(mission.fence), 'point')}")
        done = replace(self._result(peer, "uploaded"), holds=f"{' and '.join(sent)}, read back and equal")
        if part:
            done = replace(done, leaves_at=part.leaves_at)
        if part and (later := part.next_sortie):
            done = replace(done, next_sortie=later.id, next_start_s=later.flight.start_s)
        if part and len(part.plan.missions) > 1:
            tolerance_s = part.plan.settings.mission.start_tolerance_s
            done = replace(done, start_s=part.flight.start_s, start_tolerance_s=tolerance_s)
        return done

    def _result(self, peer: Peer | None, status: Status, *problems: str) -> VehicleUpload:
        part = self.consignment.part
        held = self.held_start
        kept = [str(held)] if held and held.stage == "pending" and status != "uploaded" else []
        return VehicleUpload(
            uav=self.consignment.uav_id,
            sysid=peer.system if peer else self.consignment.system or 0,
            link=peer.channel.name if peer else None,
            status=status,
            holds="nothing was sent",
            problems=problems,
            warnings=(*self.notes, *kept, *self.found.warnings),
            parameters_to_set=self.found.to_set,
            backup=self.backup,
            start_at=part.start_at if part else None,
            plan_id=part.plan.id if part else None,
            sortie=part.sortie.id if part and part.sortie else None,
        )


def _fate_of_fence(lists: Lists, new: tuple[Item, ...]) -> str | None:
    """What becomes of the fence that a vehicle holds, if that is worth a warning."""
    held = lists.get(Kind.FENCE)
    if held is None:
        return "its fence, if it has one, cannot be read over this link, and was not checked"
    if held and not new:
        return "it keeps the fence that it had, as the new mission has none"
    if held and first_difference(held, new):
        return "the new fence takes the place of another that it had"
    return None
