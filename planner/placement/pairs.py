"""A second pose for each station, so that a fresh aircraft can serve its users before the other leaves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.flight import Pose
from planner.geodesy import GeoPoint
from planner.network import Uplink, judge_network, pose_choices
from planner.network.service import demands_mbit_per_s
from planner.options import Options
from planner.placement.beams import from_groups
from planner.placement.kernels.fit import fit
from planner.placement.kernels.growth import draw, reseed
from planner.placement.kernels.snr_ascent import centre
from planner.placement.networking.limits import needs_network
from planner.placement.placer import Placement, aimed_for, roomy_problems, station_problem, stations_of
from planner.placement.problem import AZIMUTH, Problem, X, map_users
from planner.placement.reasons import Reason
from planner.plan import Uncovered
from planner.progress import Progress
from planner.settings import Settings
from planner.site import Site
from planner.users import Users
from planner.vehicle.barometer import Barometer

_TRIES, _QUICK_TRIES, _MOST_JUDGED = 60, 6, 25
_DRAWS = 20
_NEIGHBOURS = 6
_MOST_ORPHANS = 200
_LEAST_APART_M = 2.0
"""Beyond the hover error, whatever the separation."""
_NO_PAIR = Reason(
    "relief needs two positions that serve it, clear of each other, and only one was found",
    "lower airspace.separation_m or vehicle.position_error_m",
    "no-second-pose",
)


@dataclass(frozen=True)
class Paired:
    placement: Placement
    seconds: tuple[Pose, ...]


class _Role(NamedTuple):
    id: int
    users: tuple[str, ...]
    channel: int | None = None
    uplink: Uplink | None = None


def pair_up(
    placement: Placement,
    users: Users,
    site: Site,
    settings: Settings,
    options: Options,
    *,
    allowed: Site,
    gateways: Sequence[GeoPoint],
    avoid: Sequence[tuple[Pose, float]],
    too_few: Reason,
    may_refuse: bool,
    progress: Progress,
) -> Paired | None:
    """Two poses for every station, at which its users are served in any mix of all stations' poses.

    A station that has no two is broken up, and its users go to other stations or to new ones. Where stations share
    channels or backhaul that would unsettle the rest, and the answer is None; so it is for a crowd, if it `may_refuse`.
    `allowed` is the site with its zones cut down to where flights can lead, and `avoid` has places to keep away from.
    """
    pairs = _Pairs(placement, users, site, settings, options, allowed, gateways, avoid)
    orphans: list[int] = []
    for station, group in enumerate(pairs.groups):
        progress("Finding second positions", station / len(pairs.groups))
        if not pairs.refit(station, group, _TRIES):
            if pairs.linked or (may_refuse and len(orphans) + len(group) > _MOST_ORPHANS):
                return None
            orphans += sorted(group.tolist(), key=lambda user: -pairs.weight[user])
            pairs.poses[station], pairs.groups[station] = np.nan, group[:0]
    lost = [
        Uncovered(pairs.ids[user], *(too_few if pairs.size >= options.most_uavs else _NO_PAIR))
        for user in orphans
        if not pairs.adopt(user) and (pairs.size >= options.most_uavs or not pairs.open_for(user))
    ]
    if orphans:
        pairs.merge()

    kept = np.flatnonzero(~np.isnan(pairs.poses[:, 0, X])).tolist()
    firsts, seconds = zip(*map(pairs.stations, kept), strict=True) if kept else ((), ())
    roles = [pairs.role(station, pairs.groups[station]) for station in kept]
    made = replace(
        placement,
        stations=firsts,
        served=tuple(role.users for role in roles),
        channels=tuple(role.channel for role in roles),
        uplinks=tuple(role.uplink for role in roles),
        uncovered=tuple(sorted([*placement.uncovered, *lost], key=lambda user: users.rows([user.id])[0])),
    )
    return Paired(made, seconds)


class _Pairs:
    """`poses` are by station and then first or second. Users are rows of the problem."""

    def __init__(
        self,
        placement: Placement,
        users: Users,
        site: Site,
        settings: Settings,
        options: Options,
        allowed: Site,
        gateways: Sequence[GeoPoint],
        avoid: Sequence[tuple[Pose, float]],
    ) -> None:
        self._placement, self._users, self._site, self._settings = placement, users, site, settings
        self._gateways, self._rng = gateways, np.random.default_rng(options.seed)
        reseed(options.seed % 2**31)
        rows, frame = map_users(users, site), site.frame
        self._order = np.argsort(rows[:, X], kind="stable")
        self.ids, self.weight = [users.ids[row] for row in self._order], users.weight[self._order]
        self.linked = bool(gateways) or settings.radio.channels < math.inf
        self._is_judged = needs_network(demands_mbit_per_s(users, settings), settings, len(gateways))

        self._problems = []
        job = rows[self._order], allowed, settings, frame.map_points(tuple(gateways))
        for problem in (*reversed(roomy_problems(*job)), station_problem(*job)):
            for station, radius_m in avoid:
                problem = problem.avoiding(frame.map_points([station.position]), radius_m)
            self._apart_m = max(problem.rules.separation + 0.1, 2 * settings.vehicle.position_error_m + _LEAST_APART_M)
            problem = problem._replace(rules=problem.rules._replace(separation=float(self._apart_m)))
            self._problems.append(aimed_for(options, problem))

        place = np.argsort(self._order)
        self.groups = [np.sort(place[users.rows(ids)]) for ids in placement.served]
        self.poses = np.full((len(self.groups), 2, 5), np.nan)
        for n, station in enumerate(placement.stations):
            at = station.position
            azimuth_deg = station.azimuth_deg + float(frame.true_north_deg(at.lat, at.lon))
            self.poses[n, 0] = [*frame.map_points([at])[0], *np.radians([azimuth_deg, station.elevation_deg])]
        self._held = [[station] for station in placement.stations]

    @property
    def size(self) -> int:
        return int(np.isfinite(self.poses[:, 0, X]).sum())

    def stations(self, station: int) -> tuple[Pose, ...]:
        return stations_of(from_groups(self.poses[station], [self.groups[station]] * 2), self._site.frame)

    def role(self, station: int, group: Ints) -> _Role:
        ids = tuple(self._users.ids[row] for row in np.sort(self._order[group]))
        if not self.linked:
            return _Role(station + 1, ids)
        return _Role(station + 1, ids, self._placement.channels[station], self._placement.uplinks[station])

    def refit(self, station: int, group: Ints, tries: int) -> bool:
        """Give a station two poses that serve a group, as near as may be to those that it has. Or change nothing."""
        before, old_group = self.poses[station].copy(), self.groups[station]
        self.poses[station], self.groups[station] = np.nan, group
        poses = self.poses.reshape(-1, 5)
        others = poses[np.linalg.norm(poses[:, :3] - before[0, :3], axis=1) < 3 * self._problems[0].rules.reach + 100]
        for _, pair in zip(range(_MOST_JUDGED), self._candidates(before, group, others, tries), strict=False):
            self.poses[station] = pair
            if self._serves(station):
                return True
        self.poses[station], self.groups[station] = before, old_group
        return False

    def adopt(self, user: int) -> bool:
        """Have one of the nearest stations take a user in."""
        distance_m = np.linalg.norm(self.poses[:, 0, :3] - self._problems[0].users[user, :3], axis=1)
        near = np.argsort(distance_m, kind="stable")[:_NEIGHBOURS]
        return any(
            self.refit(station, np.sort(np.append(self.groups[station], user)), _QUICK_TRIES)
            for station in near[distance_m[near] < 2 * self._problems[0].rules.reach].tolist()
        )

    def open_for(self, user: int) -> bool:
        group, pose = np.array([user]), np.empty(5)
        others = self.poses[np.isfinite(self.poses[:, 0, X])].reshape(-1, 5)
        if not draw(self._problems[-1], group, 50 * _DRAWS, others, pose):
            return False
        self.poses = np.concatenate([self.poses, [[pose, np.full(5, np.nan)]]])
        self.groups.append(group)
        if not (opened := self.refit(len(self.groups) - 1, group, _TRIES)):
            self.poses, self.groups = self.poses[:-1], self.groups[:-1]
        return opened

    def merge(self) -> None:
        """Close each station whose users the others can all take in, the smallest first."""
        for station in sorted(range(len(self.groups)), key=lambda station: len(self.groups[station])):
            poses, groups = self.poses.copy(), list(self.groups)
            self.poses[station], self.groups[station] = np.nan, groups[station][:0]
            if not all(map(self.adopt, groups[station].tolist())):
                self.poses, self.groups = poses, groups

    def _candidates(self, before: Floats, group: Ints, others: Floats, tries: int) -> Iterator[Floats]:
        """Pairs, first those that keep the roomy rules and leave the first pose where it is."""
        for problem in self._problems if tries > _QUICK_TRIES else self._problems[-1:]:
            for attempt, step in enumerate(self._steps(before, tries)):
                first = before[0].copy()
                if attempt >= tries // 3:
                    first[:3] -= step / 2
                if attempt >= 2 * tries // 3 and len(group) and not self.linked:
                    draw(problem, group, _DRAWS, others, first)
                if not fit(problem, group, first, others):
                    continue
                second = first.copy()
                second[:3] += step
                # A second pose that has no room stops at the edge of the room there is, and the first may give way.
                if fit(problem, group, second, np.vstack([others, first])) or (
                    fit(problem, group, second, others) and fit(problem, group, first, np.vstack([others, second]))
                ):
                    yield self._centred(problem, group, np.array([first, second]))

    def _steps(self, before: Floats, count: int) -> Floats:
        """From a first pose to its second: as it is now, or side by side, so that neither is in the other's beam."""
        east, north = math.sin(before[0, AZIMUTH]), math.cos(before[0, AZIMUTH])
        ways = np.vstack(
            [[north, -east, 0], [-north, east, 0], [-east, -north, 0.5], self._rng.normal(size=(count, 3))]
        )
        steps = 1.05 * self._apart_m * ways / np.linalg.norm(ways, axis=1, keepdims=True)
        steps[3:] *= self._rng.uniform(1, 2, (count, 1))
        steps = np.vstack([before[1, :3] - before[0, :3], steps])
        return np.asarray(steps[np.isfinite(steps[:, 0])][:count])

    def _centred(self, problem: Problem, group: Ints, pair: Floats) -> Floats:
        """A network's beams may be turned aside on purpose."""
        for pose in pair if len(group) and not self.linked else ():
            centre(problem.users, problem.rules, group, pose)
        return pair

    def _serves(self, station: int) -> bool:
        """Whether rates, channels and backhaul hold with a station's new poses."""
        if not self._is_judged:
            return True
        own = list(self.stations(station))
        rows = range(len(self.groups)) if self.linked else [station]
        poses = pose_choices([own if row == station else self._held[row] for row in rows])
        roles = [self.role(row, self.groups[row]) for row in rows]
        points = self._site.frame.to_map(*np.nan_to_num(poses[..., :3]).reshape(-1, 3).T)
        above_m = self._site.pads_near(self._problems[0].users).above_m(points).reshape(len(poses), -1)
        baro_m = Barometer.of(self._settings.vehicle).error_m(above_m)
        if judge_network(poses, roles, self._gateways, self._users, self._site, self._settings, baro_m=baro_m).faults:
            return False
        if self.linked:
            self._held[station] = own
        return True
