"""Giving each vehicle its own mission: who gets what, the checks, and a result for each."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from mavlink_bridge.link.channel import Channel
from mavlink_bridge.link.home_height import is_flying
from mavlink_bridge.link.peer import Peer, find_vehicles, hail
from mavlink_bridge.link.queries import Clock, read_home_row
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.protocol.mission_types import Kind
from mavlink_bridge.upload.backup import DeliveryError, Lists, as_mission, deliver, read_lists, save_backup
from mavlink_bridge.upload.checks.clock import TIME_TO_ARM
from mavlink_bridge.upload.checks.inspection import Preflight
from mavlink_bridge.upload.file_checks import doubts_at
from mavlink_bridge.upload.held_start import HeldStart, read_held_start
from mavlink_bridge.upload.preflight import check_state, check_vehicle
from mavlink_bridge.upload.preparation import Upload, stop_for
from mavlink_bridge.upload.turns import is_safely_late, out_of_turn, overdue, times_matter, two_clocks
from planner.errors import InputError, LinkError
from planner.findings import Finding, about
from planner.progress import Progress
from planner.wording import counted, option

Status = Literal["uploaded", "refused", "failed"]


@dataclass(frozen=True, slots=True)
class VehicleUpload:
    """What became of one vehicle: "refused" by a check before anything was sent, or "failed" on the link."""

    uav: int | None
    """The aircraft, where there is a plan."""
    sysid: int
    link: str | None
    status: Status
    holds: str
    """What is on the vehicle now."""
    problems: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()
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
    """The sortie that it was to be given. As released, it is None unless the settings allow relief."""
    next_sortie: int | None = None
    """The one that it flies after that, if any."""
    next_start_s: int | None = None


def dispatch(
    channels: Sequence[Channel], uploads: Sequence[Upload], *, force: bool, backups: Path, progress: Progress
) -> tuple[VehicleUpload, ...]:
    """Serve the vehicles one after another, since they may share a radio. One's failure does not stop the rest."""
    progress("Listening for vehicles", None)
    left_out = {sortie.aircraft for sortie, _ in uploads[0].rota} - {upload.aircraft for upload in uploads}
    peers = find_vehicles(channels, [upload.system for upload in uploads if upload.system], roll_call=bool(left_out))
    chosen = [choose_vehicle(peers, upload.system, "aircraft") for upload in uploads]
    hail(peers)
    visits = [_Visit(upload, force, backups, progress) for upload in uploads]
    _guard_fleet_clock(peers, visits, left_out)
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


def _guard_fleet_clock(peers: Sequence[Peer], visits: Sequence["_Visit"], left_out: set[int]) -> None:
    """Stop if the upload would leave a vehicle of the plan to take off on another clock than the rest."""
    first = visits[0]
    rota, part = first.upload.rota, first.upload.part
    if not part or len(rota) < 2:
        return
    by_system = {visit.upload.system: visit for visit in visits}
    to_load = by_system.keys() & {peer.system for peer in peers}
    astray: list[HeldStart] = []
    faults: list[Finding] = []
    untimed: list[int] = []
    for peer in peers:
        visit = by_system.get(peer.system)
        aircraft = visit.upload.aircraft if visit else peer.system if peer.system in left_out else None
        first.progress(f"Reading the start time of vehicle {peer.system}", None)
        try:
            held = read_held_start(peer, rota, aircraft, part.start_at)
        except LinkError as error:
            if visit and peer.is_deaf:
                continue  # its own turn says so
            if is_flying(peer.heartbeat) and (aircraft or left_out):
                untimed.append(peer.system)
            text = f"vehicle {peer.system} may hold a start on another clock, and was not read: {error}"
            first.notes.append(Finding("start-unread", text, about("vehicle", peer.system)))
            continue
        if visit:
            visit.held_start = held
        if not held:
            if is_flying(peer.heartbeat) and (aircraft or left_out):
                untimed.append(peer.system)
            continue
        for each in visits:
            if each.upload.part and (late := overdue(each.upload.part, held)):
                # On the fleet's clock it can be loaded now and held. A new time must wait for the landing.
                (faults if each.upload.part.late else each.notes).append(late)
        if part.start_at in held.clocks:
            continue
        if is_safely_late(part, held):
            if not visit and held.stage != "past":
                first.notes.append(held.finding(f"on another clock, aircraft {held.aircraft}"))
            continue
        is_witness = visit and part.joins  # it may be the only one, of the clock that the others fly by
        if held.stage == "past" and not is_witness:
            continue
        fault = held.finding(f"aircraft {held.aircraft} (vehicle {held.system})")
        if visit and not is_witness:
            if visit.force or not (obstacles := visit.obstacles(peer)):
                continue
            to_load.discard(peer.system)
            fault = fault.but(text=f"{fault.text}. It cannot be reloaded now: {'; '.join(obstacles)}")
        astray.append(held)
        faults.append(fault)
    if astray:
        faults.insert(0, two_clocks([visit.upload.part for visit in visits if visit.upload.part], astray))
    elif first.upload.rival_clock and (left_out or len(to_load) < len(visits)):
        faults.append(first.upload.rival_clock)
    if untimed and part.start_at and times_matter(part):
        who = about("vehicle", *untimed)
        text = f"{who} may be in the air, on no clock that can be read, and only their times keep these flights apart"
        faults.append(Finding("others-flying", text, who, "give a new time only when every aircraft has landed"))
    if to_load or first.force:
        first.notes += stop_for(faults, force=first.force)


def _with_time_left(result: VehicleUpload, clock: Clock | None) -> VehicleUpload:
    """Serving the other vehicles may have used up the time in which this one was to be armed."""
    if not result.leaves_at or not clock:
        return result
    now = datetime.now(UTC) + timedelta(seconds=clock.ahead_s)
    if result.leaves_at - now >= TIME_TO_ARM:
        return result
    remedy = f"upload to the whole fleet again with a later {option('start_at')}"
    if result.start_at and result.start_at <= now:
        remedy = "if it is not waiting in Auto by its time, do not launch it"
    late = Finding("little-time-to-arm", "under a minute is now left to arm it", about("vehicle", result.sysid), remedy)
    return replace(result, warnings=(*result.warnings, late))


def choose_vehicle(peers: Sequence[Peer], system: int | None, keyword: str) -> Peer | None:
    """The vehicle with a system id, or the only one. None if it was not heard."""
    matches = [peer for peer in peers if system in (None, peer.system)]
    if len({peer.system for peer in matches}) > 1:
        raise InputError(f"vehicles {_systems(matches)} all answer; choose one with {option(keyword)}")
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

    upload: Upload
    force: bool
    backups: Path
    progress: Progress
    found: Preflight = field(default_factory=Preflight)
    backup: Path | None = None
    held_start: HeldStart | None = None
    notes: list[Finding] = field(default_factory=list)
    """Warnings from before its turn."""

    def obstacles(self, peer: Peer) -> Sequence[str]:
        """What would keep it from being loaded now. Nothing is sent."""
        try:
            peer.catch_up()
            if faults := check_state(peer, needs_copter=True).faults:
                return faults
            lists = read_lists(peer, self.progress, needs_fence=bool(self.upload.mission.fence))
            return self._check(peer, as_mission(lists, peer), None).faults
        except (InputError, LinkError) as error:
            return [str(error)]

    def unheard(self, peers: Sequence[Peer]) -> VehicleUpload:
        text, aircraft = f"it was not heard, only system {_systems(peers)}", self.upload.aircraft
        remedy = f"if it has another system id, write {option('aircraft', {aircraft: 'SYSID'})}" if aircraft else ""
        problem = Finding("not-heard", text, about("vehicle", self.upload.system or 0), remedy)
        return self._result(None, "failed", problem)

    def serve(self, peer: Peer, fleet_clock: Clock | None) -> VehicleUpload:
        vehicle = about("vehicle", peer.system)
        try:
            return self._check_and_send(peer, fleet_clock)
        except LinkError as error:
            failed = self._result(peer, "failed", Finding("link-failed", str(error), vehicle))
            if isinstance(error, DeliveryError):
                return replace(failed, holds=error.holds, intact=error.restored)
            return failed
        except InputError as error:
            return self._result(peer, "refused", Finding("not-sent", str(error), vehicle))
        except KeyboardInterrupt as interrupt:
            if self.backup:
                interrupt.add_note(f"vehicle {peer.system}: what it held is saved in {self.backup}")
            raise

    def _check_and_send(self, peer: Peer, fleet_clock: Clock | None) -> VehicleUpload:
        mission = self.upload.mission
        peer.catch_up()
        # A vehicle in flight needs its radio for other things than a download.
        if (faults := check_state(peer, needs_copter=bool(self.upload.part)).faults) and not self.force:
            # To disarm it, as those faults advise, would call off a sortie that it has yet to fly.
            too_early = self.upload.part and out_of_turn(self.upload.part, self.held_start)
            return self._result(peer, "refused", *([too_early] if too_early else faults))
        lists = read_lists(peer, self.progress, needs_fence=bool(mission.fence))
        held = as_mission(lists, peer)
        self.progress(f"Checking vehicle {peer.system}", None)
        self.found = self._check(peer, held, fleet_clock)
        if self.found.faults and not self.force:
            return self._result(peer, "refused", *self.found.faults)
        self.found.warnings += stop_for(self.found.faults, force=self.force)
        if not self._is_of_the_rota(held.fence) and (fate := _fate_of_fence(lists, mission.fence, peer.system)):
            self.found.warnings.append(fate)
        self.backup = save_backup(held, peer.system, self.backups)
        deliver(peer, mission, lists, self.progress)
        return self._uploaded(peer)

    def _check(self, peer: Peer, held: Mission, fleet_clock: Clock | None) -> Preflight:
        mission, part = self.upload.mission, self.upload.part
        if part:
            fence = () if self._is_of_the_rota(held.fence) else held.fence
            found = check_vehicle(peer, part, mission, fence, fleet_clock)
            if fault := out_of_turn(part, self.held_start):
                found.faults.insert(0, fault)
            return found
        found = check_state(peer, needs_copter=False)
        if mission.items and peer.is_ardupilot and (home := held.home or read_home_row(peer)):
            found.warnings += doubts_at(home, mission, peer.system)
        return found

    def _is_of_the_rota(self, fence: tuple[Item, ...]) -> bool:
        """Such a fence is meant to be replaced, and is not worth a warning at each battery swap."""
        fences = (mission.fence for _, mission in self.upload.rota)
        return bool(fence and self.upload.mission.fence) and any(not first_difference(own, fence) for own in fences)

    def _uploaded(self, peer: Peer) -> VehicleUpload:
        mission, part = self.upload.mission, self.upload.part
        sent = []
        if mission.items:
            sent.append(counted(len(mission.items), "item"))
        if mission.fence:
            sent.append(f"a fence of {counted(len(mission.fence), 'point')}")
        done = replace(self._result(peer, "uploaded"), holds=f"{' and '.join(sent)}, read back and equal")
        if not part:
            return done
        if later := part.turns[part.turn + 1 :]:
            done = replace(done, next_sortie=later[0].id, next_start_s=later[0].flight.start_s)
        if len(part.plan.rota) > 1:
            tolerance_s = part.plan.settings.mission.start_tolerance_s
            done = replace(done, start_s=part.flight.start_s, start_tolerance_s=tolerance_s)
        return replace(done, leaves_at=part.leaves_at)

    def _result(self, peer: Peer | None, status: Status, *problems: Finding) -> VehicleUpload:
        part, held = self.upload.part, self.held_start
        kept = [held.finding("it")] if held and held.stage == "pending" and status != "uploaded" else []
        return VehicleUpload(
            uav=self.upload.aircraft,
            sysid=peer.system if peer else self.upload.system or 0,
            link=peer.channel.name if peer else None,
            status=status,
            holds="nothing was sent",
            problems=problems,
            warnings=(*self.notes, *kept, *self.found.warnings),
            parameters_to_set=self.found.to_set,
            backup=self.backup,
            start_at=part.start_at if part else None,
            plan_id=part.plan.id if part else None,
            sortie=part.sortie.id if part and part.plan.settings.mission.relief else None,
        )


def unread_fence(system: int) -> Finding:
    return Finding("fence-unread", "its fence, if it has one, cannot be read over this link", about("vehicle", system))


def _fate_of_fence(lists: Lists, new: tuple[Item, ...], system: int) -> Finding | None:
    """What becomes of the fence that a vehicle holds, if that is worth a warning."""
    held, vehicle = lists.get(Kind.FENCE), about("vehicle", system)
    if held is None:
        return unread_fence(system)
    if held and not new:
        return Finding("fence-kept", "it keeps the fence that it had, as the new mission has none", vehicle)
    if held and first_difference(held, new):
        return Finding("fence-replaced", "the new fence takes the place of another that it had", vehicle)
    return None
