"""A plan as objects for MAVProxy's map. Imported only once that map is loaded, since it needs OpenCV."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from MAVProxy.modules.mavproxy_map import mp_slipmap_util as slipmap

if TYPE_CHECKING:
    from planner.plan import Plan

MAX_USERS, MAX_ROUTES = 5_000, 255  # the map redraws every object in Python on each frame
_LAYER = "Hoverlink"
_GREEN, _AMBER, _RED, _CYAN = (0, 255, 0), (255, 190, 0), (255, 0, 0), (0, 255, 255)


def eraser() -> Any:
    return slipmap.SlipClearLayer(_LAYER)


def shapes(plan: "Plan", covered_now: frozenset[str] | None) -> Iterator[Any]:
    """Stations, routes and users. Green users are covered, red ones have no station, and amber ones wait for theirs."""
    yield eraser()
    flights = (sortie.flight for sortie in plan.rota)
    routes = dict.fromkeys((f.pad, *(corner.position for corner in f.outbound), f.station.position) for f in flights)
    for number, route in enumerate(list(routes)[:MAX_ROUTES]):
        corners = [(place.lat, place.lon) for place in route]
        yield slipmap.SlipPolygon(f"hoverlink route {number}", corners, _LAYER, _CYAN, 1)
    for station in plan.stations[:MAX_ROUTES]:
        name, spot = f"station {station.id}", (station.pose.position.lat, station.pose.position.lon)
        yield slipmap.SlipCircle(f"hoverlink {name}", _LAYER, spot, 3, _CYAN, 2)
        yield slipmap.SlipLabel(f"hoverlink {name} label", spot, name, _LAYER, _CYAN)
    unserved = {user.id for user in plan.uncovered}
    for row, name in enumerate(plan.users.ids[:MAX_USERS]):
        covered = name not in unserved if covered_now is None else name in covered_now
        colour = _GREEN if covered else _RED if name in unserved else _AMBER
        place = float(plan.users.lat[row]), float(plan.users.lon[row])
        yield slipmap.SlipCircle(f"hoverlink user {row}", _LAYER, place, 1, colour, 2)
