"""The mission files of a plan folder: written from the plan, and read back as they are now."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mavlink_bridge.formats.mission_file import MAX_FILE_BYTES, read_mission
from mavlink_bridge.formats.parameter_file import format_param, format_qgc_params, settings_in
from mavlink_bridge.formats.qgc_plan import format_qgc_plan
from mavlink_bridge.formats.waypoints import format_fence, format_waypoints
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.interpret import Reading, interpret
from mavlink_bridge.mission.items import Item, Mission
from mavlink_bridge.mission.read_back import first_difference
from mavlink_bridge.mission.timed_start import start_time
from mavlink_bridge.upload.parameters import best_return, safe_parameters, spoils_the_return
from planner.errors import CheckError, InputError
from planner.files.text import read_text
from planner.findings import Findings
from planner.flight import Flight
from planner.plan import Plan
from planner.views import Uav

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


def mission_names(uav: Uav) -> tuple[str, ...]:
    return tuple(uav.file_stem + suffix for suffix in _SUFFIXES)


def fence_name(uav: Uav) -> str:
    return f"{uav.file_stem}.fence.waypoints"


def write_missions(plan: Plan, folder: Path) -> None:
    """Write each UAV's mission, fence and parameters into `folder`/missions, for every ground station."""
    missions = folder / "missions"
    missions.mkdir(parents=True, exist_ok=True)
    for uav in plan.missions:
        mission = compose_mission(uav.flight)
        text_name, plan_name = mission_names(uav)
        texts = {text_name: format_waypoints(mission.rows), plan_name: format_qgc_plan(mission)}
        if mission.fence:
            texts[fence_name(uav)] = format_fence(mission.fence)
        for name, text in (texts | _parameter_files(plan, uav)).items():
            (missions / name).write_bytes(text.encode())


def _parameter_files(plan: Plan, uav: Uav) -> dict[str, str]:
    values = safe_parameters(plan, uav.flight, best_return(plan, uav))
    remarks = (
        f"UAV {uav.aircraft} of Hoverlink plan {plan.id}. "
        "Save the vehicle's own parameters first, and put them back after.",
        "RTL_ALT is in centimetres. From ArduPilot 4.7, RTL_ALT_M takes its place, in metres.",
        "With these, an armed vehicle stays armed on the ground, and takes off in Auto with the throttle down.",
    )
    stem = uav.file_stem
    return {
        f"{stem}.param": format_param(values, remarks),
        f"{stem}.params": format_qgc_params(values, remarks, uav.aircraft),
    }


def read_missions(folder: Path, plan: Plan) -> dict[int, UavMissions]:
    """Each UAV's or sortie's files as they are now. See also `stray_missions`."""
    return {uav.id: read_uav_missions(folder, plan, uav) for uav in plan.missions}


def stray_missions(folder: Path, plan: Plan) -> list[str]:
    """A fault for each mission file that belongs to no UAV of the plan: a crew could load it, and nothing judges it."""
    known = {name for uav in plan.missions for name in (*mission_names(uav), fence_name(uav))}
    names = [path.name for path in (folder / "missions").iterdir()] if (folder / "missions").is_dir() else []
    return [
        f"missions/{name} belongs to no UAV of this plan; move it out of the folder"
        for name in sorted(set(names) - known)
        if not name.startswith(".") and name.lower().removesuffix(".txt").endswith(_SUFFIXES)
    ]


def read_uav_missions(folder: Path, plan: Plan, uav: Uav) -> UavMissions:
    reader = _UavReader(folder / "missions", plan, uav)
    files = reader.read_files()
    reader.compare_parameters()
    return UavMissions(files, tuple(reader.found.faults), tuple(reader.found.warnings), reader.undecided)


class _UavReader:
    """Each thing stands in two files, and a crew may have edited either."""

    def __init__(self, missions: Path, plan: Plan, uav: Uav) -> None:
        self.found = Findings()
        self.undecided: str | None = None
        self._folder, self._plan, self._uav = missions, plan, uav
        self._planned = compose_mission(uav.flight)
        self._text_name, self._plan_name = mission_names(uav)

    def read_files(self) -> tuple[MissionFile, ...]:
        written = {name: mission for name in mission_names(self._uav) if (mission := self._read(name))}
        if not written:
            self.undecided = self.found.faults[0]
            return ()
        fence = self._current_fence(written.get(self._plan_name))
        files: list[MissionFile] = []
        for name, mission in written.items():
            files.append(self._judge(name, replace(mission, fence=fence), files))
        if len(files) == 2:
            self._compare(*files)
        return tuple(files)

    def compare_parameters(self) -> None:
        """Folders of release 0.1.0 have no parameter files, and nothing but a ground station needs them."""
        if not any(self._folder.glob(f"{self._uav.file_stem}.param*")):
            return
        failsafe = best_return(self._plan, self._uav)
        planned = safe_parameters(self._plan, self._uav.flight, failsafe)
        for name, text in _parameter_files(self._plan, self._uav).items():
            with suppress(InputError):
                values = settings_in(read_text(self._folder / name, max_bytes=MAX_FILE_BYTES))
                if spoiled := spoils_the_return(values, planned, failsafe):
                    self.found.faults.append(
                        f"missions/{name}: with its {' and '.join(spoiled)}, a failsafe return is not safe; "
                        "put back the plan's values, which are on the flight card"
                    )
                elif values != settings_in(text):
                    self._warn(name, "its values are not the plan's; only `upload` checks what a vehicle is set to")

    def _read(self, name: str) -> Mission | None:
        if not os.path.lexists(self._folder / name):
            # The rota names one file for each sortie, so without that there is no sortie.
            is_vital = self._uav.duty and name == self._text_name
            (self._give_up if is_vital else self.found.faults.append)(f"missions/{name} is missing; plan again")
            return None
        try:
            return read_mission(self._folder / name)
        except InputError as error:
            self._give_up(str(error))
            return None

    def _current_fence(self, qgc_plan: Mission | None) -> tuple[Item, ...]:
        """The edited fence, if either copy is. Folders of release 0.1.0 have only the one in the .plan file."""
        name, copies = fence_name(self._uav), {self._plan_name: qgc_plan}
        if os.path.lexists(self._folder / name):
            copies[name] = text_copy = self._read(name)
            if text_copy and text_copy.items:
                self._give_up(f"missions/{name} holds a mission, and not a fence; plan again")
        fences = {name: mission.fence for name, mission in copies.items() if mission}
        edited = {name: fence for name, fence in fences.items() if first_difference(self._planned.fence, fence)}
        if len(edited) == 2 and (difference := first_difference(edited[self._plan_name], edited[name])):
            self._disagree(f"the fences in missions/{self._plan_name} and {name}", difference)
        for edited_name, fence in edited.items():
            stale = [f"; {other} still holds the fence as planned" for other in fences if other not in edited]
            self._warn(edited_name, f"its fence was edited, and is judged as it is now{''.join(stale)}")
            return fence
        return self._planned.fence

    def _judge(self, name: str, mission: Mission, earlier: list[MissionFile]) -> MissionFile:
        if name == self._text_name and not mission.home:
            self.found.faults.append(
                f"missions/{name} has no home row, so its first item could be lost; put that row back"
            )
        if start_time(mission):
            self.found.faults.append(
                f"missions/{name} waits for a time of day, which would outlast the day that it was meant for; "
                "remove that item, and give the time to upload --start-at"
            )
        # Both files usually say the same, and once is enough.
        rows = mission.home, mission.items
        twin = next((file for file in earlier if (file.mission.home, file.mission.items) == rows), None)
        reading = twin.reading if twin else interpret(mission, self._uav.flight, self._plan.settings.vehicle)
        said = {text for file in earlier for text in (*file.reading.faults, *file.reading.warnings)}
        self.found.faults += [f"missions/{name}: {fault}" for fault in reading.faults if fault not in said]
        for warning in (*reading.warnings, *mission.warnings):
            if warning not in said:
                self._warn(name, warning)
        return MissionFile(self._folder / name, mission, reading, self._is_edited(mission))

    def _is_edited(self, mission: Mission) -> bool:
        if not first_difference(self._planned.items, mission.items):
            return False
        return bool(first_difference(compose_mission(self._uav.flight, one_loiter=True).items, mission.items))

    def _compare(self, first: MissionFile, second: MissionFile) -> None:
        if not (difference := first_difference(first.mission.items, second.mission.items)):
            return
        if first.edited and second.edited:
            self._disagree(f"missions/{first.path.name} and {second.path.name}", difference)
        elif first.edited or second.edited:
            edited, stale = (first, second) if first.edited else (second, first)
            self.found.warnings.append(
                f"missions/{edited.path.name} was edited, so it is the one judged, flown and uploaded; "
                f"{stale.path.name} still holds the mission as planned"
            )

    def _disagree(self, both: str, difference: str) -> None:
        self._give_up(
            f"{both} were both edited and disagree: in the second, {difference}; make them the same, or plan again"
        )

    def _give_up(self, why: str) -> None:
        self.undecided = why
        self.found.faults.append(why)

    def _warn(self, name: str, text: str) -> None:
        self.found.warnings.append(f"missions/{name}: {text}")
