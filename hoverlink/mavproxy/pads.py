"""Where MAVProxy's vehicles stand, and which UAV of a plan each of them is."""

from collections.abc import Mapping

from mavlink_bridge.link.channel import Channel
from mavlink_bridge.link.peer import find_vehicles
from mavlink_bridge.link.queries import read_home
from planner.errors import CheckError
from planner.geodesy import GeoPoint, ground_distance_m
from planner.plan import Plan

_NEAR_M = 10.0  # `upload` itself says how far a vehicle has to move, if it is not quite on its pad


def standing_places(channel: Channel) -> dict[int, GeoPoint | None]:
    """By system id. For a vehicle in the air it is where it took off, and with no fix it is None."""
    return {peer.system: read_home(peer) for peer in find_vehicles([channel])}


def systems_by_pad(plan: Plan, places: Mapping[int, GeoPoint | None]) -> dict[int, int]:
    """Each UAV's system id: that of the vehicle at its pad, or else its own number."""
    pairs = [
        (ground_distance_m(place, uav.flight.pad), uav.id, system)
        for uav in plan.uavs
        for system, place in places.items()
        if place
    ]
    systems: dict[int, int] = {}
    for off_m, uav_id, system in sorted(pairs):
        if off_m <= _NEAR_M and uav_id not in systems and system not in systems.values():
            systems[uav_id] = system
    for uav in plan.uavs:
        if uav.id not in systems and uav.id in systems.values():
            pad = uav.flight.pad
            raise CheckError(
                f"no vehicle stands on the pad of UAV {uav.id}, at {pad.lat:.7f}, {pad.lon:.7f}; "
                "put one there, or choose the vehicles with --uav N=SYSID"
            )
        systems.setdefault(uav.id, uav.id)
    return dict(sorted(systems.items()))
