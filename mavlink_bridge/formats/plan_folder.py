"""The mission files of a plan folder: written from the plan, and read back as they are now."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

from mavlink_bridge.formats.mission_file import read_mission
from mavlink_bridge.formats.qgc_plan import format_qgc_plan
from mavlink_bridge.formats.waypoints import format_waypoints
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.interpret import Reading, interpret
from mavlink_bridge.mission.items import Mission
from mavlink_bridge.mission.read_back import first_difference
from planner.errors import CheckError, InputError
from planner.flight import Flight
from planner.plan import Plan, Uav

_SUFFIXES = (".waypoints", ".plan")


@dataclass(frozen=True, slots=True)
class MissionFile:
    """One readable file, with the fence that goes with it, and what ArduCopter would make of them."""

    path: Path
    mission: Mission
    reading: Reading
    edited: bool
    """Its items are no longer those of the plan."""

    @property
    def flight(self) -> Flight | None:
        return self.reading.flight


@dataclass(frozen=True, slots=True)
class UavMissions:
    """One UAV's files. Each fault and warning names its file."""

    files: tuple[MissionFile, ...]
    faults: tuple[str, ...]
    warnings: tuple[str, ...]
    undecided: str | None
    """Why neither file can stand for the UAV, if neither can."""

    @property
    def current(self) -> MissionFile:
        """The file to fly and upload: the edited one, if any is."""
        if self.undecided:
            raise CheckError(self.undecided)
        return max(self.files, key=lambda file: file.edited)

    @property
    def flight(self) -> Flight | None:
        """The flight to judge. Where it is None, `faults` says why."""
        return None if self.undecided else self.current.flight


def mission_names(uav_id: int) -> tuple[str, ...]:
    return tuple(f"uav-{uav_id:03}{suffix}" for suffix in _SUFFIXES)


def write_missions(plan: Plan, folder: Path) -> None:
    """Write both files of each UAV into `folder`/missions."""
    missions = folder / "missions"
    missions.mkdir(parents=True, exist_ok=True)
    for uav in plan.uavs:
        mission = compose_mission(uav.flight)
        texts = format_waypoints(mission.rows), format_qgc_plan(mission)
        for name, text in zip(mission_names(uav.id), texts, strict=True):
            (missions / name).write_bytes(text.encode())


def read_missions(folder: Path, plan: Plan) -> dict[int, UavMissions]:
    """Each UAV's files as they are now. See also `stray_missions`."""
    return {uav.id: read_uav_missions(folder, plan, uav) for uav in plan.uavs}


def stray_missions(folder: Path, plan: Plan) -> list[str]:
    """A fault for each mission file that belongs to no UAV of the plan: a crew could load it, and nothing judges it."""
    known = {name for uav in plan.uavs for name in mission_names(uav.id)}
    names = [path.name for path in (folder / "missions").iterdir()] if (folder / "missions").is_dir() else []
    return [
        f"missions/{name} belongs to no UAV of this plan; move it out of the folder"
        for name in sorted(set(names) - known)
        if not name.startswith(".") and name.lower().removesuffix(".txt").endswith(_SUFFIXES)
    ]


def read_uav_missions(folder: Path, plan: Plan, uav: Uav) -> UavMissions:
    planned = compose_mission(uav.flight)
    originals = planned.items, compose_mission(uav.flight, one_loiter=True).items
    paths = [folder / "missions" / name for name in mission_names(uav.id)]
    found: dict[Path, Mission] = {}
    faults, warnings, undecided = [], [], None
    for path in paths:
        if not os.path.lexists(path):
            faults.append(f"missions/{path.name} is missing; plan again")
            continue
        try:
            found[path] = read_mission(path)
        except InputError as error:
            faults.append(undecided := str(error))
    if not found:
        return UavMissions((), tuple(faults), (), faults[0])

    # Only the .plan file can hold a fence.
    fence = found.get(paths[1], planned).fence
    files: list[MissionFile] = []
    for path, written in found.items():
        mission = replace(written, fence=fence)
        if path == paths[0] and not mission.home:
            faults.append(f"missions/{path.name} has no home row, so its first item could be lost; put that row back")
        rows = mission.home, mission.items
        twin = next((file for file in files if (file.mission.home, file.mission.items) == rows), None)
        reading = twin.reading if twin else interpret(mission, uav.flight, plan.settings.vehicle)
        # Both files usually say the same, and once is enough.
        said = {text for file in files for text in (*file.reading.faults, *file.reading.warnings)}
        faults += [f"missions/{path.name}: {fault}" for fault in reading.faults if fault not in said]
        warnings += [f"missions/{path.name}: {warning}" for warning in reading.warnings if warning not in said]
        edited = all(first_difference(original, mission.items) for original in originals)
        files.append(MissionFile(path, mission, reading, edited))
        warnings += [f"missions/{path.name}: {warning}" for warning in written.warnings]

    if first_difference(planned.fence, fence):
        warnings.append(f"missions/{paths[1].name}: its fence was edited, and is judged as it is now")
    if len(files) == 2 and (difference := first_difference(files[0].mission.items, files[1].mission.items)):
        stale, newer = sorted(files, key=lambda file: file.edited)
        if stale.edited:
            undecided = (
                f"missions/{paths[0].name} and {paths[1].name} were both edited and disagree: in the second, "
                f"{difference}; make them the same, or plan again"
            )
            faults.append(undecided)
        elif newer.edited:
            warnings.append(
                f"missions/{newer.path.name} was edited, so it is the one judged, flown and uploaded; "
                f"{stale.path.name} still holds the mission as planned"
            )
    return UavMissions(tuple(files), tuple(faults), tuple(warnings), undecided)
