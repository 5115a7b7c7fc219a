"""A plan from above, with Matplotlib."""

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from shapely.plotting import patch_from_polygon

from hoverlink.exports.shapes import COLOURS, UNCOVERED_COLOUR, beam_rims, shapes_of
from hoverlink.exports.tables import Tables, link_ends
from planner.plan import Plan

_MOST_NUMBERED = 60


def draw(plan: Plan, ax: Axes) -> None:
    tables = Tables(plan)
    shapes = shapes_of(tables)
    stations, colours = shapes.poses[: len(plan.stations), :2], np.array(COLOURS)[shapes.colours]
    if plan.stations:
        rims = beam_rims(tables, shapes)[: len(stations), :, :2]
        ax.add_collection(PolyCollection(list(rims), color=colours, alpha=0.15))
    if plan.rota:
        routes = np.split(shapes.routes[:, :2], shapes.route_starts[1:-1])
        ax.add_collection(LineCollection(routes, color="grey", linewidth=0.5, label="routes"))
    if plan.stations and plan.gateways:
        uplinks = np.stack([stations, shapes.uplink_ends[:, :2]], axis=1)
        ax.add_collection(LineCollection(list(uplinks), color="black", linestyle=":", label="uplinks"))
    is_mast = np.array([station.mast for station in plan.stations], np.bool_)
    user_rows, station_rows = link_ends(plan)
    for label, points, marker, size, colour in (
        ("users", shapes.users[user_rows], "o", 8, colours[station_rows]),
        ("uncovered", shapes.users[~plan.served], "x", 25, UNCOVERED_COLOUR),
        ("stations", stations[~is_mast], "^", 60, colours[~is_mast]),
        ("masts", stations[is_mast], "D", 45, colours[is_mast]),
        ("pads", shapes.pads, "s", 12, "black"),
        ("gateways", shapes.gateways, "*", 80, "black"),
    ):
        if len(points):
            ax.scatter(points[:, 0], points[:, 1], size, colour, marker=marker, label=label, zorder=3)
    for number, (east_m, north_m) in enumerate(stations if len(stations) <= _MOST_NUMBERED else (), 1):
        ax.annotate(str(number), (east_m, north_m), xytext=(5, 5), textcoords="offset points")
    ax.set(aspect="equal", xlabel="metres east", ylabel="metres north")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)

    # The site may reach far beyond the plan, so it is added in a way that does not widen the view.
    site = plan.site
    for outline, style in (
        (shapely.MultiPolygon(list(shapely.get_parts([b.footprint for b in site.buildings]))), {"color": "silver"}),
        (site.zones.outside, {"color": UNCOVERED_COLOUR, "alpha": 0.2}),
        (site.zones.inside, {"color": UNCOVERED_COLOUR, "fill": False}),
    ):
        if outline:
            ax.add_artist(patch_from_polygon(outline, zorder=0, **style))
