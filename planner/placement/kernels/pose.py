"""Compiled tests of one pose. They are the coverage rule on the map, a little stricter than `planner.coverage`."""

import math

from planner.arrays import Floats, Ints, Vector
from planner.compiled import inner
from planner.placement.problem import (
    AZIMUTH,
    PITCH,
    RADIUS,
    UPRIGHT,
    VIEW_COS,
    VIEW_HALF,
    VIEW_SIN,
    VIEW_X,
    VIEW_Y,
    VIEW_Z,
    Problem,
    Rules,
    X,
    Y,
    Z,
)
from planner.site.geometry.scene import ceilings_near, ground_at, line_is_clear, obstacle_gap, zone_gap


@inner
def strip(rows: Floats, x: float, radius: float) -> tuple[int, int]:
    """The slice of rows, sorted by X, that lie within `radius` of `x`."""
    return _first_beyond(rows, x - radius), _first_beyond(rows, x + radius)


@inner
def _first_beyond(rows: Floats, x: float) -> int:
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) // 2
        if rows[middle, X] < x:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inner
def angle(cosine: float) -> float:
    return math.acos(max(-1.0, min(1.0, cosine)))


@inner
def direction(azimuth: float, pitch: float) -> Vector:
    return math.cos(pitch) * math.sin(azimuth), math.cos(pitch) * math.cos(azimuth), math.sin(pitch)


@inner
def across(azimuth: float, pitch: float) -> tuple[Vector, Vector]:
    """Unit vectors to the right of a direction, and above it."""
    east, north, rise = math.sin(azimuth), math.cos(azimuth), math.sin(pitch)
    return (north, -east, 0.0), (-rise * east, -rise * north, math.cos(pitch))


@inner
def bearing(v: Vector) -> tuple[float, float]:
    """The azimuth and pitch of a vector."""
    return math.atan2(v[0], v[1]), math.atan2(v[2], math.sqrt(v[0] * v[0] + v[1] * v[1]))


@inner
def position(pose: Floats) -> Vector:
    return pose[X], pose[Y], pose[Z]


@inner
def axis_of(pose: Floats) -> Vector:
    return direction(pose[AZIMUTH], pose[PITCH])


@inner
def view_of(users: Floats, user: int) -> Vector:
    return users[user, VIEW_X], users[user, VIEW_Y], users[user, VIEW_Z]


@inner
def ray_to(rows: Floats, row: int, point: Vector) -> tuple[Vector, float]:
    """The unit vector and the distance from a point to a row."""
    x, y, z = rows[row, X] - point[0], rows[row, Y] - point[1], rows[row, Z] - point[2]
    distance = max(math.sqrt(x * x + y * y + z * z), 1e-9)
    scale = 1 / distance
    return (x * scale, y * scale, z * scale), distance


@inner
def within(rows: Floats, row: int, point: Vector, radius: float) -> bool:
    x, y, z = rows[row, X] - point[0], rows[row, Y] - point[1], rows[row, Z] - point[2]
    return bool(x * x + y * y + z * z <= radius * radius)


@inner
def in_view(users: Floats, user: int, rules: Rules, ray: Vector, distance: float) -> bool:
    """Whether a user is in range, and has the station in view through the hover error."""
    # asin(a) + b is at most asin(a + b), so the slack can join the swing without any trigonometry.
    swing = min(1.0, rules.drift / distance + rules.view_slack)
    return rules.nearest <= distance <= rules.reach and faces(users, user, ray, swing)


@inner
def faces(users: Floats, user: int, ray: Vector, swing: float) -> bool:
    """Whether a ray stays in a user's view when it is turned by an angle whose sine is `swing`."""
    if users[user, VIEW_HALF] >= math.pi:
        return True
    swing_cos = math.sqrt(1 - swing * swing)
    if users[user, VIEW_COS] > swing_cos:
        return False
    return bool(-dot(ray, view_of(users, user)) >= users[user, VIEW_COS] * swing_cos + users[user, VIEW_SIN] * swing)


@inner
def rim_cos(rules: Rules, swing: float) -> float:
    """The cosine of the widest angle from the beam's axis at which such a ray stays inside the beam."""
    return rules.beam_cos * math.sqrt(1 - swing * swing) + rules.beam_sin * swing


@inner
def reaches(users: Floats, user: int, rules: Rules, point: Vector, axis: Vector) -> bool:
    """Whether range, view and beam hold."""
    if not within(users, user, point, rules.reach):
        return False
    ray, distance = ray_to(users, user, point)
    return in_view(users, user, rules, ray, distance) and dot(ray, axis) >= rim_cos(rules, rules.drift / distance)


@inner
def in_sight(problem: Problem, user: int, point: Vector) -> bool:
    users, rules = problem.users, problem.rules
    x, y, z = point
    return line_is_clear(
        problem.scene, x, y, z, users[user, X], users[user, Y], users[user, Z], rules.drift, rules.wavelength
    )


@inner
def shortfall(users: Floats, user: int, rules: Rules, point: Vector, axis: Vector) -> float:
    """About how many metres a pose is from reaching a user; negative when it does."""
    ray, distance = ray_to(users, user, point)
    swing = rules.drift / distance
    turn = angle(dot(ray, axis)) + swing - rules.half_beam
    if users[user, VIEW_HALF] < math.pi:
        turn = max(turn, angle(-dot(ray, view_of(users, user))) + swing - users[user, VIEW_HALF])
    return max(distance - rules.reach, turn * rules.reach / 2)


@inner
def served(problem: Problem, pose: Floats, found: Ints) -> int:
    """Put every user whom a pose covers into `found`, in order, and count them."""
    users, rules, point, axis = problem.users, problem.rules, position(pose), axis_of(pose)
    count = 0
    first, last = strip(users, point[0], rules.reach)
    for user in range(first, last):
        if reaches(users, user, rules, point, axis) and in_sight(problem, user, point):
            found[count] = user
            count += 1
    return count


@inner
def may_hover(problem: Problem, point: Vector) -> bool:
    """Whether a point obeys the height band, the clearances and the zones."""
    rules, scene, spheres = problem.rules, problem.scene, problem.spheres
    x, y, z = point
    ground = ground_at(scene, x, y)
    if not rules.min_height <= z - ground <= greatest_height(problem, x, y, ground):
        return False
    first, last = strip(spheres, x, problem.widest_sphere) if z <= problem.sphere_top else (0, 0)
    for sphere in range(first, last):
        if within(spheres, sphere, facing(spheres, sphere, point), spheres[sphere, RADIUS]):
            return False
    return (
        obstacle_gap(scene, x, y, z, rules.obstacle_clearance) >= rules.obstacle_clearance
        and zone_gap(scene, x, y, rules.zone_clearance) >= rules.zone_clearance
    )


@inner
def greatest_height(problem: Problem, x: float, y: float, ground: float) -> float:
    """How far above the ground a station may be here, under the settings' ceiling and those of the zones."""
    margin = problem.rules.ceiling_clearance
    above_ground, above_sea = ceilings_near(problem.scene, x, y, margin)
    return min(problem.rules.max_height, above_ground - margin, above_sea - ground - margin)


@inner
def facing(spheres: Floats, sphere: int, point: Vector) -> Vector:
    """A point as a sphere sees it: an upright one sees every point at its own altitude."""
    return point[0], point[1], spheres[sphere, Z] if spheres[sphere, UPRIGHT] else point[2]
