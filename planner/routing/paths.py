"""The clear paths between a pad and its station, with as much room as any path there has."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats
from planner.routing.area import allowed_area, has_zones
from planner.routing.detour import Detours
from planner.routing.margins import SPARE_M, margin_tiers
from planner.routing.obstacles import Obstacles
from planner.routing.shapes import path_batches
from planner.routing.tracks import Tracks
from planner.settings import Settings

WIDE_TURN_M = 3.0


class PathFinder:
    def __init__(self, obstacles: Obstacles, settings: Settings) -> None:
        self._obstacles, self._tiers = obstacles, margin_tiers(settings)
        self._detours = Detours(obstacles)
        self._tracks = Tracks(allowed_area(obstacles.site)) if has_zones(obstacles.site) else None

    def clear_batches(self, uav: int) -> Iterator[Floats]:
        """Batches of paths, made only as they are asked for. Less room is tried only if more gives no path at all."""
        obstacles = self._obstacles
        pad, station = obstacles.pads[uav], obstacles.stations[uav]
        for tier, margins in enumerate(self._tiers):
            track: Floats | None = np.array([pad[:2], station[:2]])
            if self._tracks:
                track = self._tracks.between(pad, station, margins.zone_m, WIDE_TURN_M if tier == 0 else SPARE_M)
            if track is None:
                continue
            found = False
            for paths in path_batches(obstacles.site, margins, track, pad, station, obstacles.station_ground_m(uav)):
                if len(clear := paths[obstacles.clear(uav, margins, paths)]):
                    found = True
                    yield clear
            if found:
                return
            if len(detour := self._detours.find(uav, margins, track)):
                yield detour
                return
