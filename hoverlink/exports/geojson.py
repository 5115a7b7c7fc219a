"""plan.geojson (RFC 7946). Positions are flat, as a third coordinate would have to be above the ellipsoid."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hoverlink.exports.outlines import Outline, area_outlines, on_globe, zone_outlines
from hoverlink.exports.shapes import Shapes, beam_rims
from hoverlink.exports.tables import Table, gateway_table, link_ends, records
from planner.plan import Plan

_LINK_FIGURES = ("uav", "covered", "distance_m", "snr_db", "channel", "sinr_db", "rate_mbit_per_s")
_UPLINK_FIGURES = ("uav", "uplink", "uplink_length_m", "uplink_load_mbit_per_s", "uplink_capacity_mbit_per_s")
_POSE_FIGURES = ("pose", "alt_m", "height_agl_m", "azimuth_deg", "elevation_deg")
_encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def write_geojson(plan: Plan, users: Table, uavs: Table, flights: Table, shapes: Shapes, path: Path) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f'{{"type":"FeatureCollection","faults":{_encode(plan.faults)},"features":[')
        for n, (geometry, properties) in enumerate(_features(plan, users, uavs, flights, shapes)):
            file.write(f'{"," if n else ""}\n{{"type":"Feature","geometry":{geometry},')
            file.write(f'"properties":{_encode(properties)}}}')
        file.write("\n]}\n")


def _features(
    plan: Plan, users: Table, uavs: Table, flights: Table, shapes: Shapes
) -> Iterator[tuple[str, dict[str, Any]]]:
    is_cell = plan.users.is_cell
    for user, kind in zip(records(users), np.where(is_cell, "cell", "user").tolist(), strict=True):
        # GDAL would take a property named "id" for the feature's own number.
        yield _point(user.pop("lon"), user.pop("lat")), {"kind": kind, "user": user.pop("id"), **user}
    flown, owner = list(records(flights)), "aircraft" if plan.sorties else "uav"

    def shared(group: list[int], *names: str) -> dict[str, Any]:
        """With relief, the sorties that share a pad, a pose or a route, and what they have in common."""
        if not plan.sorties:
            return {}
        return {name: flights[name][group[0]] for name in names} | {"sorties": [flights["sortie"][n] for n in group]}

    for group in shapes.by_pad:
        row = flown[group[0]]
        pad = {"kind": "pad", owner: row[owner], "alt_m": row["pad_alt_m"], "pad_suggested": row["pad_suggested"]}
        yield _point(row["pad_lon"], row["pad_lat"]), pad | shared(group)
    for row in records(uavs):
        yield _point(row.pop("lon"), row.pop("lat")), {"kind": "station", **row}
    for group in shapes.by_pose if plan.sorties else []:
        row = flown[group[0]]
        yield _point(row["lon"], row["lat"]), {"kind": "pose", "uav": row["station"], **shared(group, *_POSE_FIGURES)}
    for row in records(gateway_table(plan)):
        yield _point(row.pop("lon"), row.pop("lat")), {"kind": "gateway", **row}
    for kind, area, ceiling in zone_outlines(plan.site):
        limit = {"ceiling_m": ceiling.height_m, "above": "ground" if ceiling.above_ground else "sea"} if ceiling else {}
        yield shapely.to_geojson(area), {"kind": kind, **limit}
    for kind, area, about in area_outlines(plan):
        yield shapely.to_geojson(area), {"kind": kind, **about}
    if not plan.uavs:
        return

    def drawn(outlines: Outline) -> list[str]:
        placed = on_globe(outlines, plan.site.frame)
        upright = shapely.length(placed) == 0  # from above, a line straight up is a point
        placed[upright] = shapely.centroid(placed[upright])
        return list(shapely.to_geojson(placed))

    rows, owners = link_ends(plan)
    rows, owners = rows[~is_cell[rows]], owners[~is_cell[rows]]
    links = shapely.linestrings(np.stack([shapes.stations[owners], shapes.users[rows]], axis=1)[..., :2])
    for line, n in zip(drawn(links), rows.tolist(), strict=True):
        figures = {name: users[name][n] for name in _LINK_FIGURES}
        yield line, {"kind": "link", "user": users["id"][n], **figures}
    flown_by = np.repeat(np.arange(len(flown)), np.diff(shapes.route_starts))
    routes, beams = (
        drawn(shapely.linestrings(shapes.routes[:, :2], indices=flown_by)),
        drawn(_beam_outlines(plan, shapes)),
    )
    for group in shapes.by_route:
        uav = plan.missions[group[0]]
        flown_as = shared(group, "aircraft", "pose") or {"start_s": uav.flight.start_s}
        yield routes[group[0]], {"kind": "route", "uav": uav.station_id, **flown_as}
    for group in shapes.by_pose:
        if (uav := plan.missions[group[0]]).users:
            yield (
                beams[group[0]],
                {"kind": "beam", "uav": uav.station_id, "channel": uav.channel, **shared(group, "pose")},
            )
    joined = np.flatnonzero(np.isfinite(shapes.uplink_ends[:, 0]))
    hops = shapely.linestrings(np.stack([shapes.stations[joined], shapes.uplink_ends[joined]], axis=1)[..., :2])
    for line, n in zip(drawn(hops), joined.tolist(), strict=True):
        yield line, {"kind": "backhaul", **{name: uavs[name][n] for name in _UPLINK_FIGURES}}


def _beam_outlines(plan: Plan, shapes: Shapes) -> Outline:
    """Each beam from above. Its users are part of the hull, since the rim's flat sides cut corners off the cone."""
    rims, (rows, owners) = beam_rims(plan, shapes), link_ends(plan, plan.missions)
    fleet = np.arange(len(rims))
    points = np.vstack([shapes.stations, rims.reshape(-1, 3), shapes.users[rows]])
    beams = np.concatenate([fleet, np.repeat(fleet, rims.shape[1]), owners])
    order = np.argsort(beams, kind="stable")
    return shapely.convex_hull(shapely.linestrings(points[order, :2], indices=beams[order]))


def _point(lon: float, lat: float) -> str:
    return f'{{"type":"Point","coordinates":[{lon},{lat}]}}'
