"""One job as the search sees it. Every limit that it must keep is here, so that none is a reason to start again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree
from shapely.geometry.base import BaseGeometry

from planner.arrays import Bools, Floats, Ints
from planner.flight import Pose
from planner.geodesy import LocalFrame
from planner.network.service import demands_mbit_per_s
from planner.options import Options
from planner.placement.annealing.limits import make_limits, needs_network
from planner.placement.annealing.state import NONE, Limits, State
from planner.placement.bounds.network_bound import least_shares
from planner.placement.effort import Deadline
from planner.placement.kernels.pose import travel_time
from planner.placement.kernels.station import AIMED, FROZEN, TURNING, Problems
from planner.placement.layout import Layout
from planner.placement.pad_sites import PadSites
from planner.placement.problem import AZIMUTH, PAD_X, PAD_Z, PITCH, Battery, Problem, Rules, X, Z
from planner.placement.rules import ENDLESS, lenient_rules, make_problem, map_users, pinned, straight_down
from planner.progress import Progress, silent
from planner.settings import Settings
from planner.site import Site, Surveyed
from planner.vehicle.battery import Travel

_LEAST_APART_M = 2.0
"""Between a station's two poses, beyond the hover error, whatever the separation."""
_BURDEN_STEPS = 64
_MOST_LAUNCHES, _ONE_LAUNCH_M = 64, 50.0


@dataclass(frozen=True, eq=False)
class Instance:
    """Users are numbered as the problem's rows are."""

    surveyed: Surveyed
    settings: Settings
    options: Options
    deadline: Deadline
    progress: Progress
    order: Ints
    """Each user's row in the survey."""
    problems: Problems
    roomy: tuple[Problem, ...]
    """Ever better places for a station: with room for the hover error, and then over no building of assumed height."""
    lenient: Rules
    limits: Limits
    merit: Floats
    """What serving each user counts for. It is above zero, and a required user outweighs all the others."""
    worth: Floats
    """What leaving each out costs in the annealer's present task; 0 for one who is not wanted."""
    fixed: Layout
    """The gateways and the given stations, which begin every layout."""
    sites: PadSites | None
    least_burden: float
    """With relief, no station that serves anyone keeps fewer aircraft busy."""
    aircraft: float = math.inf

    @property
    def problem(self) -> Problem:
        return self.problems.free

    @property
    def site(self) -> Site:
        return self.surveyed.site

    @property
    def seed(self) -> int:
        """In the range that compiled code takes."""
        return self.options.seed % 2**31

    @property
    def is_paired(self) -> bool:
        return bool(self.fixed.poses.shape[1] == 2)

    @property
    def is_network(self) -> bool:
        return needs_network(self.limits.demand, self.settings, self.limits.gateways)

    @property
    def is_plain(self) -> bool:
        """Whether one beam for each station is all that there is to it."""
        return not (self.is_paired or self.is_network)

    @property
    def can_be_tiled(self) -> bool:
        """Whether it is areas alone on open ground, for a fleet that may well serve all of them."""
        if not (self.is_plain and self.options.method == "best" and self.is_cell.all() and self.problem.scene.bare):
            return False
        widest_m2 = math.pi * (self.problem.rules.reach * self.problem.rules.beam_sin) ** 2
        return not self.fixed.size and 2 * self.aircraft * widest_m2 > self.surveyed.users.size_m2.sum()

    @cached_property
    def weight(self) -> Floats:
        return self.surveyed.users.weight[self.order]

    @cached_property
    def is_cell(self) -> Bools:
        return self.surveyed.users.is_cell[self.order]

    @cached_property
    def shares(self) -> Floats:
        """For each user, the least that it takes of each thing that one station has only so much of."""
        return least_shares(self.limits.demand, self.limits.heads, self.lenient, self.settings)

    @property
    def most_flying(self) -> float:
        """How many stations the aircraft can fill. With relief, at least one is a spare."""
        most = 0.0 if self.options.method == "given" else self.aircraft
        if self.is_paired and most < math.inf:
            most = min(math.floor(most / self.least_burden + 1e-9), math.ceil(most) - 1)
        return max(most, self.fixed.flying)

    def layout_of(self, state: State) -> Layout:
        return Layout.of(state, self.fixed.poses.shape[1])

    def rank(self, layout: Layout) -> tuple[float, int]:
        """Of two layouts, the better has the higher."""
        return round(float(self.merit[layout.served].sum()), 9), -layout.flying

    def burdens(self, layout: Layout) -> Floats:
        """About how many aircraft each node keeps busy."""
        if not self.is_paired:
            return np.where(layout.is_mast, 0.0, 1.0)
        steps = [travel_time(self.problem, tuple(point)) / self.limits.burden_step for point in layout.points]
        return np.where(layout.is_mast, 0.0, np.interp(steps, np.arange(len(self.limits.burdens)), self.limits.burdens))

    def burden(self, layout: Layout) -> float:
        return float(self.burdens(layout).sum())

    def short_of_pads(self, layout: Layout) -> Ints:
        """The added stations that compete for the pads of sites that have too few."""
        flying = np.flatnonzero(~layout.is_mast)
        if not (self.sites and len(flying)):
            return flying[:0]
        short = flying[self.sites.share_out(layout.points[flying], self.burdens(layout)[flying])[1]]
        return short[short >= self.fixed.size]

    def near_free_pads(self, layout: Layout) -> Bools:
        """The users whom an aircraft that a layout leaves on the ground may be able to serve."""
        if not self.sites:
            return np.ones(len(self.merit), np.bool_)
        left = self.sites.share_out(layout.points[~layout.is_mast], self.burdens(layout)[~layout.is_mast])[0]
        return np.asarray(np.isfinite(self.sites.away_m(self.problem.users, self.problem.rules.reach)) @ left >= 1)

    def has_room_for(self, layout: Layout) -> bool:
        is_within = layout.flying <= self.most_flying and self.burden(layout) <= self.limits.aircraft
        return is_within and not (self.aircraft < math.inf and len(self.short_of_pads(layout)))

    def limited_to(self, aircraft: float) -> "Instance":
        """The given stations stay, however many aircraft they take."""
        most = max(aircraft, self.burden(self.fixed)) + 1e-6 if self.is_paired else math.inf
        return replace(self, aircraft=aircraft, limits=self.limits._replace(aircraft=most))

    def keeping(self, layout: Layout) -> "Instance":
        """Where none of a layout's users is worth trading for anything else, and no other is wanted."""
        return replace(self, worth=np.where(layout.served, 1e3, 0.0))

    def wanting(self, users: Bools) -> "Instance":
        return replace(self, worth=self.worth * users)

    def stricter(self, change: Callable[[Problem], Problem]) -> "Instance":
        problems = self.problems._replace(free=change(self.problem))
        return replace(self, problems=problems, roomy=tuple(map(change, self.roomy))).limited_to(self.aircraft)


def make_instance(
    surveyed: Surveyed,
    settings: Settings,
    options: Options,
    deadline: Deadline | None = None,
    progress: Progress = silent,
    *,
    reachable: BaseGeometry | None = None,
    is_paired: bool = False,
) -> Instance:
    """`reachable` is where the zones let a route lead. With `is_paired`, each station has two poses, for relief."""
    users, site, travel = surveyed.users, surveyed.site, Travel.of(settings, with_relief=is_paired)
    rows = map_users(users, site)
    order = np.argsort(rows[:, X], kind="stable")
    rows, battery = rows[order], _battery(surveyed, travel, is_paired)
    if reachable is not None:
        site = replace(site, zones=replace(site.zones, inside=reachable, outside=None))

    def problem_on(site: Site, *, roomy: bool) -> Problem:
        problem = station_problem(rows, surveyed, site, settings, roomy=roomy)._replace(battery=battery)
        if is_paired:
            apart_m = max(problem.rules.separation + 0.1, 2 * settings.vehicle.position_error_m + _LEAST_APART_M)
            problem = problem._replace(rules=problem.rules._replace(separation=apart_m))
        return straight_down(problem) if options.method == "nadir" else problem

    problem, roomy = problem_on(site, roomy=False), [problem_on(site, roomy=True)]
    if assumed := [building.footprint for building in site.buildings if building.assumed]:
        zones = replace(site.zones, outside=shapely.union_all([site.zones.outside, *assumed]))
        roomy.append(problem_on(replace(site, zones=zones), roomy=True))

    demand = demands_mbit_per_s(users, settings)[order]
    limits = make_limits(problem, demand, users.heads[order], settings, len(surveyed.gateways))
    least_burden = 1.0
    if is_paired:
        away_m = KDTree(np.nan_to_num(battery.samples[:, PAD_X:PAD_Z])).query(rows[:, :2])[0].min()
        has_launch = bool(surveyed.pads or surveyed.homes)
        # A relay may stand right over its pad.
        is_far = has_launch and not (surveyed.gateways or surveyed.stations)
        least_burden = travel.aircraft(is_far * travel.per_m_s * max(away_m - problem.rules.reach, 0))
        step_s = max(travel.spare_s, 1.0) / _BURDEN_STEPS
        burdens = np.array([travel.aircraft(step * step_s) for step in range(_BURDEN_STEPS + 2)])
        limits = limits._replace(burdens=burdens, burden_step=step_s)
    reach_m = travel.reach_m if travel.spare_s >= 0 else math.inf
    merit = np.maximum(users.weight / (users.weight.max() or 1.0), 1e-6)  # a user of no weight is still worth serving
    merit = (merit + 2 * merit.sum() * users.required)[order]
    return Instance(
        surveyed,
        settings,
        options,
        deadline or Deadline(),
        progress,
        order,
        Problems(problem, pinned(problem, is_mast=False), pinned(problem, is_mast=True)),
        tuple(roomy),
        lenient_rules(rows, settings),
        limits,
        merit,
        worth=np.ones(len(rows)),
        fixed=_fixed(surveyed, problem.rules, 2 if is_paired else 1),
        sites=PadSites.of(site.frame.map_points(surveyed.pads), reachable, reach_m),
        least_burden=least_burden,
    ).limited_to(options.most_uavs)


def station_problem(rows: Floats, surveyed: Surveyed, site: Site, settings: Settings, *, roomy: bool) -> Problem:
    """Stations keep from a mast as from a building, which a sphere at each metre of it ensures."""
    problem, tops = make_problem(rows, site, settings, roomy=roomy), site.frame.map_points(surveyed.masts)
    for top, ground_m in zip(tops, site.ground_alt_m(tops), strict=True):
        mast = np.linspace([*top[:2], ground_m], top, int(max(top[Z] - ground_m, 0)) + 2)
        problem = problem.avoiding(mast, problem.rules.obstacle_clearance + 1.0)
    return problem


def map_poses(poses: Sequence[Pose], frame: LocalFrame) -> Floats:
    places = [pose.position for pose in poses]
    north_deg = frame.true_north_deg([at.lat for at in places], [at.lon for at in places])
    azimuth_deg, pitch_deg = np.array([(pose.azimuth_deg, pose.elevation_deg) for pose in poses]).reshape(-1, 2).T
    return np.column_stack([frame.map_points(places), np.radians(azimuth_deg + north_deg), np.radians(pitch_deg)])


def true_poses(poses: Floats, frame: LocalFrame) -> tuple[Pose, ...]:
    """Rounded as a mission holds them."""
    places = frame.places(poses[:, :3])
    north_deg = frame.true_north_deg([at.lat for at in places], [at.lon for at in places])
    azimuth_deg = ((np.degrees(poses[:, AZIMUTH]) - north_deg) % 360).round(2) % 360
    pitch_deg = np.degrees(poses[:, PITCH]).round() + 0.0
    return tuple(map(Pose, places, azimuth_deg.round(2).tolist(), pitch_deg.tolist()))


def _battery(surveyed: Surveyed, travel: Travel, is_paired: bool) -> Battery:
    """Where even a flight that stays over its pad is too long, no limit would help, and the judge will say so."""
    if not 0 <= travel.spare_s < math.inf:
        return ENDLESS
    places = pads = surveyed.site.frame.map_points(surveyed.pads or surveyed.homes)
    if is_paired and len(surveyed.pads) > 1:  # a second aircraft must get there too
        pads = places[KDTree(places[:, :2]).query(places[:, :2], k=2)[1][:, 1]]
    samples = np.column_stack([places[:, :2], pads, np.zeros(len(pads))])
    if len(samples) > _MOST_LAUNCHES:
        samples = samples[np.unique(samples[:, :2] // _ONE_LAUNCH_M, axis=0, return_index=True)[1]]
    if not len(samples):
        samples = np.array([[1e9, 1e9, math.nan, math.nan, math.nan, 0.0]])
    return Battery(samples, travel.per_m_s, travel.per_m_up_s, travel.free_rise_m, travel.spare_s)


def _fixed(surveyed: Surveyed, rules: Rules, choices: int) -> Layout:
    """A station with no aim looks as far down as it can, until it is given users."""
    gateways, given, down_deg = surveyed.gateways, surveyed.stations, math.degrees(rules.pitch_min)
    firsts = [Pose(place, 0.0, 0.0) for place in gateways]
    holds = [FROZEN] * len(gateways)
    for station in given:
        if station.azimuth_deg is None or station.elevation_deg is None:
            firsts.append(Pose(station.position, 0.0, down_deg))
            holds.append(TURNING)
        else:
            pitch_deg = station.elevation_deg if station.mast else round(station.elevation_deg)
            firsts.append(Pose(station.position, station.azimuth_deg, pitch_deg))
            holds.append(AIMED)
    is_mast = np.array([True] * len(gateways) + [station.mast for station in given], np.bool_)
    poses = np.repeat(map_poses(firsts, surveyed.site.frame)[:, None], choices, axis=1)
    poses[~is_mast, 1:] = math.nan
    parents = np.where((np.arange(len(poses)) >= len(gateways)) & bool(gateways), 0, NONE)
    nobody = np.full(len(surveyed.users), NONE)
    return Layout(poses, np.array(holds, np.int64), is_mast, np.zeros(len(poses), np.int64), parents, nobody)
