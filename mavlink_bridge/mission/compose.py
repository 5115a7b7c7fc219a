"""A flight as the mission that makes ArduCopter fly it."""

from mavlink_bridge.mission.fence import fence_items
from mavlink_bridge.mission.items import DEGREE, Command, Frame, Item, Mission
from planner.errors import InputError
from planner.flight import Flight
from planner.geodesy import GeoPoint

MAX_WAIT_S = 65_535
_GROUND_SPEED = 1
_THROTTLE_AS_IT_IS = -1
# Zero means "as now". Two centimetres are still not zero after the autopilot cuts a float to whole centimetres.
_LEAST_HEIGHT_M = 0.02


def compose_mission(flight: Flight) -> Mission:
    """The items and fence of a flight. Altitudes are above the pad, so they hold whatever the vehicle's GNSS says."""
    longest_s = max(flight.hold_s, *(corner.wait_s for corner in flight.outbound + flight.inbound))
    if longest_s > MAX_WAIT_S:
        raise InputError(f"a mission cannot wait {longest_s} s, only {MAX_WAIT_S} s; lower mission.service_min")

    def at(command: Command, place: GeoPoint, wait_s: int = 0) -> Item:
        height_m = round(place.alt_m - flight.pad.alt_m, 2)
        z = 0 if command is Command.LAND else height_m if abs(height_m) >= _LEAST_HEIGHT_M else _LEAST_HEIGHT_M
        x, y = round(place.lat * DEGREE) or 1, round(place.lon * DEGREE) or 1
        return Item(command, Frame.ABOVE_HOME, wait_s, 0, 0, 0, x, y, z)

    station, top = flight.station, flight.outbound[0]
    # A takeoff cannot wait, so a wait above the pad takes a waypoint of its own.
    outbound = flight.outbound if top.wait_s else flight.outbound[1:]
    items = (
        at(Command.TAKEOFF, top.position),
        Item(Command.DO_CHANGE_SPEED, p1=_GROUND_SPEED, p2=flight.speed_m_per_s, p3=_THROTTLE_AS_IT_IS),
        *(at(Command.WAYPOINT, corner.position, corner.wait_s) for corner in outbound),
        at(Command.WAYPOINT, station.position),
        # The gimbal goes first, since a yaw holds up the commands behind it. Left to itself, the autopilot would cut
        # the pitch toward zero. The body does the turning, so a mount with no yaw axis will do.
        Item(Command.DO_GIMBAL_MANAGER_PITCHYAW, p1=round(station.elevation_deg)),
        Item(Command.CONDITION_YAW, p1=round(station.azimuth_deg % 360, 7) % 360),
        at(Command.LOITER_TIME, station.position, flight.hold_s),
        *(at(Command.WAYPOINT, corner.position, corner.wait_s) for corner in flight.inbound),
        at(Command.LAND, flight.inbound[-1].position if flight.inbound else flight.pad),
    )
    return Mission(flight.pad, items, fence_items(flight.fence))
