"""plan.kml (OGC KML 2.2), for Google Earth."""

import html
import re
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hoverlink.exports.outlines import area_outlines, ceiling_name, zone_outlines
from hoverlink.exports.shapes import COLOURS, UNCOVERED_COLOUR, Shapes, beam_rims
from hoverlink.exports.tables import Table, gateway_table, link_ends, records, worded
from planner.arrays import Floats
from planner.plan import Plan
from planner.site import Site
from planner.site.model import Ceiling
from planner.wording import listed

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_ZONE_COLOURS = {"stay inside": "#1a7f4b", "keep out": UNCOVERED_COLOUR, "ceiling": "#9a5b00"}
_AREA_COLOURS = {"area": COLOURS[0], "not served": "#ff7a00"}
_MOST_FAULTS, _MOST_SORTIES = 20, 100


class _Space:
    """Map points as KML geometry. Where sea level is unknown, heights are given above Google Earth's own ground."""

    def __init__(self, site: Site) -> None:
        self._site, self.absolute = site, site.sea_level_known
        self._mode = f"<altitudeMode>{'absolute' if self.absolute else 'relativeToGround'}</altitudeMode>"

    def coordinates(self, points: Floats) -> list[str]:
        lat, lon = self._site.frame.from_map(points)
        height_m = points[:, 2]
        if not self.absolute:
            ground_m = self._site.ground_alt_m(points)
            height_m = height_m - np.nan_to_num(ground_m, nan=self._site.highest_ground_alt_m)
        return [f"{x:.7f},{y:.7f},{z:z.2f}" for x, y, z in np.column_stack([lon, lat, height_m]).tolist()]

    def point(self, place: str) -> str:
        return f"<Point>{self._mode}<coordinates>{place}</coordinates></Point>"

    def line(self, places: Iterable[str]) -> str:
        return f"<LineString>{self._mode}<coordinates>{' '.join(places)}</coordinates></LineString>"

    def cone(self, apex: str, rim: list[str]) -> str:
        sides = (_boundary("outer", (apex, a, b, apex)) for a, b in pairwise([*rim, rim[0]]))
        return _many(f"<Polygon>{self._mode}{side}</Polygon>" for side in sides)


def write_kml(plan: Plan, users: Table, uavs: Table, flights: Table, shapes: Shapes, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _document(plan, users, uavs, flights, shapes))


def _document(plan: Plan, users: Table, uavs: Table, flights: Table, shapes: Shapes) -> Iterator[str]:
    space = _Space(plan.site)
    heights = "Altitudes are above sea level." if space.absolute else "Heights are drawn above the ground."
    yield '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2"><Document>'
    yield f"<name>{'NOT FIT TO FLY: ' if plan.faults else ''}Hoverlink plan</name><open>1</open>"
    yield _description([*plan.faults[:_MOST_FAULTS], f"{heights} report.html has the warnings and the flight cards."])
    for n, colour in enumerate(COLOURS):
        yield _style(f"uav{n}", colour) + _style(f"user{n}", colour, icon=0.5, label=0, width=1)
        yield _style(f"beam{n}", colour, width=0)
    yield _style("uncovered", UNCOVERED_COLOUR, icon=1.2) + _style("backhaul", "#ffffff", icon=1.2, width=4)
    colours = _ZONE_COLOURS | (_AREA_COLOURS if plan.areas else {})
    yield "".join(_style(kind.replace(" ", "-"), colour) for kind, colour in colours.items())

    people = space.coordinates(shapes.users)
    colour_of = dict(zip(uavs["uav"], shapes.colours, strict=True))
    marks: dict[bool, list[str]] = {True: [], False: []}
    for user, place in compress(zip(records(users), people, strict=True), ~plan.users.is_cell):
        style = f"user{colour_of[user['uav']]}" if user["covered"] else "uncovered"
        marks[user["covered"]].append(_placemark(user["id"], style, space.point(place), _about_user(plan, user)))
    yield from _folder("Uncovered users", marks[False])
    yield from _folder("Covered users", marks[True])
    if plan.uavs:
        yield from _fleet(plan, flights, shapes, space, people)
    yield from _folder("Backhaul", _backhaul(plan, uavs, shapes, space))
    yield from _folder("Zones", [_zone(*zone) for zone in zone_outlines(plan.site)])
    yield from _folder(
        "Areas", [_zone(kind, area, None, about.get("name", "")) for kind, area, about in area_outlines(plan)]
    )
    yield "</Document></kml>"


def _fleet(plan: Plan, flights: Table, shapes: Shapes, space: _Space, people: list[str]) -> Iterator[str]:
    stations, corners = space.coordinates(shapes.stations), space.coordinates(shapes.routes)
    routes = [corners[start:end] for start, end in pairwise(shapes.route_starts.tolist())]
    links: list[list[str]] = [[] for _ in plan.uavs]
    ends = np.column_stack(link_ends(plan))
    for row, owner in ends[~plan.users.is_cell[ends[:, 0]]].tolist():
        links[owner].append(space.line((stations[owner], people[row])))
    rims, rows = beam_rims(plan, shapes), list(records(flights))
    rim_places, sides = space.coordinates(rims.reshape(-1, 3)), rims.shape[1]
    colours = [shapes.colours[uav.station_id - 1] for uav in plan.missions]
    poses = [f"station {row['station']}, pose {row['pose']}" if plan.sorties else f"UAV {row['uav']}" for row in rows]

    def sorties(group: list[int]) -> list[str]:
        return [f"Sorties: {listed([str(rows[n]['sortie']) for n in group], _MOST_SORTIES)}"] if plan.sorties else []

    def station(n: int, group: list[int]) -> str:
        name = poses[n][0].upper() + poses[n][1:]
        return _placemark(
            name, f"uav{colours[n]}", space.point(stations[n]), _about_uav(name, rows[n]) + sorties(group)
        )

    def beam(n: int) -> str:
        cone = space.cone(stations[n], rim_places[n * sides : (n + 1) * sides])
        return _placemark(f"Beam of {poses[n]}", f"beam{colours[n]}", cone, [])

    def route(n: int, group: list[int]) -> str:
        name = f"Route of aircraft {rows[n]['aircraft']} to {poses[n]}" if plan.sorties else f"Route of {poses[n]}"
        return _placemark(name, f"uav{colours[n]}", space.line(routes[n]), [name, *sorties(group)])

    def pad(n: int, group: list[int]) -> str:
        # With relief a pad is no station's, so it is grey.
        name, style = f"Pad {plan.missions[n].aircraft}", f"user{len(COLOURS) - 1 if plan.sorties else colours[n]}"
        return _placemark(name, style, space.point(routes[n][0]), _about_pad(rows[n]) + sorties(group))

    beams = (beam(n) for n, *_ in shapes.by_pose if rows[n]["users"])
    fans = (
        _placemark(f"Links of {poses[n]}", f"user{colours[n]}", _many(own), []) for n, own in enumerate(links) if own
    )
    yield from _folder("Stations", (station(group[0], group) for group in shapes.by_pose))
    yield from _folder("Beams", beams)
    yield from _folder("Links", fans)
    yield from _folder("Routes", (route(group[0], group) for group in shapes.by_route))
    yield from _folder("Pads", (pad(group[0], group) for group in shapes.by_pad))


def _backhaul(plan: Plan, uavs: Table, shapes: Shapes, space: _Space) -> Iterator[str]:
    for row, place in zip(records(gateway_table(plan)), space.coordinates(shapes.gateways), strict=True):
        name = f"Gateway {row['gateway']}"
        about = [f"{name}, {row['height_agl_m']:.1f} m above ground", f"Load: {row['load_mbit_per_s']:,g} Mbit/s"]
        yield _placemark(name, "backhaul", space.point(place), about)
    for uav, *ends in zip(records(uavs), shapes.stations[: len(plan.uavs)], shapes.uplink_ends, strict=True):
        if np.isfinite(ends).all():
            line = space.line(space.coordinates(np.array(ends)))
            yield _placemark(worded(plan, f"Uplink of UAV {uav['uav']}"), "backhaul", line, [_about_uplink(uav)])


def _about_uplink(uav: dict[str, Any]) -> str:
    if not uav["uplink"] or uav["uplink_load_mbit_per_s"] is None:
        return "No uplink was planned"
    load, capacity = uav["uplink_load_mbit_per_s"], uav["uplink_capacity_mbit_per_s"]
    return f"Uplink to {uav['uplink']}, carrying {load:,g} of {capacity:,g} Mbit/s"


def _about_user(plan: Plan, user: dict[str, Any]) -> list[str]:
    if not user["covered"]:
        return [f"User {user['id']} is not covered: {user['reason']}", f"To help: {user['remedy']}"]
    noun = "Station" if plan.sorties else "UAV"
    return [
        f"User {user['id']}",
        f"{noun} {user['uav']}, {user['distance_m']:.1f} m away, SNR {user['snr_db']:.1f} dB",
        f"{user['rate_mbit_per_s']:,.0f} Mbit/s at an SINR of {user['sinr_db']:.1f} dB",
    ]


def _about_uav(name: str, uav: dict[str, Any]) -> list[str]:
    height_m, datum = (uav["height_agl_m"], "ground") if "sortie" in uav else (uav["height_above_pad_m"], "its pad")
    return [
        f"{name}, {height_m:.1f} m above {datum}",
        f"Heading {uav['azimuth_deg']:g}° true, pitch {uav['elevation_deg']:g}°",
        f"Users: {uav['users']}" if uav["users"] else "A relay, with no users",
        *([f"Channel {uav['channel']}"] if uav["channel"] else []),
        _about_uplink(uav),
    ]


def _about_pad(uav: dict[str, Any]) -> list[str]:
    caution = ["A suggestion from the map: inspect it first"] if uav["pad_suggested"] else []
    whose = f"aircraft {uav['aircraft']}, which first" if "sortie" in uav else f"UAV {uav['uav']}, which"
    return [f"Pad of {whose} starts at {uav['start_s']} s on the fleet's clock", *caution]


def _zone(kind: str, area: Any, ceiling: Ceiling | None, name: str = "") -> str:
    polygons = []
    for polygon in shapely.get_parts(area):
        outer, *holes = ([f"{x:.7f},{y:.7f}" for x, y in ring.coords] for ring in shapely.get_rings(polygon))
        rings = _boundary("outer", outer) + "".join(_boundary("inner", hole) for hole in holes)
        polygons.append(f"<Polygon><tessellate>1</tessellate>{rings}</Polygon>")
    return _placemark(
        ceiling_name(ceiling) if ceiling else name or kind.capitalize(), kind.replace(" ", "-"), _many(polygons), []
    )


def _folder(name: str, placemarks: Iterable[str]) -> Iterator[str]:
    rest = iter(placemarks)
    if first := next(rest, None):
        yield f"<Folder><name>{name}</name>\n{first}"
        yield from rest
        yield "</Folder>"


def _placemark(name: str, style: str, geometry: str, about: list[str]) -> str:
    head = f"<name>{_xml(name)}</name>{_description(about or [name])}<styleUrl>#{style}</styleUrl>"
    return f"<Placemark>{head}{geometry}</Placemark>"


def _description(lines: list[str]) -> str:
    """A balloon is HTML inside XML, in which $[name] is also replaced."""
    balloon = "<br>".join(html.escape(line, quote=False).replace("$", "&#36;") for line in lines)
    return f"<description>{_xml(balloon)}</description>"


def _style(name: str, colour: str, *, icon: float = 0.9, label: float = 0.8, width: int = 2) -> str:
    bgr = colour[5:7] + colour[3:5] + colour[1:3]
    return (
        f'<Style id="{name}"><IconStyle><color>ff{bgr}</color><scale>{icon}</scale></IconStyle>'
        f"<LabelStyle><scale>{label}</scale></LabelStyle>"
        f"<LineStyle><color>ff{bgr}</color><width>{width}</width></LineStyle>"
        f"<PolyStyle><color>48{bgr}</color><outline>{int(width > 0)}</outline></PolyStyle>"
        # The default balloon would show the name too, as HTML.
        "<BalloonStyle><text>$[description]</text></BalloonStyle></Style>"
    )


def _boundary(side: str, places: Iterable[str]) -> str:
    ring = f"<LinearRing><coordinates>{' '.join(places)}</coordinates></LinearRing>"
    return f"<{side}BoundaryIs>{ring}</{side}BoundaryIs>"


def _many(geometries: Iterable[str]) -> str:
    return f"<MultiGeometry>{''.join(geometries)}</MultiGeometry>"


def _xml(text: str) -> str:
    return html.escape(_NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text), quote=False)
