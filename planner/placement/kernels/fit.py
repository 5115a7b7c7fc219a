"""Move and turn a station until it covers a given group of users.

Each broken rule is a residual in metres, and Levenberg-Marquardt steps drive them all to zero. The pose so moves as
little as it can, and a group that fits no pose nearby is told within a few steps.
"""

import math

import numpy as np

from planner.arrays import Floats, Ints, Vector
from planner.compiled import apart, inner
from planner.placement.kernels.pose import (
    across,
    angle,
    axis_of,
    baro_error,
    bearing,
    disc_of,
    dot,
    faces,
    facing,
    farthest_ray,
    greatest_height,
    hardest_ray,
    in_sight,
    least_height,
    may_hover,
    nearest_to,
    position,
    ray_to,
    reaches,
    rim_cos,
    scaled,
    strip,
    swing_of,
    view_of,
    way_out,
    within,
)
from planner.placement.problem import AZIMUTH, BALL, PITCH, RADIUS, VIEW_COS, VIEW_HALF, Problem, Rules, X, Y, Z
from planner.site.geometry.scene import ground_at, obstacle_gap, zone_gap

_STEPS = 24
_MARGIN = 4e-4  # as a share of the reach: aiming this far inside each rule gets past its edge in a few steps
_PROBE_M = 0.25
_STILL = (0.0, 0.0)
# A system is the normal equations of x, y, z and two turns of the axis. Its last row holds totals.
_SIZE = 5
_COST, _WORST = 0, 1


@apart(Problem, True, np.empty(0, np.int64), np.empty(5), np.empty((0, 5)), allocates=True)
def fit(problem: Problem, group: Ints, pose: Floats, others: Floats) -> bool:
    """Adjust `pose` in place to cover `group` with a pitch in whole degrees, clear of the `others` stations.

    On failure the pose is left at the best compromise, which shows who is hardest to include.
    """
    rules, space = problem.rules, np.empty((4, _SIZE + 1, _SIZE + 1))
    if not _descend(problem, group, pose, others, space, np.bool_(False)):
        return False
    wanted = math.degrees(pose[PITCH])
    for whole in (math.floor(wanted + 0.5), math.floor(wanted) + math.ceil(wanted) - math.floor(wanted + 0.5)):
        pose[PITCH] = min(max(math.radians(whole), rules.pitch_min), rules.pitch_max)
        if _descend(problem, group, pose, others, space, np.bool_(True)):
            return holds(problem, group, pose)
    return False


@apart(Problem, True, np.empty(0, np.int64), np.empty(5))
def holds(problem: Problem, group: Ints, pose: Floats) -> bool:
    """Whether a pose is allowed, and covers a whole group."""
    point, axis = position(pose), axis_of(pose)
    for user in group:
        if not (reaches(problem.users, user, problem.rules, point, axis) and in_sight(problem, user, point)):
            return False
    return problem.rules.is_pinned or may_hover(problem, point)


@inner
def _descend(problem: Problem, group: Ints, pose: Floats, others: Floats, space: Floats, fixed_pitch: np.bool_) -> bool:
    system, tried, scratch, trial = space[0], space[1], space[2], space[3, 0]
    _linearise(problem, group, pose, others, fixed_pitch, system)
    damping, stalls = 0.01, 0
    for _ in range(_STEPS):
        cost = system[_SIZE, _COST]
        if system[_SIZE, _WORST] <= 0 or stalls >= 2 or damping > 100 or not cost < math.inf:
            break
        _solve(system, damping, scratch)
        _step(pose, scratch[_SIZE], problem.rules.reach, fixed_pitch, trial)
        _linearise(problem, group, trial, others, fixed_pitch, tried)
        if tried[_SIZE, _COST] < cost:
            stalls = stalls + 1 if tried[_SIZE, _COST] > 0.93 * cost else 0
            system, tried, damping = tried, system, max(damping / 5, 1e-4)
            for k in range(_SIZE):
                pose[k] = trial[k]
        else:
            damping *= 8
    return bool(system[_SIZE, _WORST] <= 0)


@inner
def _linearise(
    problem: Problem, group: Ints, pose: Floats, others: Floats, fixed_pitch: np.bool_, system: Floats
) -> None:
    users, rules = problem.users, problem.rules
    for row in range(_SIZE + 1):
        for column in range(_SIZE + 1):
            system[row, column] = 0.0
    point, axis = position(pose), axis_of(pose)
    baro = baro_error(rules, point)
    right, up = across(pose[AZIMUTH], pose[PITCH])
    yaw_gain, pitch_gain = (math.cos(pose[PITCH]), 0.0) if fixed_pitch else (1.0, 1.0)
    lever, margin = rules.reach / 2, rules.reach * _MARGIN  # the lever turns angles into metres
    for user in group:
        ray, distance = ray_to(users, user, point)
        if _is_well_inside(users, user, rules, ray, distance, axis, baro):
            continue
        disc = disc_of(users, user, baro)
        far, longest = farthest_ray(disc, ray, distance)
        _add(system, longest - rules.reach, margin, scaled(far, -1.0), _STILL)
        _add(system, rules.nearest - distance, margin, ray, _STILL)

        edge, length, drift = hardest_ray(disc, rules, ray, distance, axis, rules.beam_cos)
        excess, slope, rate = _cone(edge, length, drift, axis, rules.half_beam, 0.0, lever)
        _add(system, excess, margin, slope, (-rate * yaw_gain * dot(edge, right), -rate * pitch_gain * dot(edge, up)))
        if users[user, VIEW_HALF] < math.pi:
            view = scaled(view_of(users, user), -1.0)
            edge, length, drift = hardest_ray(disc, rules, ray, distance, view, users[user, VIEW_COS])
            excess, slope, _ = _cone(edge, length, drift, view, users[user, VIEW_HALF], 2 * rules.view_slack, lever)
            _add(system, excess, margin, slope, _STILL)
    if not fixed_pitch:
        leeway = math.radians(0.3)  # rounding the pitch then brings it inside
        _add(system, (pose[PITCH] - rules.pitch_max - leeway) * lever, lever * leeway, (0.0, 0.0, 0.0), (0.0, 1.0))
        _add(system, (rules.pitch_min - pose[PITCH] - leeway) * lever, lever * leeway, (0.0, 0.0, 0.0), (0.0, -1.0))
    if rules.is_pinned:
        for moving in (X, Y, Z):
            for other in range(_SIZE + 1):
                system[moving, other] = system[min(other, _SIZE - 1), moving] = 0.0
        return
    if len(problem.battery.samples):
        _add_battery(problem, point, margin, system)
    _add_airspace(problem, point, others, margin, system)


@inner
def _is_well_inside(
    users: Floats, user: int, rules: Rules, ray: Vector, distance: float, axis: Vector, baro: float
) -> bool:
    """Most users are, and telling so takes no trigonometry."""
    margin = rules.reach * _MARGIN
    if not rules.nearest + margin < distance < rules.reach - margin - users[user, BALL] - baro:
        return False
    swing = min(1.0, swing_of(users, user, rules, ray, distance, baro) + 2 * (_MARGIN + rules.view_slack))
    if (users[user, BALL] or baro) and swing >= rules.beam_sin:
        return False
    return dot(ray, axis) >= rim_cos(rules, swing) and faces(users, user, ray, swing)


@inner
def _cone(
    ray: Vector, distance: float, drift: float, axis: Vector, half: float, slack: float, lever: float
) -> tuple[float, Vector, float]:
    """How far a ray is outside a cone, how that changes as the station moves, and 1 / sin of the ray's angle."""
    cosine, sine = dot(ray, axis), min(drift / distance, 0.99)
    half, swing_rate = half - math.asin(sine) - slack, sine / (distance * math.sqrt(1 - sine * sine))
    rate = 1 / math.sqrt(max(1 - cosine * cosine, 1e-9))
    side, along = lever * rate / distance, lever * (swing_rate - cosine * rate / distance)
    slope = (side * axis[0] + along * ray[0], side * axis[1] + along * ray[1], side * axis[2] + along * ray[2])
    return lever * (angle(cosine) - half), slope, rate


@inner
def _add_battery(problem: Problem, point: Vector, margin: float, system: Floats) -> None:
    battery, ((east, north, up), delay) = problem.battery, way_out(problem, point)
    left, flat = battery.spare - delay, max(math.sqrt(east * east + north * north), 1e-9)
    _add(system, flat - left / battery.per_metre, margin, (east / flat, north / flat, 0.0), _STILL)
    highest = battery.free_rise + left / battery.per_metre_up
    _add(system, abs(up) - highest, margin, (0.0, 0.0, math.copysign(1.0, up)), _STILL)


@inner
def _add_airspace(problem: Problem, point: Vector, others: Floats, margin: float, system: Floats) -> None:
    rules, scene, spheres = problem.rules, problem.scene, problem.spheres
    x, y, z = point
    ground, baro = ground_at(scene, x, y), baro_error(rules, point)
    if math.isnan(ground):
        system[_SIZE, _COST] = system[_SIZE, _WORST] = math.inf
        return
    low, high = least_height(rules, baro) - (z - ground), z - ground - greatest_height(problem, x, y, ground, baro)
    band_margin = min(margin, (rules.max_height - rules.min_height) / 2)
    if max(low, high) > -band_margin:
        rise = _slope(ground, ground_at(scene, x + _PROBE_M, y), ground_at(scene, x, y + _PROBE_M), ground - _PROBE_M)
        _add(system, low, band_margin, rise, _STILL)
        _add(system, high, band_margin, scaled(rise, -1.0), _STILL)

    limit, z = rules.obstacle_clearance + margin + 2 * _PROBE_M, z - baro
    gap = obstacle_gap(scene, x, y, z, limit)
    if gap < rules.obstacle_clearance + margin:
        east, north = obstacle_gap(scene, x + _PROBE_M, y, z, limit), obstacle_gap(scene, x, y + _PROBE_M, z, limit)
        # From inside, the way out is up.
        above = obstacle_gap(scene, x, y, z + _PROBE_M, limit) if gap > 0 else _PROBE_M
        _add(system, rules.obstacle_clearance - gap, margin, scaled(_slope(gap, east, north, above), -1.0), _STILL)

    limit = rules.zone_clearance + margin + 2 * _PROBE_M
    gap = zone_gap(scene, x, y, limit)
    if gap < rules.zone_clearance + margin:
        limit = max(limit, rules.reach)
        gap, east, north = (
            zone_gap(scene, x, y, limit),
            zone_gap(scene, x + _PROBE_M, y, limit),
            zone_gap(scene, x, y + _PROBE_M, limit),
        )
        _add(system, rules.zone_clearance - gap, margin, scaled(_slope(gap, east, north, gap), -1.0), _STILL)

    first, last = strip(spheres, x, problem.widest_sphere + margin) if z <= problem.sphere_top + margin else (0, 0)
    for sphere in range(first, last):
        _add_sphere(system, spheres, sphere, spheres[sphere, RADIUS], facing(spheres, sphere, point, baro), margin)
    for other in range(len(others)):
        _add_sphere(system, others, other, rules.separation, nearest_to(others, other, rules, point, margin), margin)


@inner
def _add_sphere(system: Floats, rows: Floats, row: int, radius: float, point: Vector, margin: float) -> None:
    if within(rows, row, point, radius + margin):
        ray, distance = ray_to(rows, row, point)
        _add(system, radius - distance, margin, ray if distance > 1e-6 else (1.0, 0.0, 0.0), _STILL)


@inner
def _slope(here: float, east: float, north: float, above: float) -> Vector:
    """A gradient from probes. One that falls on unknown ground counts as level."""
    east, north = here if math.isnan(east) else east, here if math.isnan(north) else north
    return scaled((east - here, north - here, above - here), 1 / _PROBE_M)


@inner
def _add(system: Floats, excess: float, margin: float, move: Vector, turn: tuple[float, float]) -> None:
    residual = excess + margin
    if residual <= 0:
        return
    slope = (move[0], move[1], move[2], turn[0], turn[1])
    for row in range(_SIZE):
        for column in range(_SIZE):
            system[row, column] += slope[row] * slope[column]
        system[row, _SIZE] -= slope[row] * residual
    system[_SIZE, _COST] += residual * residual
    system[_SIZE, _WORST] = max(system[_SIZE, _WORST], excess)


@inner
def _solve(system: Floats, damping: float, work: Floats) -> None:
    """Leave the damped step in the last row of `work`. The matrix is positive definite, so it needs no pivoting."""
    for row in range(_SIZE):
        for column in range(_SIZE + 1):
            work[row, column] = system[row, column]
        work[row, row] += damping
    for pivot in range(_SIZE):
        for row in range(pivot + 1, _SIZE):
            factor = work[row, pivot] / work[pivot, pivot]
            for column in range(pivot + 1, _SIZE + 1):
                work[row, column] -= factor * work[pivot, column]
    for row in range(_SIZE - 1, -1, -1):
        rest = work[row, _SIZE]
        for column in range(row + 1, _SIZE):
            rest -= work[row, column] * work[_SIZE, column]
        work[_SIZE, row] = rest / work[row, row]


@inner
def _step(pose: Floats, step: Floats, reach: float, fixed_pitch: np.bool_, moved: Floats) -> None:
    length = math.sqrt(step[0] ** 2 + step[1] ** 2 + step[2] ** 2 + step[3] ** 2 + step[4] ** 2)
    share = min(1.0, 0.4 * reach / max(length, 1e-12))
    for k in (X, Y, Z):
        moved[k] = pose[k] + share * step[k]
    yaw, tilt = share * step[AZIMUTH] * 2 / reach, share * step[PITCH] * 2 / reach
    if fixed_pitch:
        moved[AZIMUTH], moved[PITCH] = pose[AZIMUTH] + yaw, pose[PITCH]
        return
    # Turning the axis as a vector has no trouble at straight down, where azimuth means nothing.
    a, (r, u) = axis_of(pose), across(pose[AZIMUTH], pose[PITCH])
    moved[AZIMUTH], moved[PITCH] = bearing(
        (a[0] + yaw * r[0] + tilt * u[0], a[1] + yaw * r[1] + tilt * u[1], a[2] + tilt * u[2])
    )
