"""What can be said against a mission file that belongs to no plan, before it is sent."""

from mavlink_bridge.mission.items import LOCATED_COMMANDS, Command, Frame, Mission
from mavlink_bridge.upload.preflight import Preflight
from planner.geodesy import GeoPoint, ground_distance_m

_FLOWN_TO = frozenset(command for command in LOCATED_COMMANDS if command < 95) - {Command.LAND, 85}
_FAR_M = 5_000


def check_file(mission: Mission) -> Preflight:
    found = Preflight(warnings=list(mission.warnings))
    if blanks := [str(number) for number, item in enumerate(mission.items, 1) if item.refused_blanks()]:
        listed = ", ".join(blanks[:8]) + (", ..." if len(blanks) > 8 else "")
        found.warnings.append(f"ArduPilot refuses unset (null) parameters in item {listed}, so they are sent as 0")
    if mission.home:
        below, flown = _count_below(mission, mission.home)
        cure = "if they were meant to be above home, change their frame to 3"
        if below == flown > 0:
            found.faults.append(f"every item is below home's altitude of {mission.home.alt_m:g} m; {cure}")
        elif below:
            found.warnings.append(f"{below} of its items are below home's altitude of {mission.home.alt_m:g} m")
    return found


def doubts_at(home: GeoPoint, mission: Mission) -> list[str]:
    """Signs that a mission was made for another place than the vehicle's home."""
    places = [GeoPoint(*item.lat_lon, 0) for item in mission.items if item.command in _FLOWN_TO and (item.x or item.y)]
    if places and (nearest_m := min(ground_distance_m(home, place) for place in places)) > _FAR_M:
        return [f"the mission's nearest point is {nearest_m / 1000:,.0f} km from the vehicle's home"]
    if below := _count_below(mission, home)[0]:
        return [f"{below} of the items are below the vehicle's home, which is {home.alt_m:g} m above sea level"]
    return []


def _count_below(mission: Mission, home: GeoPoint) -> tuple[int, int]:
    flown = [item for item in mission.items if item.command in _FLOWN_TO and item.z]
    return sum(item.z < (home.alt_m if item.datum is Frame.ABOVE_SEA else 0) for item in flown), len(flown)
