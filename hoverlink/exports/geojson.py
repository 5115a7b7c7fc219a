"""plan.geojson (RFC 7946). Positions are flat, as a third coordinate would have to be above the ellipsoid."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hoverlink.exports.outlines import Outline, area_outlines, on_globe, zone_outlines
from hoverlink.exports.shapes import Shapes, beam_rims, pose_links
from hoverlink.exports.tables import Tables, link_ends, records

_LINK_FIGURES = ("uav", "covered", "distance_m", "snr_db", "channel", "sinr_db", "rate_mbit_per_s")
_UPLINK_FIGURES = ("uav", "uplink", "uplink_length_m", "uplink_load_mbit_per_s", "uplink_capacity_mbit_per_s")
_POSE_FIGURES = ("pose", "alt_m", "height_agl_m", "azimuth_deg", "elevation_deg")
_encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def write_geojson(tables: Tables, shapes: Shapes, path: Path) -> None:
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f'{{"type":"FeatureCollection","faults":{_encode(tables.plan.faults)},"features":[')
        for n, (geometry, properties) in enumerate(_features(tables, shapes)):
            file.write(f'{"," if n else ""}\n{{"type":"Feature","geometry":{geometry},')
            file.write(f'"properties":{_encode(properties)}}}')
        file.write("\n]}\n")


def _features(tables: Tables, shapes: Shapes) -> Iterator[tuple[str, dict[str, Any]]]:
    """The property `uav` is the number of a station."""
    plan, users, is_cell = tables.plan, tables.users, tables.plan.users.is_cell
    for user, kind in zip(records(users), np.where(is_cell, "cell", "user").tolist(), strict=True):
        # GDAL would take a property named "id" for the feature's own number.
        yield _point(user.pop("lon"), user.pop("lat")), {"kind": kind, "user": user.pop("id"), **user}
    for row in records(tables.aircraft):
        own = plan.sorties_of(row["aircraft"])
        pad = {"aircraft": row["aircraft"], "alt_m": row["pad_alt_m"], "pad_suggested": row["pad_suggested"]}
        pad |= {"uav": own[0].station if len(own) == 1 else None, "sorties": sorted(sortie.id for sortie in own)}
        yield _point(row["pad_lon"], row["pad_lat"]), {"kind": "pad", **pad}
    for row in records(tables.uavs):
        yield _point(row.pop("lon"), row.pop("lat")), {"kind": "station", **row}
    if plan.settings.mission.relief:  # as released: otherwise they would only repeat the stations
        for row, ids in zip(records(tables.poses), tables.sorties_at, strict=True):
            pose = {"uav": row["station"], **{name: row[name] for name in _POSE_FIGURES}, "sorties": ids}
            yield _point(row["lon"], row["lat"]), {"kind": "pose", **pose}
    for row in records(tables.gateways):
        yield _point(row.pop("lon"), row.pop("lat")), {"kind": "gateway", **row}
    for kind, area, ceiling in zone_outlines(plan.site):
        limit = {"ceiling_m": ceiling.height_m, "above": "ground" if ceiling.above_ground else "sea"} if ceiling else {}
        yield shapely.to_geojson(area), {"kind": kind, **limit}
    for kind, area, about in area_outlines(plan):
        yield shapely.to_geojson(area), {"kind": kind, **about}
    if not plan.stations:
        return

    def drawn(outlines: Outline) -> list[str]:
        placed = on_globe(outlines, plan.site.frame)
        upright = shapely.length(placed) == 0  # from above, a line straight up is a point
        placed[upright] = shapely.centroid(placed[upright])
        return list(shapely.to_geojson(placed))

    rows, owners = link_ends(plan)
    rows, owners = rows[~is_cell[rows]], owners[~is_cell[rows]]
    links = shapely.linestrings(np.stack([shapes.poses[owners], shapes.users[rows]], axis=1)[..., :2])
    for line, n in zip(drawn(links), rows.tolist(), strict=True):
        figures = {name: users[name][n] for name in _LINK_FIGURES}
        yield line, {"kind": "link", "user": users["id"][n], **figures}
    flown_by = np.repeat(np.arange(len(plan.rota)), np.diff(shapes.route_starts))
    routes = drawn(shapely.linestrings(shapes.routes[:, :2], indices=flown_by)) if plan.rota else []
    for group in shapes.by_route:
        first = {name: tables.sorties[name][group[0]] for name in ("aircraft", "pose", "start_s")}
        ids = [plan.rota[row].id for row in group]
        yield routes[group[0]], {"kind": "route", "uav": plan.rota[group[0]].station, **first, "sorties": ids}
    beams = drawn(_beam_outlines(tables, shapes))
    for beam, row, ids in zip(beams, records(tables.poses), tables.sorties_at, strict=True):
        station = plan.stations[row["station"] - 1]
        if station.users:
            about = {"uav": station.id, "channel": station.channel, "pose": row["pose"], "sorties": ids}
            yield beam, {"kind": "beam", **about}
    joined = np.flatnonzero(np.isfinite(shapes.uplink_ends[:, 0]))
    hops = shapely.linestrings(np.stack([shapes.poses[joined], shapes.uplink_ends[joined]], axis=1)[..., :2])
    for line, n in zip(drawn(hops), joined.tolist(), strict=True):
        yield line, {"kind": "backhaul", **{name: tables.uavs[name][n] for name in _UPLINK_FIGURES}}


def _beam_outlines(tables: Tables, shapes: Shapes) -> Outline:
    """Each beam from above. Its users are part of the hull, since the rim's flat sides cut corners off the cone."""
    rims, (rows, owners) = beam_rims(tables, shapes), pose_links(tables)
    poses = np.arange(len(rims))
    points = np.vstack([shapes.poses, rims.reshape(-1, 3), shapes.users[rows]])
    beams = np.concatenate([poses, np.repeat(poses, rims.shape[1]), owners])
    order = np.argsort(beams, kind="stable")
    return shapely.convex_hull(shapely.linestrings(points[order, :2], indices=beams[order]))


def _point(lon: float, lat: float) -> str:
    return f'{{"type":"Point","coordinates":[{lon},{lat}]}}'
