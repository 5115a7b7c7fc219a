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
from hoverlink.exports.tables import Tables, link_ends, records
from planner.arrays import Floats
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


def write_kml(tables: Tables, shapes: Shapes, path: Path) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _document(tables, shapes))


def _document(tables: Tables, shapes: Shapes) -> Iterator[str]:
    plan, space = tables.plan, _Space(tables.plan.site)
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
    marks: dict[bool, list[str]] = {True: [], False: []}
    for user, place in compress(zip(records(tables.users), people, strict=True), ~plan.users.is_cell):
        style = f"user{shapes.colours[user['station'] - 1]}" if user["covered"] else "uncovered"
        marks[user["covered"]].append(_placemark(user["id"], style, space.point(place), _about_user(user)))
    yield from _folder("Uncovered users", marks[False])
    yield from _folder("Covered users", marks[True])
    if plan.stations:
        yield from _stations(tables, shapes, space, people)
    yield from _folder("Routes", _routes(tables, shapes, space))
    yield from _folder("Pads", _pads(tables, shapes, space))
    yield from _folder("Backhaul", _backhaul(tables, shapes, space))
    yield from _folder("Zones", [_zone(*zone) for zone in zone_outlines(plan.site)])
    yield from _folder(
        "Areas", [_zone(kind, area, None, about.get("name", "")) for kind, area, about in area_outlines(plan)]
    )
    yield "</Document></kml>"


def _pose_names(tables: Tables) -> list[str]:
    """A pose has a letter only where its station has another."""
    numbers, letters = tables.poses["station"], tables.poses["pose"]
    several = set(numbers[len(tables.plan.stations) :])
    return [
        f"station {number}, pose {letter}" if number in several else f"station {number}"
        for number, letter in zip(numbers, letters, strict=True)
    ]


def _stations(tables: Tables, shapes: Shapes, space: _Space, people: list[str]) -> Iterator[str]:
    places, names, stations = space.coordinates(shapes.poses), _pose_names(tables), list(records(tables.stations))
    links: list[list[str]] = [[] for _ in places]
    ends = np.column_stack(link_ends(tables.plan))
    for row, owner in ends[~tables.plan.users.is_cell[ends[:, 0]]].tolist():
        links[owner].append(space.line((places[owner], people[row])))
    rims = beam_rims(tables, shapes)
    rim_places, sides = space.coordinates(rims.reshape(-1, 3)), rims.shape[1]
    marks, beams, fans = [], [], []
    for n, pose in enumerate(records(tables.poses)):
        station, colour = stations[pose["station"] - 1], shapes.colours[pose["station"] - 1]
        name = names[n][0].upper() + names[n][1:]
        about = _about_station(name, station | pose) + _about_sorties(tables.sorties_at[n])
        marks.append(_placemark(name, f"uav{colour}", space.point(places[n]), about))
        if station["users"]:
            cone = space.cone(places[n], rim_places[n * sides : (n + 1) * sides])
            beams.append(_placemark(f"Beam of {names[n]}", f"beam{colour}", cone, []))
        if links[n]:
            fans.append(_placemark(f"Links of {names[n]}", f"user{colour}", _many(links[n]), []))
    yield from _folder("Stations", marks)
    yield from _folder("Beams", beams)
    yield from _folder("Links", fans)


def _routes(tables: Tables, shapes: Shapes, space: _Space) -> Iterator[str]:
    rota, corners, poses = tables.plan.rota, space.coordinates(shapes.routes), _pose_names(tables)
    for group in shapes.by_route:
        row, sortie = group[0], rota[group[0]]
        name = f"Route of aircraft {sortie.aircraft} to {poses[tables.pose_of_sortie[row]]}"
        line = space.line(corners[shapes.route_starts[row] : shapes.route_starts[row + 1]])
        about = [name, *_about_sorties([rota[n].id for n in group])]
        yield _placemark(name, f"uav{shapes.colours[sortie.station - 1]}", line, about)


def _pads(tables: Tables, shapes: Shapes, space: _Space) -> Iterator[str]:
    for aircraft, place in zip(tables.plan.fleet, space.coordinates(shapes.pads), strict=True):
        own = tables.plan.sorties_of(aircraft.id)
        duty = f"first starts at {own[0].flight.start_s} s on the fleet's clock" if own else "has no sortie"
        about = [f"Pad of aircraft {aircraft.id}, which {duty}", *_about_sorties([sortie.id for sortie in own])]
        if aircraft.pad_suggested:
            about.append("A suggestion from the map: inspect it first")
        # A pad that is no one station's is grey.
        colour = shapes.colours[own[0].station - 1] if len(own) == 1 else len(COLOURS) - 1
        yield _placemark(f"Pad {aircraft.id}", f"user{colour}", space.point(place), about)


def _backhaul(tables: Tables, shapes: Shapes, space: _Space) -> Iterator[str]:
    for row, place in zip(records(tables.gateways), space.coordinates(shapes.gateways), strict=True):
        name = f"Gateway {row['gateway']}"
        about = [f"{name}, {row['height_agl_m']:.1f} m above ground", f"Load: {row['load_mbit_per_s']:,g} Mbit/s"]
        yield _placemark(name, "backhaul", space.point(place), about)
    for station, *ends in zip(records(tables.stations), shapes.poses, shapes.uplink_ends, strict=False):
        if np.isfinite(ends).all():
            line = space.line(space.coordinates(np.array(ends)))
            yield _placemark(f"Uplink of station {station['station']}", "backhaul", line, [_about_uplink(station)])


def _about_uplink(station: dict[str, Any]) -> str:
    if not station["uplink"] or station["uplink_load_mbit_per_s"] is None:
        return "No uplink was planned"
    load, capacity = station["uplink_load_mbit_per_s"], station["uplink_capacity_mbit_per_s"]
    return f"Uplink to {station['uplink']}, carrying {load:,g} of {capacity:,g} Mbit/s"


def _about_user(user: dict[str, Any]) -> list[str]:
    if not user["covered"]:
        return [f"User {user['id']} is not covered: {user['reason']}", f"To help: {user['remedy']}"]
    return [
        f"User {user['id']}",
        f"Station {user['station']}, {user['distance_m']:.1f} m away, SNR {user['snr_db']:.1f} dB",
        f"{user['rate_mbit_per_s']:,.0f} Mbit/s at an SINR of {user['sinr_db']:.1f} dB",
    ]


def _about_station(name: str, station: dict[str, Any]) -> list[str]:
    return [
        f"{name}, {'a mast ' if station['mast'] else ''}{station['height_agl_m']:.1f} m above ground",
        *([f"Given as {station['name']}"] if station["name"] else []),
        f"Heading {station['azimuth_deg']:g}° true, pitch {station['elevation_deg']:g}°",
        f"Users: {station['users']}" if station["users"] else "No users of its own",
        *([f"Channel {station['channel']}"] if station["channel"] else []),
        _about_uplink(station),
    ]


def _about_sorties(ids: list[int]) -> list[str]:
    return [f"Sorties: {listed([str(number) for number in ids], _MOST_SORTIES)}"] if ids else []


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
