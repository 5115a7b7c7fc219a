"""What can be said against a mission file that belongs to no plan, before it is sent."""

from mavlink_bridge.mission.items import LOCATED_COMMANDS, Command, Frame, Mission, describe
from mavlink_bridge.mission.read_back import STORED_COMMANDS, STORED_FROM_4_7
from mavlink_bridge.mission.timed_start import start_time
from planner.findings import Findings
from planner.geodesy import GeoPoint, ground_distance_m
from planner.wording import listed

_FLOWN_TO = frozenset(command for command in LOCATED_COMMANDS if command < 95) - {Command.LAND, 85}
_FAR_M = 5_000


def check_file(mission: Mission, found: Findings) -> None:
    found.warnings += mission.warnings
    _check_commands(mission, found)
    if blanks := [str(number) for number, item in enumerate(mission.items, 1) if item.refused_blanks()]:
        found.warnings.append(
            f"ArduPilot refuses unset (null) parameters in item {listed(blanks)}, so they are sent as 0"
        )
    if leaves := start_time(mission):
        found.warnings.append(
            f"once it is armed and in Auto, it takes off by itself at {leaves:%H:%M:%S} UTC, on any day"
        )
    if mission.home:
        below, flown = _count_below(mission, mission.home)
        cure = "if they were meant to be above home, change their frame to 3"
        if below == flown > 0:
            found.faults.append(f"every item is below home's altitude of {mission.home.alt_m:g} m; {cure}")
        elif below:
            found.warnings.append(f"{below} of its items are below home's altitude of {mission.home.alt_m:g} m")


def doubts_at(home: GeoPoint, mission: Mission) -> list[str]:
    """Signs that a mission was made for another place than the vehicle's home."""
    places = [GeoPoint(*item.lat_lon, 0) for item in mission.items if item.command in _FLOWN_TO and (item.x or item.y)]
    if places and (nearest_m := min(ground_distance_m(home, place) for place in places)) > _FAR_M:
        return [f"the mission's nearest point is {nearest_m / 1000:,.0f} km from the vehicle's home"]
    if below := _count_below(mission, home)[0]:
        return [f"{below} of the items are below the vehicle's home, which is {home.alt_m:g} m above sea level"]
    return []


def _check_commands(mission: Mission, found: Findings) -> None:
    """A vehicle takes a mission item by item, so one that it rejects would end the upload part-way."""
    unknown = [(number, item) for number, item in enumerate(mission.items, 1) if item.command not in STORED_COMMANDS]
    newer = [describe(number, item) for number, item in unknown if item.command in STORED_FROM_4_7]
    lacking = [describe(number, item) for number, item in unknown if item.command not in STORED_FROM_4_7]
    if lacking and mission.autopilot:
        found.faults.append(
            f"it was made for {mission.autopilot}, and ArduPilot lacks {listed(lacking, 4)}; "
            "make it again in a ground station that is set to ArduPilot"
        )
    elif lacking:
        found.faults.append(f"ArduPilot 4.5 to 4.7 has no {listed(lacking, 4)}; take such items out")
    elif mission.autopilot:
        found.warnings.append(f"it was made for {mission.autopilot}, and ArduPilot may fly the same items differently")
    if newer:
        found.warnings.append(f"ArduPilot 4.7 takes {listed(newer, 4)}, but 4.5 does not")


def _count_below(mission: Mission, home: GeoPoint) -> tuple[int, int]:
    flown = [item for item in mission.items if item.command in _FLOWN_TO and item.z]
    return sum(item.z < (home.alt_m if item.datum is Frame.ABOVE_SEA else 0) for item in flown), len(flown)
