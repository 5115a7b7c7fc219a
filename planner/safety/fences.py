"""The rules for a fence: it fits the autopilot, lets the flight through, and lets it nowhere that the zones forbid."""

import numpy as np
import shapely

from planner.findings import Findings
from planner.safety.tolerance import SLACK_M
from planner.safety.trajectories import Trajectories
from planner.safety.zones import ground_tracks
from planner.settings import Settings
from planner.site import Site
from planner.vehicle.limits import FENCE_MARGIN_M, storage_bytes

ZONE_SLACK_M = 0.1


def judge_fences(fleet: Trajectories, site: Site, settings: Settings, found: Findings) -> None:
    store_bytes = settings.vehicle.fence_bytes
    fences = [sortie.flight.fence for sortie in fleet.sorties]
    rings = [(n, ring) for n, fence in enumerate(fences) for ring in (*fence.inside, *fence.outside)]
    inclusion = np.array([inside for f in fences for inside in [True] * len(f.inside) + [False] * len(f.outside)], bool)
    owner = np.array([n for n, _ in rings], dtype=np.int64)
    polygons = _polygons([ring for _, ring in rings], site)
    sound = shapely.is_valid(polygons) & ~shapely.is_empty(polygons)

    routes = shapely.multilinestrings(ground_tracks(fleet.legs), indices=fleet.owner)[owner[sound]]
    kept = polygons[sound]
    right_side = np.where(inclusion[sound], shapely.intersects(kept, routes), shapely.disjoint(kept, routes))
    gap_m = np.full(len(fences), np.inf)
    np.minimum.at(gap_m, owner[sound], np.where(right_side, shapely.distance(shapely.boundary(kept), routes), 0.0))

    allowed = site.allowed_area.buffer(ZONE_SLACK_M) if site.has_zones else None
    shapely.prepare(allowed)
    firsts, unsound = np.searchsorted(owner, np.arange(len(fences) + 1)), set(owner[~sound].tolist())
    for n, fence in enumerate(fences):
        who = fleet.subject(n)
        if (size := storage_bytes(map(len, (*fence.inside, *fence.outside)))) > store_bytes:
            text = f"{who} has a fence of {size} bytes, and its autopilot stores {store_bytes:g} (vehicle.fence_bytes)"
            cure = f"plan again, which makes it fit, or draw one of up to {(store_bytes - 7) // 8:g} corners"
            found.fault("fence-too-large", text, who, cure)
        if n in unsound:
            found.fault("fence-unsound", f"{who} has a fence polygon that crosses itself or has no area", who)
        elif gap_m[n] <= 0:
            found.fault("fence-breach", f"{who} would breach its own fence", who)
        elif gap_m[n] < FENCE_MARGIN_M - SLACK_M:
            found.fault("near-fence", f"{who} passes {gap_m[n]:.1f} m from its fence, within FENCE_MARGIN (2 m)", who)
        if allowed is not None and n not in unsound:
            own = polygons[firsts[n] : firsts[n + 1]]
            if not _confines(own[: len(fence.inside)], own[len(fence.inside) :], allowed, site):
                found.fault("fence-too-wide", f"{who} has no fence that keeps it to the zones", who)
    if allowed is None and (bare := [n for n, fence in enumerate(fences) if not fence.inside]):
        found.warn("no-fence", f"there is no fence around {fleet.subject(*bare)}", fleet.subject(*bare))


def _polygons(rings: list[tuple[tuple[float, float], ...]], site: Site) -> np.ndarray:
    polygons = np.full(len(rings), shapely.Polygon(), dtype=object)
    whole = [n for n, ring in enumerate(rings) if len(set(ring)) >= 3]
    if whole:
        points = site.frame.to_map(*np.array([corner for n in whole for corner in rings[n]]).T)[:, :2]
        indices = np.repeat(np.arange(len(whole)), [len(rings[n]) for n in whole])
        polygons[whole] = shapely.polygons(shapely.linearrings(np.nan_to_num(points, posinf=0), indices=indices))
    return polygons


def _confines(inside: np.ndarray, outside: np.ndarray, allowed: shapely.Geometry, site: Site) -> bool:
    if not len(inside) and site.zones.inside is not None:
        return False
    area = shapely.intersection_all(inside) if len(inside) else site.zones.outside
    area = shapely.difference(area, shapely.union_all(outside))
    return bool(area.is_empty or allowed.covers(area))
