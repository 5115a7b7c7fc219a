"""Where MAVProxy's vehicles stand, and which aircraft of a plan each of them is."""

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


def systems_by_pad(plan: Plan, places: Mapping[int, GeoPoint | None], only: int | None = None) -> dict[int, int]:
    """By aircraft: the id of the vehicle at its pad, or else its own number. Only `only` need be found."""
    pads = {aircraft.id: aircraft.pad for aircraft in plan.fleet if plan.sorties_of(aircraft.id)}
    pairs = [
        (ground_distance_m(place, pad), aircraft, system)
        for aircraft, pad in pads.items()
        for system, place in places.items()
        if place
    ]
    systems: dict[int, int] = {}
    for off_m, aircraft, system in sorted(pairs):
        if off_m <= _NEAR_M and aircraft not in systems and system not in systems.values():
            systems[aircraft] = system
    for aircraft in [only] if only else pads:
        if aircraft not in systems and aircraft in systems.values():
            pad = pads[aircraft]
            raise CheckError(
                f"no vehicle stands on the pad of aircraft {aircraft}, at {pad.lat:.7f}, {pad.lon:.7f}; "
                "put one there, or choose the vehicles with --aircraft N=SYSID"
            )
        systems.setdefault(aircraft, aircraft)
    return dict(sorted(systems.items()))
