"""MapLibre styles for a base map. They are pale, so that the plan stands out, and need no fonts or sprites."""

from collections.abc import Iterator, Sequence
from typing import Any

ONLINE_ORIGIN = "https://tiles.openfreemap.org"

_Json = dict[str, Any]

# Protomaps has called it `pmap:kind` and then `kind`. OpenMapTiles calls it `class`.
_KIND = ["coalesce", ["get", "kind"], ["get", "pmap:kind"], ["get", "class"], ""]
_TAGS = [_KIND, *(["coalesce", ["get", tag], ""] for tag in ("landuse", "leisure", "natural"))]
_GREEN = [
    *("allotments", "cemetery", "forest", "garden", "golf_course", "grass", "grassland", "meadow", "national_park"),
    *(
        "nature_reserve",
        "park",
        "pitch",
        "playground",
        "recreation_ground",
        "scrub",
        "village_green",
        "wetland",
        "wood",
    ),
]
_MAIN_ROADS = ["highway", "major_road", "motorway", "trunk", "primary"]
_ROADS = ["medium_road", "minor_road", "secondary", "tertiary", "minor", "service", "busway", "raceway"]
_PATHS = ["path", "other", "track", "pier"]
_RAILS = ["rail", "railway", "transit"]

# The layers in which the three schemas keep each thing.
_COVER = ("landcover", "natural", "land", "landuse", "park")
_STREAMS = ("water", "waterway", "physical_line")
_WAYS = ("roads", "transportation", "transit")
_WAY_NAMES = ("roads", "transportation_name")
_BUILDINGS = ("buildings", "building")
_BORDERS = ("boundaries", "boundary")
_PLACES = ("places", "place")
_WATER = "#bcd6e6"


def online_basemap() -> _Json:
    style = vector_style({"url": f"{ONLINE_ORIGIN}/planet"}, ())
    credit = "OpenFreeMap © OpenMapTiles, data © OpenStreetMap contributors"
    return {"kind": "online", "name": "OpenFreeMap", "bounds": None, "credit": credit, "style": style}


def raster_style(source: _Json, side_px: int) -> _Json:
    picture = {"id": "base-picture", "type": "raster", "source": "base", "paint": {"raster-opacity": 0.8}}
    return {"version": 8, "sources": {"base": source | {"type": "raster", "tileSize": side_px}}, "layers": [picture]}


def vector_style(source: _Json, names: Sequence[str]) -> _Json:
    """For tiles with layers of these names. With no names, it draws those of every schema that it knows."""
    is_known = not names or "roads" in names or "transportation" in names
    looks = _street_map() if is_known else _outlines(names)
    layers = [
        {"id": f"base-{n}-{name}", "source": "base", "source-layer": name, **look}
        for n, (wanted, look) in enumerate(looks)
        for name in wanted
        if not names or name in names
    ]
    return {"version": 8, "sources": {"base": source | {"type": "vector"}}, "layers": layers}


def _street_map() -> Iterator[tuple[Sequence[str], _Json]]:
    yield _COVER, _fill("#dde9d3", ["any", *(["in", tag, ["literal", _GREEN]] for tag in _TAGS)])
    yield ("water",), _fill(_WATER)
    yield _STREAMS, _line(_WATER, _widths(0.5, 8))
    yield ("aeroway",), _line("#dcdce2", _widths(1, 60))
    yield _BUILDINGS, _fill("#e6e2da", outline="#d9d4ca")
    yield _WAYS, _line("#cfc9bd", _widths(0.3, 2), _PATHS, dashes=[2, 1.5])
    yield _WAYS, _line("#ddd8cd", _widths(0.6, 18), _ROADS)
    yield _WAYS, _line("#ddd2b8", _widths(2, 28), _MAIN_ROADS)
    yield _WAYS, _line("#ffffff", _widths(0.2, 15), _ROADS)
    yield _WAYS, _line("#fdf6e0", _widths(1.2, 25), _MAIN_ROADS)
    yield _WAYS, _line("#b9b9c0", _widths(0.5, 2), _RAILS, dashes=[4, 2])
    yield _BORDERS, _line("#c3bccb", 0.8, dashes=[3, 2])
    yield _WAY_NAMES, _label(11, "#7b7a76", "LineString") | {"minzoom": 14}
    yield _PLACES, _label(13, "#5d636b", "Point") | {"maxzoom": 16}


def _outlines(names: Sequence[str]) -> Iterator[tuple[Sequence[str], _Json]]:
    """For a schema of the user's own, of which nothing is known."""
    yield names, _fill("rgba(150, 145, 130, 0.12)", outline="#c9c4b8")
    yield names, _line("#bdb7aa", 1)
    yield names, _label(11, "#7b7a76", "Point")


def _is(geometry: str) -> list[Any]:
    return ["in", ["geometry-type"], ["literal", [geometry, f"Multi{geometry}"]]]


def _widths(town_px: float, street_px: float) -> list[Any]:
    return [
        "interpolate",
        ["exponential", 1.6],
        ["zoom"],
        5,
        town_px / 3,
        11,
        town_px,
        18,
        street_px,
        22,
        12 * street_px,
    ]


def _fill(colour: str, wanted: Any = True, outline: str | None = None) -> _Json:
    paint = {"fill-color": colour, "fill-outline-color": outline or colour}
    return {"type": "fill", "filter": ["all", _is("Polygon"), wanted], "paint": paint}


def _line(colour: str, width: Any, kinds: Sequence[str] = (), dashes: Sequence[float] = ()) -> _Json:
    wanted = ["in", _KIND, ["literal", list(kinds)]] if kinds else True
    paint = {"line-color": colour, "line-width": width} | ({"line-dasharray": list(dashes)} if dashes else {})
    layout = {"line-join": "round", "line-cap": "butt" if dashes else "round"}
    return {"type": "line", "filter": ["all", _is("LineString"), wanted], "layout": layout, "paint": paint}


def _label(size_px: int, colour: str, geometry: str) -> _Json:
    layout = {
        "text-field": ["coalesce", ["get", "name"], ""],
        "text-font": ["sans-serif"],
        "text-size": size_px,
        "text-padding": 12,
        "symbol-placement": "point" if geometry == "Point" else "line",
    }
    paint = {"text-color": colour, "text-halo-color": "#ffffff", "text-halo-width": 1.2}
    return {"type": "symbol", "filter": _is(geometry), "layout": layout, "paint": paint}
