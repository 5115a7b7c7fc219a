"""A flight as the mission that makes ArduCopter fly it."""

from mavlink_bridge.mission.fence import fence_items
from mavlink_bridge.mission.items import DEGREE, Command, Frame, Item, Mission
from planner.errors import InputError
from planner.flight import Flight
from planner.geodesy import GeoPoint

MAX_WAIT_S = 65_535
AIM_EVERY_S = 15
"""After a pause, ArduCopter begins its loiter again with the aim lost. Short loiters bound both harms."""
_GROUND_SPEED = 1
_THROTTLE_AS_IT_IS = -1
# Zero means "as now". Two centimetres are still not zero after the autopilot cuts a float to whole centimetres.
_LEAST_HEIGHT_M = 0.02


def compose_mission(flight: Flight, *, one_loiter: bool = False) -> Mission:
    """The items and fence of a flight. Altitudes are above the pad, so they hold whatever the vehicle's GNSS says.

    `one_loiter` gives the mission that release 0.1.0 wrote, so that its files are not taken for edited ones.
    """
    longest_s = max(flight.hold_s, *(corner.wait_s for corner in flight.outbound + flight.inbound))
    if longest_s > MAX_WAIT_S:
        raise InputError(f"a mission cannot wait {longest_s} s, only {MAX_WAIT_S} s; lower mission.service_min")

    def at(command: Command, place: GeoPoint, wait_s: int = 0) -> Item:
        height_m = round(place.alt_m - flight.pad.alt_m, 2)
        if abs(height_m) < _LEAST_HEIGHT_M:
            height_m = _LEAST_HEIGHT_M
        x, y = round(place.lat * DEGREE) or 1, round(place.lon * DEGREE) or 1
        return Item(command, Frame.ABOVE_HOME, wait_s, 0, 0, 0, x, y, height_m)

    station, top = flight.station, flight.outbound[0]
    # A takeoff cannot wait, so a wait above the pad takes a waypoint of its own.
    outbound = flight.outbound if top.wait_s else flight.outbound[1:]
    items = [
        at(Command.TAKEOFF, top.position),
        Item(Command.DO_CHANGE_SPEED, p1=_GROUND_SPEED, p2=flight.speed_m_per_s, p3=_THROTTLE_AS_IT_IS),
        *(at(Command.WAYPOINT, corner.position, corner.wait_s) for corner in outbound),
        at(Command.WAYPOINT, station.position),
    ]
    # The body does the turning, so a mount with no yaw axis will do. The autopilot would cut the pitch toward zero.
    turn = Item(Command.CONDITION_YAW, p1=round(station.azimuth_deg % 360, 7) % 360)
    tilt = Item(Command.DO_GIMBAL_MANAGER_PITCHYAW, p1=round(station.elevation_deg))
    loiter = at(Command.LOITER_TIME, station.position, flight.hold_s)
    if one_loiter:
        items += [tilt, turn, loiter]
    else:
        # The yaw goes first: with any command before it, ArduCopter 4.5 swings toward its last course at each loiter.
        items += [turn, tilt, *_in_short_turns(loiter, first_number=len(items) + 1)]
    items += [at(Command.WAYPOINT, corner.position, corner.wait_s) for corner in flight.inbound]
    landing = flight.inbound[-1].position if flight.inbound else flight.pad
    items.append(at(Command.LAND, landing)._replace(z=0))
    return Mission(flight.pad, tuple(items), fence_items(flight.fence))


def _in_short_turns(loiter: Item, first_number: int) -> list[Item]:
    """A loiter as a short one that repeats from item `first_number`, so that a hold of any length takes three items."""
    turns, rest_s = divmod(int(loiter.p1), AIM_EVERY_S)
    if turns < 2:
        return [loiter]
    items = [loiter._replace(p1=AIM_EVERY_S), Item(Command.DO_JUMP, p1=first_number, p2=turns - 1)]
    if rest_s:
        items.append(Item(Command.DELAY, p1=rest_s))  # unlike a loiter, it leaves the heading as it is
    return items
