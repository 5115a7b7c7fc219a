"""What can be said against a mission file that belongs to no plan, before it is sent."""

from mavlink_bridge.mission.items import LOCATED_COMMANDS, Command, Frame, Mission, describe
from mavlink_bridge.mission.read_back import STORED_COMMANDS, STORED_FROM_4_7
from mavlink_bridge.mission.timed_start import start_time
from planner.findings import Finding, Findings, Subject, about
from planner.geodesy import GeoPoint, ground_distance_m
from planner.wording import listed

_FLOWN_TO = frozenset(command for command in LOCATED_COMMANDS if command < 95) - {Command.LAND, 85}
_FAR_M = 5_000


def check_file(mission: Mission, found: Findings, file: Subject) -> None:
    found.warnings += [warning.but(subject=file) for warning in mission.warnings]
    _check_commands(mission, found, file)
    if blanks := [str(number) for number, item in enumerate(mission.items, 1) if item.refused_blanks()]:
        found.warn("unset-value", f"ArduPilot refuses unset parameters in item {listed(blanks)}, so they go as 0", file)
    if leaves := start_time(mission):
        text = f"once it is armed and in Auto, it takes off by itself at {leaves:%H:%M:%S} UTC, on any day"
        found.warn("start-in-file", text, file)
    if mission.home:
        below, flown = _count_below(mission, mission.home)
        text = f"below home's altitude of {mission.home.alt_m:g} m"
        remedy = "if they were meant to be above home, change their frame to 3"
        if below == flown > 0:
            found.fault("below-home", f"every item is {text}", file, remedy)
        elif below:
            found.warn("below-home", f"{below} of its items are {text}", file)


def doubts_at(home: GeoPoint, mission: Mission, system: int) -> list[Finding]:
    """Signs that a mission was made for another place than the vehicle's home."""
    places = [GeoPoint(*item.lat_lon, 0) for item in mission.items if item.command in _FLOWN_TO and (item.x or item.y)]
    if places and (nearest_m := min(ground_distance_m(home, place) for place in places)) > _FAR_M:
        text = f"the mission's nearest point is {nearest_m / 1000:,.0f} km from the vehicle's home"
        return [Finding("far-from-home", text, about("vehicle", system), place=home)]
    if below := _count_below(mission, home)[0]:
        text = f"{below} of the items are below the vehicle's home, which is {home.alt_m:g} m above sea level"
        return [Finding("below-home", text, about("vehicle", system), place=home)]
    return []


def _check_commands(mission: Mission, found: Findings, file: Subject) -> None:
    """A vehicle takes a mission item by item, so one that it rejects would end the upload part-way."""
    unknown = [(number, item) for number, item in enumerate(mission.items, 1) if item.command not in STORED_COMMANDS]
    newer = [describe(number, item) for number, item in unknown if item.command in STORED_FROM_4_7]
    lacking = [describe(number, item) for number, item in unknown if item.command not in STORED_FROM_4_7]
    if lacking and mission.autopilot:
        text = f"it was made for {mission.autopilot}, and ArduPilot lacks {listed(lacking, 4)}"
        found.fault("other-autopilot", text, file, "make it again in a ground station that is set to ArduPilot")
    elif lacking:
        found.fault("unknown-command", f"ArduPilot 4.5 to 4.7 has no {listed(lacking, 4)}", file, "take such items out")
    elif mission.autopilot:
        found.warn("other-autopilot", f"it was made for {mission.autopilot}; ArduPilot may fly it differently", file)
    if newer:
        found.warn("newer-command", f"ArduPilot 4.7 takes {listed(newer, 4)}, but 4.5 does not", file)


def _count_below(mission: Mission, home: GeoPoint) -> tuple[int, int]:
    flown = [item for item in mission.items if item.command in _FLOWN_TO and item.z]
    return sum(item.z < (home.alt_m if item.datum is Frame.ABOVE_SEA else 0) for item in flown), len(flown)
