"""The mission files of a plan folder: written from the plan, and read back as they are now."""

import math
import os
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
from mavlink_bridge.upload.parameters import as_in_4_7, best_return, once_loaded, safe_parameters, spoils_the_return
from mavlink_bridge.upload.way_home import flies_straight, lapses
from planner.errors import CheckError, InputError
from planner.files.text import read_text
from planner.findings import Finding, Findings, about
from planner.flight import Flight, Sortie
from planner.plan import Plan
from planner.wording import listed, option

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
class SortieFiles:
    """One sortie's files. Each fault and warning names its file."""

    files: tuple[MissionFile, ...]
    faults: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    undecided: Finding | None
    """Why neither file can stand for the sortie, if neither can."""
    straight_m: float | None = None
    """The height of RTL, if its parameter files let a failsafe fly straight home."""
    keeps_way_home: bool = True
    """False if they no longer give the failsafes that were planned."""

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


def has_handovers(plan: Plan) -> bool:
    """Whether sorties are still to be loaded and launched while others serve."""
    return not all(sortie.is_first for sortie in plan.rota)


def mission_names(sortie: Sortie) -> tuple[str, ...]:
    return tuple(sortie.file_stem + suffix for suffix in _SUFFIXES)


def fence_name(sortie: Sortie) -> str:
    return f"{sortie.file_stem}.fence.waypoints"


def write_missions(plan: Plan, folder: Path) -> None:
    """Write each sortie's mission, fence and parameters into `folder`/missions, for every ground station."""
    missions = folder / "missions"
    missions.mkdir(parents=True, exist_ok=True)
    for sortie in plan.rota:
        mission = compose_mission(sortie.flight)
        text_name, plan_name = mission_names(sortie)
        texts = {text_name: format_waypoints(mission.rows), plan_name: format_qgc_plan(mission)}
        if mission.fence:
            texts[fence_name(sortie)] = format_fence(mission.fence)
        for name, text in (texts | _parameter_files(plan, sortie)).items():
            (missions / name).write_bytes(text.encode())


def _parameter_files(plan: Plan, sortie: Sortie) -> dict[str, str]:
    values = safe_parameters(plan, sortie)
    remarks = [
        f"UAV {sortie.aircraft} of Hoverlink plan {plan.id}. "  # the released wording: older files must not change
        "Save the vehicle's own parameters first, and put them back after.",
        "RTL_ALT is in centimetres. From ArduPilot 4.7, RTL_ALT_M takes its place, in metres.",
        "With these, an armed vehicle stays armed on the ground, and takes off in Auto with the throttle down.",
    ]
    if not plan.is_older:
        remarks.append("Failsafes retrace the route, or else land. Set your battery's thresholds as the card says.")
    return {
        f"{sortie.file_stem}.param": format_param(values, remarks),
        f"{sortie.file_stem}.params": format_qgc_params(values, remarks, sortie.aircraft),
    }


def read_missions(folder: Path, plan: Plan) -> dict[int, SortieFiles]:
    """Each sortie's files as they are now. See also `stray_missions`."""
    return {sortie.id: read_sortie_files(folder, plan, sortie) for sortie in plan.rota}


def stray_missions(folder: Path, plan: Plan) -> list[Finding]:
    """A fault for each mission file that belongs to no sortie: a crew could load it, and nothing judges it."""
    known = {name for sortie in plan.rota for name in (*mission_names(sortie), fence_name(sortie))}
    names = {path.name for path in (folder / "missions").glob("*")}
    return [
        _of_file(name, Finding("stray-file", "it belongs to no sortie of the plan", remedy="move it out of the folder"))
        for name in sorted(names - known)
        if not name.startswith(".") and name.lower().removesuffix(".txt").endswith(_SUFFIXES)
    ]


def read_sortie_files(folder: Path, plan: Plan, sortie: Sortie) -> SortieFiles:
    reader = _SortieReader(folder / "missions", plan, sortie)
    files = reader.read_files()
    vehicles = reader.read_parameters()
    heights_m = [values["RTL_ALT"] / 100 for values in vehicles if flies_straight(values)]
    return SortieFiles(
        files,
        tuple(reader.found.faults),
        tuple(reader.found.warnings),
        reader.undecided,
        straight_m=min((each if math.isfinite(each) else 0.0 for each in heights_m), default=None),
        keeps_way_home=plan.is_older or not any(lapses(values, plan, sortie.flight) for values in vehicles),
    )


def _of_file(name: str, finding: Finding) -> Finding:
    return finding.after(f"missions/{name}: ", subject=about("file", f"missions/{name}"))


class _SortieReader:
    """Each thing stands in two files, and a crew may have edited either."""

    def __init__(self, missions: Path, plan: Plan, sortie: Sortie) -> None:
        self.found = Findings()
        self.undecided: Finding | None = None
        self._folder, self._plan, self._sortie = missions, plan, sortie
        self._planned = compose_mission(sortie.flight)
        self._text_name, self._plan_name = mission_names(sortie)

    def read_files(self) -> tuple[MissionFile, ...]:
        written = {name: mission for name in mission_names(self._sortie) if (mission := self._read(name))}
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

    def read_parameters(self) -> list[dict[str, float]]:
        """What a stock vehicle may hold, by either file and on either firmware. Release 0.1.0 wrote no such file."""
        vehicles: list[dict[str, float]] = []
        planned = _parameter_files(self._plan, self._sortie)
        for name, planned_text in planned.items():
            if not os.path.lexists(self._folder / name):
                continue
            try:
                values = settings_in(read_text(self._folder / name, max_bytes=MAX_FILE_BYTES))
            except InputError as error:
                self.found.fault("unreadable-file", str(error), about("file", f"missions/{name}"))
                continue
            vehicles += once_loaded(values)
            if values != settings_in(planned_text):
                self._judge_parameters(name, values)
        if not vehicles and not self._plan.is_older:
            self._fault("missing-file", next(iter(planned)), "it is missing, so no failsafe is planned", "plan again")
        return vehicles or list(once_loaded({}))

    def _judge_parameters(self, name: str, values: dict[str, float]) -> None:
        plan, sortie = self._plan, self._sortie
        spoiled = spoils_the_return(values, safe_parameters(plan, sortie), best_return(plan, sortie))
        if not plan.is_older:
            before, after = (lapses(each, plan, sortie.flight) for each in once_loaded(values))
            spoiled += [lapse.name for lapse in before] + [as_in_4_7(lapse.name, 0)[0] for lapse in after]
        if spoiled:
            why = f"with its {listed(list(dict.fromkeys(spoiled)))}, a failsafe return is not the one that was judged"
            self._fault("return-spoiled", name, why, "put back the plan's values, which are on the flight card")
        else:
            why = "its values are not the plan's, and only `upload` checks what a vehicle is set to"
            self._warn("parameters-edited", name, why)

    def _read(self, name: str) -> Mission | None:
        if not os.path.lexists(self._folder / name):
            fault = self._fault("missing-file", name, "it is missing", "plan again")
            # Crews load a relief by the file that their sheet names, so without that one it does not come.
            if name == self._text_name and has_handovers(self._plan):
                self.undecided = fault
            return None
        try:
            return read_mission(self._folder / name)
        except InputError as error:
            self.undecided = Finding("unreadable-file", str(error), about("file", f"missions/{name}"))
            self.found.faults.append(self.undecided)
            return None

    def _current_fence(self, qgc_plan: Mission | None) -> tuple[Item, ...]:
        """The edited fence, if either copy is. Folders of release 0.1.0 have only the one in the .plan file."""
        name, copies = fence_name(self._sortie), {self._plan_name: qgc_plan}
        if os.path.lexists(self._folder / name):
            copies[name] = text_copy = self._read(name)
            if text_copy and text_copy.items:
                self.undecided = self._fault("not-a-fence", name, "it holds a mission, and not a fence", "plan again")
        fences = {name: mission.fence for name, mission in copies.items() if mission}
        edited = {name: fence for name, fence in fences.items() if first_difference(self._planned.fence, fence)}
        if len(edited) == 2 and (difference := first_difference(edited[self._plan_name], edited[name])):
            self._disagree("fence", self._plan_name, name, difference)
        for edited_name, fence in edited.items():
            stale = "".join(f"; {other} still holds the fence as planned" for other in fences if other not in edited)
            self._warn("fence-edited", edited_name, f"its fence was edited, and is judged as it is now{stale}")
            return fence
        return self._planned.fence

    def _judge(self, name: str, mission: Mission, earlier: list[MissionFile]) -> MissionFile:
        if name == self._text_name and not mission.home:
            self._fault("no-home-row", name, "it has no home row, so its first item could be lost", "put that row back")
        if start_time(mission):
            why = "it waits for a time of day, which would outlast the day that it was meant for"
            self._fault("start-in-file", name, why, f"remove that item, and upload with {option('start_at')}")
        # Both files usually say the same, and once is enough.
        rows = mission.home, mission.items
        twin = next((file for file in earlier if (file.mission.home, file.mission.items) == rows), None)
        reading = twin.reading if twin else interpret(mission, self._sortie.flight, self._plan.settings.vehicle)
        said = {finding for file in earlier for finding in (*file.reading.faults, *file.reading.warnings)}
        self.found.faults += [_of_file(name, each) for each in reading.faults if each not in said]
        self.found.warnings += [_of_file(name, each) for each in reading.warnings if each not in said]
        self.found.warnings += [_of_file(name, each) for each in mission.warnings]
        return MissionFile(self._folder / name, mission, reading, self._is_edited(mission))

    def _is_edited(self, mission: Mission) -> bool:
        if not first_difference(self._planned.items, mission.items):
            return False
        return bool(first_difference(compose_mission(self._sortie.flight, one_loiter=True).items, mission.items))

    def _compare(self, first: MissionFile, second: MissionFile) -> None:
        if not (difference := first_difference(first.mission.items, second.mission.items)):
            return
        if first.edited and second.edited:
            self._disagree("mission", first.path.name, second.path.name, difference)
        elif first.edited or second.edited:
            edited, stale = (first.path.name, second.path.name) if first.edited else (second.path.name, first.path.name)
            why = f"it was edited, so it is the one judged, flown and uploaded; {stale} still holds the planned mission"
            self._warn("mission-edited", edited, why)

    def _disagree(self, what: str, first: str, second: str, difference: str) -> None:
        why = f"its {what} and that of {first} were both edited and disagree: here, {difference}"
        self.undecided = self._fault("edits-disagree", second, why, "make them the same, or plan again")

    def _fault(self, code: str, name: str, text: str, remedy: str) -> Finding:
        self.found.faults.append(_of_file(name, Finding(code, text, remedy=remedy)))
        return self.found.faults[-1]

    def _warn(self, code: str, name: str, text: str) -> None:
        self.found.warnings.append(_of_file(name, Finding(code, text)))
