"""The clear paths between a pad and its station, with as much room as any path there has."""

import copy
import functools
import itertools
from collections.abc import Iterator

import numpy as np

from planner.arrays import Bools, Floats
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
        self.obstacles, self._tiers = obstacles, margin_tiers(settings)
        tallest = obstacles.site.at_its_tallest
        self._tallest = obstacles if tallest is obstacles.site else obstacles.on(tallest)
        self._detours = functools.cache(Detours)
        self._tracks = Tracks(obstacles.site.allowed_area) if obstacles.site.has_zones else None
        self._batches: dict[tuple[Way, Way], Iterator[Floats]] = {}
        self._found_with: dict[Way, tuple[Obstacles, Margins]] = {}

    def clear_batches(self, way: Way, like: Way | None = None) -> Iterator[Floats]:
        """Batches of paths, each made when it is first asked for. Less room is tried only if more gives no path.

        With a way that was reached, for them to be `like`, they are only simple paths with as much room as that has.
        """
        key = way, like or way
        if key not in self._batches:
            track = np.array(self.obstacles.ends(way))[:, :2]
            batches = self._find(way) if key[1] == way else _along(*self._found_with[key[1]], way, track)
            self._batches[key] = itertools.tee(batches, 1)[0]
        return copy.copy(self._batches[key])  # a copy of a tee starts again from its first batch

    def reaches(self, way: Way) -> bool:
        return next(self.clear_batches(way), None) is not None

    def are_clear(self, way: Way, paths: Floats, like: Way) -> Bools:
        """Whether other paths have as much room as those that were found for a way."""
        view, margins = self._found_with[like]
        return view.clear(way, margins, paths)

    def _find(self, way: Way) -> Iterator[Floats]:
        views = self._views(way)
        for view, (margins, track) in ((v, each) for v in views for each in self._ground_tracks(*v.ends(way))):
            self._found_with[way] = view, margins
            simple = _along(view, margins, way, track)
            if (first := next(simple, None)) is not None:
                yield first
                yield from simple
                return
            detour = self._detours(view).find(way, margins, track)
            if not len(detour) and view is not self.obstacles:  # even a long way round is better than a guess
                detour = self._detours(view).find(way, margins, track, wide=True)
            if len(detour):
                yield detour
                # Often only the last turns were needed, and a higher path can go straight to them.
                track = detour[0, 1:, :2]
                for turns in sorted({min(turns, len(track) - 2) for turns in (1, 2, len(track))}):
                    yield from _along(view, margins, way, np.vstack([track[:1], track[-turns - 1 :]]))
                return

    def _views(self, way: Way) -> Iterator[Obstacles]:
        """A way round the buildings whose heights were assumed comes first, less any that the station is over."""
        known, cautious = self.obstacles, self._tallest
        if cautious is not known and not cautious.has_room(way):
            site = known.site.at_its_tallest_but(known.stations[way[0], None], self._tiers[0].obstacle_m)
            cautious = known if site is known.site else known.on(site)
        yield from dict.fromkeys([cautious, known])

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


def _along(obstacles: Obstacles, margins: Margins, way: Way, track: Floats) -> Iterator[Floats]:
    pad, station = obstacles.ends(way)
    for paths in path_batches(obstacles.site, margins, track, pad, station, obstacles.station_ground_m(way)):
        if len(clear := paths[obstacles.clear(way, margins, paths)]):
            yield clear
