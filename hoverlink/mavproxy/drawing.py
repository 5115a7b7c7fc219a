"""A plan as objects for MAVProxy's map. Imported only once that map is loaded, since it needs OpenCV."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from MAVProxy.modules.mavproxy_map import mp_slipmap_util as slipmap

if TYPE_CHECKING:
    from planner.plan import Plan

MAX_USERS, MAX_UAVS = 5_000, 255  # the map redraws every object in Python on each frame
_LAYER = "Hoverlink"
_GREEN, _AMBER, _RED, _CYAN = (0, 255, 0), (255, 190, 0), (255, 0, 0), (0, 255, 255)


def eraser() -> Any:
    return slipmap.SlipClearLayer(_LAYER)


def shapes(plan: "Plan", covered_now: frozenset[str] | None) -> Iterator[Any]:
    """Stations, routes and users. Green users are covered, red ones have no UAV, and amber ones wait for theirs."""
    yield eraser()
    routes = {(uav.flight.pad, uav.flight.outbound, uav.station): uav for uav in reversed(plan.missions)}
    for uav in sorted(routes.values(), key=lambda uav: uav.id)[:MAX_UAVS]:
        flight, key = uav.flight, f"hoverlink uav {uav.id}"
        route = [flight.pad, *(corner.position for corner in flight.outbound), flight.station.position]
        station = route[-1].lat, route[-1].lon
        yield slipmap.SlipPolygon(f"{key} route", [(place.lat, place.lon) for place in route], _LAYER, _CYAN, 1)
        yield slipmap.SlipCircle(key, _LAYER, station, 3, _CYAN, 2)
        if uav.id == uav.station_id:
            label = f"{'station' if uav.duty else 'UAV'} {uav.id}"
            yield slipmap.SlipLabel(f"{key} label", station, label, _LAYER, _CYAN)
    unserved = {user.id for user in plan.uncovered}
    for row, name in enumerate(plan.users.ids[:MAX_USERS]):
        covered = name not in unserved if covered_now is None else name in covered_now
        colour = _GREEN if covered else _RED if name in unserved else _AMBER
        place = float(plan.users.lat[row]), float(plan.users.lon[row])
        yield slipmap.SlipCircle(f"hoverlink user {row}", _LAYER, place, 1, colour, 2)
