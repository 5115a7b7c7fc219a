"""The vehicle must stand on its pad and take that for its home, since every height is measured from there."""

from mavlink_bridge.mission.items import LOCATED_COMMANDS, Command, Frame
from mavlink_bridge.upload.checks.inspection import Inspection
from planner.geodesy import WGS84, GeoPoint, ground_distance_m
from planner.safety.pad_offset import judge_pad_offset
from planner.wording import option

PAD_TOLERANCE_M = 3.0
"""The most that an aircraft may stand off its pad, where the plan leaves room for that."""
ON_THE_PAD_M = 0.25
HOME_HEIGHT_TOLERANCE_M = 2.0  # a barometer drifts while the vehicle stands
ALTITUDE_DOUBT_M = 15.0  # GNSS heights are often 10 m out
_WAYS = ("north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west")


def check_place(seen: Inspection) -> None:
    position = seen.vehicle.position
    if position is None:
        seen.say("no-position", "it does not know where it is", "wait for a GNSS fix")
        return
    error_m = seen.part.plan.settings.vehicle.position_error_m
    if not _stands_near_enough(seen, position, error_m):
        return
    _check_altitude(seen, position, error_m)
    _check_home(seen, position, error_m)


def _stands_near_enough(seen: Inspection, position: GeoPoint, error_m: float) -> bool:
    part, pad = seen.part, seen.part.flight.pad
    bearing_deg, _, off_m = WGS84.inv(position.lon, position.lat, pad.lon, pad.lat)
    if off_m <= ON_THE_PAD_M:
        return True
    text = f"it stands {off_m:.1f} m from its pad at {pad.lat:.7f}, {pad.lon:.7f}"
    if off_m <= max(PAD_TOLERANCE_M, error_m):
        others = [each for each in part.as_checked or part.plan.rota if each.aircraft != part.sortie.aircraft]
        if not (faults := judge_pad_offset(part.plan, part.sortie, position, others)):
            return True
        text += f", and from there, {faults[0].text}"
    way = f"{off_m:.1f} m {_WAYS[round(bearing_deg / 45) % 8]} (bearing {round(bearing_deg) % 360:03})"
    here = option("pads", [(round(position.lat, 7), round(position.lon, 7))])
    seen.say("off-pad", text, f"move it {way}, or plan again with a pad for each aircraft; this one's is {here}")
    return False


def _check_altitude(seen: Inspection, position: GeoPoint, error_m: float) -> None:
    pad = seen.part.flight.pad
    rise_m = abs(position.alt_m - pad.alt_m)
    heights = f"it reports {position.alt_m:.1f} m above sea level and its pad is planned at {pad.alt_m:.1f} m"
    flown = [item for item in seen.mission.items if item.command in LOCATED_COMMANDS - {Command.LAND}]
    if rise_m > error_m and any(item.datum is Frame.ABOVE_SEA and item.z for item in flown):
        seen.say("pad-altitude", f"{heights}, so its altitudes above sea level are off", "make them relative to home")
    elif rise_m > ALTITUDE_DOUBT_M and seen.part.plan.site.has_terrain:
        seen.say("on-a-roof", f"{heights}; if it stands on a roof, the whole flight is that much higher", stops=False)


def _check_home(seen: Inspection, position: GeoPoint, error_m: float) -> None:
    """Arming moves home to where the vehicle stands, unless someone has set it. No message tells the two apart."""
    home = seen.vehicle.home
    if home is None:
        seen.say("no-home", "it has no home yet", "wait for a better GNSS fix")
        return
    away_m, rise_m = ground_distance_m(home, position), home.alt_m - position.alt_m
    if away_m > max(PAD_TOLERANCE_M, error_m) or abs(rise_m) > max(HOME_HEIGHT_TOLERANCE_M, error_m):
        text = f"its home is {away_m:.1f} m away and {abs(rise_m):.1f} m {'above' if rise_m > 0 else 'below'} it"
        risk = "If a ground station set that home, every height and the failsafe return are out by as much"
        seen.say("home-astray", f"{text}. {risk}", "restart the autopilot on its pad")
