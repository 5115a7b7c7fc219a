"""The clear paths between a pad and its station, with as much room as any path there has."""

from collections.abc import Iterator

import numpy as np

from planner.arrays import Floats
from planner.routing.margins import SPARE_M, Margins, margin_tiers
from planner.routing.paths.detour import Detours
from planner.routing.paths.ground_tracks import Tracks, length_m
from planner.routing.paths.obstacles import Obstacles, Way
from planner.routing.paths.profiles import path_batches
from planner.settings import Settings

WIDE_TURN_M = 3.0
ROOM_IS_WORTH_M = 500.0
"""How much farther to fly for more room from the zones, rather than through a narrow gap."""


class PathFinder:
    def __init__(self, obstacles: Obstacles, settings: Settings) -> None:
        self._obstacles, self._tiers = obstacles, margin_tiers(settings)
        self._detours = Detours(obstacles)
        self._tracks = Tracks(obstacles.site.allowed_area) if obstacles.site.has_zones else None

    def clear_batches(self, way: Way) -> Iterator[Floats]:
        """Batches of paths, made only as they are asked for. Less room is tried only if more gives no path at all."""
        for margins, track in self._ground_tracks(*self._obstacles.ends(way)):
            simple = self._along(way, margins, track)
            if (first := next(simple, None)) is not None:
                yield first
                yield from simple
                return
            if len(detour := self._detours.find(way, margins, track)):
                yield detour
                # Often only the last turns were needed, and a higher path can go straight to them.
                track = detour[0, 1:, :2]
                for turns in sorted({min(turns, len(track) - 2) for turns in (1, 2, len(track))}):
                    yield from self._along(way, margins, np.vstack([track[:1], track[-turns - 1 :]]))
                return

    def _along(self, way: Way, margins: Margins, track: Floats) -> Iterator[Floats]:
        obstacles = self._obstacles
        pad, station = obstacles.ends(way)
        for paths in path_batches(obstacles.site, margins, track, pad, station, obstacles.station_ground_m(way)):
            if len(clear := paths[obstacles.clear(way, margins, paths)]):
                yield clear

    def _ground_tracks(self, pad: Floats, station: Floats) -> Iterator[tuple[Margins, Floats]]:
        """Each tier of margins with a track that keeps it from the zones, in the order to try them."""
        if self._tracks is None:
            yield from ((margins, np.array([pad[:2], station[:2]])) for margins in self._tiers)
            return
        tightest = self._tracks.between(pad, station, self._tiers[-1].zone_m, SPARE_M)
        if tightest is None:
            return
        longest_m = length_m(tightest) + ROOM_IS_WORTH_M
        ways = [(tier.zone_m, SPARE_M if n else WIDE_TURN_M) for n, tier in enumerate(self._tiers)]
        for n, margins in enumerate(self._tiers):
            # A narrow gap between zones is no reason to give up height, or room from other things.
            for zone_m, slack_m in ways[n:]:
                if (track := self._tracks.between(pad, station, zone_m, slack_m, longest_m)) is not None:
                    yield margins._replace(zone_m=zone_m), track
                    break
