"""Compiled tests of one pose. They are the coverage rule on the map, a little stricter than `planner.coverage`."""

import math

from planner.arrays import Floats, Ints, Vector
from planner.compiled import inner, leaf
from planner.placement.problem import (
    AZIMUTH,
    BALL,
    CORE,
    CORE_HIGH,
    CORE_LOW,
    DELAY,
    DISC_STRETCH,
    HIGH,
    LOW,
    PAD_X,
    PAD_Y,
    PAD_Z,
    PITCH,
    RADIUS,
    SPREAD,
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
from planner.site.geometry.disc import Disc, farthest, hardest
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
    return _split((rows[row, X] - point[0], rows[row, Y] - point[1], rows[row, Z] - point[2]))


@inner
def _split(step: Vector) -> tuple[Vector, float]:
    x, y, z = step
    distance = max(math.sqrt(x * x + y * y + z * z), 1e-9)
    scale = 1 / distance
    return (x * scale, y * scale, z * scale), distance


@inner
def scaled(v: Vector, factor: float) -> Vector:
    return v[0] * factor, v[1] * factor, v[2] * factor


@inner
def baro_error(rules: Rules, point: Vector) -> float:
    """How much higher or lower than its drift a station may be, whichever pad it gets."""
    meter = rules.altimetry
    if not meter.share:
        return 0.0
    rows, columns, _ = meter.pad_alts.shape
    row = min(max(int((point[1] - meter.south) * meter.per_metre), 0), rows - 1)
    column = min(max(int((point[0] - meter.west) * meter.per_metre), 0), columns - 1)
    height = max(point[2] - meter.pad_alts[row, column, 0], meter.pad_alts[row, column, 1] - point[2])
    return float(max(meter.share * height - meter.counted, 0.0))


@inner
def raised(point: Vector, rise: float) -> Vector:
    return point[0], point[1], point[2] + rise


@inner
def disc_of(users: Floats, user: int, baro: float) -> Disc:
    """To a link's length and direction, a station that may be higher or lower is a user who may be lower or higher."""
    return users[user, SPREAD], users[user, LOW] - baro, users[user, HIGH] + baro


@inner
def is_point(disc: Disc) -> bool:
    return not (disc[0] or disc[2])


@inner
def swing_of(users: Floats, user: int, rules: Rules, ray: Vector, distance: float, baro: float) -> float:
    """At least the sine of the angle by which error and movement can turn the ray to a user."""
    stray = rules.drift + users[user, BALL]
    if not baro:
        return float(stray / distance)
    flat = math.sqrt(ray[0] * ray[0] + ray[1] * ray[1])
    return float((stray + baro * flat) / max(distance - baro * abs(ray[2]), 1e-9))


@inner
def farthest_ray(disc: Disc, ray: Vector, distance: float) -> tuple[Vector, float]:
    """From the ray to a user, that to the farthest place in its disc."""
    if is_point(disc):
        return ray, distance
    return _split(farthest(scaled(ray, distance), disc))


@inner
def hardest_ray(
    disc: Disc, rules: Rules, ray: Vector, distance: float, axis: Vector, half_cos: float
) -> tuple[Vector, float, float]:
    """From the ray to a user, the one that must lie in a cone if all its disc is to, with its distance and drift."""
    if is_point(disc):
        return ray, distance, rules.drift
    step, stray = hardest(scaled(ray, distance), disc, axis, half_cos)
    ray, distance = _split(step)
    return ray, distance, rules.drift + stray


@inner
def within(rows: Floats, row: int, point: Vector, radius: float) -> bool:
    x, y, z = rows[row, X] - point[0], rows[row, Y] - point[1], rows[row, Z] - point[2]
    return bool(x * x + y * y + z * z <= radius * radius)


@inner
def in_view(users: Floats, user: int, rules: Rules, ray: Vector, distance: float, baro: float) -> bool:
    """Whether a user is in range, and has the station in view through the hover error, wherever it moves."""
    # asin(a) + b is at most asin(a + b), so the slack can join the swing without any trigonometry.
    swing = min(1.0, rules.drift / distance + rules.view_slack)
    if not (rules.nearest <= distance <= rules.reach and faces(users, user, ray, swing)):
        return False
    return is_point(disc_of(users, user, baro)) or _disc_in_view(users, user, rules, ray, distance, baro)


@inner
def _disc_in_view(users: Floats, user: int, rules: Rules, ray: Vector, distance: float, baro: float) -> bool:
    disc = disc_of(users, user, baro)
    if farthest_ray(disc, ray, distance)[1] > rules.reach:
        return False
    swing = swing_of(users, user, rules, ray, distance, baro) + rules.view_slack
    if users[user, VIEW_HALF] >= math.pi or (swing < 1 and faces(users, user, ray, swing)):
        return True
    axis = scaled(view_of(users, user), -1.0)
    ray, distance, drift = hardest_ray(disc, rules, ray, distance, axis, users[user, VIEW_COS])
    swing = drift / distance + rules.view_slack
    return swing < 1 and faces(users, user, ray, swing)


@inner
def _disc_in_beam(
    users: Floats, user: int, rules: Rules, ray: Vector, distance: float, axis: Vector, baro: float
) -> bool:
    swing = swing_of(users, user, rules, ray, distance, baro)
    if swing < rules.beam_sin and dot(ray, axis) >= rim_cos(rules, swing):
        return True
    ray, distance, drift = hardest_ray(disc_of(users, user, baro), rules, ray, distance, axis, rules.beam_cos)
    return drift < rules.beam_sin * distance and dot(ray, axis) >= rim_cos(rules, drift / distance)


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
    if not dot(ray, axis) >= rim_cos(rules, rules.drift / distance):
        return False
    baro = baro_error(rules, point)
    if not in_view(users, user, rules, ray, distance, baro):
        return False
    return is_point(disc_of(users, user, baro)) or _disc_in_beam(users, user, rules, ray, distance, axis, baro)


@inner
def in_sight(problem: Problem, user: int, point: Vector) -> bool:
    users, rules = problem.users, problem.rules
    place = users[user, X], users[user, Y], users[user, Z]
    # The true radius cuts the disc into the judge's own pieces. Other pieces might all miss a nook that it looks into.
    disc = users[user, SPREAD] / DISC_STRETCH, users[user, LOW], users[user, HIGH]
    lowest = raised(point, -baro_error(rules, point))
    return line_is_clear(problem.scene, lowest, place, disc, rules.drift, rules.wavelength)


@inner
def shortfall(users: Floats, user: int, rules: Rules, point: Vector, axis: Vector) -> float:
    """About how many metres a pose is from reaching a user; negative when it does."""
    ray, distance = ray_to(users, user, point)
    baro = baro_error(rules, point)
    swing = swing_of(users, user, rules, ray, distance, baro)
    turn = angle(dot(ray, axis)) + swing - rules.half_beam
    if users[user, VIEW_HALF] < math.pi:
        turn = max(turn, angle(-dot(ray, view_of(users, user))) + swing - users[user, VIEW_HALF])
    return max(farthest_ray(disc_of(users, user, baro), ray, distance)[1] - rules.reach, turn * rules.reach / 2)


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
    """Whether a point obeys the height band, the clearances and the zones, and is within a battery's reach."""
    rules, scene, spheres = problem.rules, problem.scene, problem.spheres
    if travel_time(problem, point) > problem.battery.spare:
        return False
    x, y, z = point
    ground, baro = ground_at(scene, x, y), baro_error(rules, point)
    if not least_height(rules, baro) <= z - ground <= greatest_height(problem, x, y, ground, baro):
        return False
    first, last = strip(spheres, x, problem.widest_sphere) if z - baro <= problem.sphere_top else (0, 0)
    for sphere in range(first, last):
        if within(spheres, sphere, facing(spheres, sphere, point, baro), spheres[sphere, RADIUS]):
            return False
    return (
        obstacle_gap(scene, x, y, z - baro, rules.obstacle_clearance) >= rules.obstacle_clearance
        and zone_gap(scene, x, y, rules.zone_clearance) >= rules.zone_clearance
    )


@inner
def way_out(problem: Problem, point: Vector) -> tuple[Vector, float]:
    """The step to a station from its pad, and the seconds that detours and waits add to its flight."""
    samples, nearest, least = problem.battery.samples, 0, math.inf
    for row in range(len(samples)):
        squared = (samples[row, X] - point[0]) ** 2 + (samples[row, Y] - point[1]) ** 2
        if squared < least:
            nearest, least = row, squared
    sample = samples[nearest]
    if math.isnan(sample[PAD_X]):
        return (0.0, 0.0, point[2] - ground_at(problem.scene, point[0], point[1])), sample[DELAY]
    return (point[0] - sample[PAD_X], point[1] - sample[PAD_Y], point[2] - sample[PAD_Z]), sample[DELAY]


@leaf
def travel_time(problem: Problem, point: Vector) -> float:
    """The seconds of a `Battery`."""
    battery = problem.battery
    if not len(battery.samples):
        return 0.0
    (east, north, up), delay = way_out(problem, point)
    climbing = battery.per_metre_up * (abs(up) - battery.free_rise)
    return delay + max(battery.per_metre * math.sqrt(east * east + north * north), climbing)


@inner
def least_height(rules: Rules, baro: float) -> float:
    return max(rules.min_height, rules.obstacle_clearance + baro) if baro else rules.min_height


@inner
def greatest_height(problem: Problem, x: float, y: float, ground: float, baro: float) -> float:
    """How far above the ground a station may be here, under the settings' ceiling and those of the zones."""
    margin = problem.rules.ceiling_clearance
    above_ground, above_sea = ceilings_near(problem.scene, x, y, margin)
    return min(problem.rules.max_height, min(above_ground, above_sea - ground) - margin - baro)


@inner
def facing(spheres: Floats, sphere: int, point: Vector, baro: float) -> Vector:
    """A station as a sphere sees it: as far from its middle as the station may be from its core."""
    x, y, z = point
    if spheres[sphere, CORE]:
        east, north = spheres[sphere, X] - x, spheres[sphere, Y] - y
        share = spheres[sphere, CORE] / max(math.sqrt(east * east + north * north), spheres[sphere, CORE])
        x, y = x + share * east, y + share * north
    above, low, high = z - spheres[sphere, Z], spheres[sphere, CORE_LOW] - baro, spheres[sphere, CORE_HIGH] + baro
    return x, y, z - high if above > high else z - low if above < low else spheres[sphere, Z]


@inner
def nearest_to(poses: Floats, other: int, rules: Rules, point: Vector, margin: float) -> Vector:
    """A station as near to another in height as both their barometers can bring it, unless it is far off anyway."""
    if not within(poses, other, (point[0], point[1], poses[other, Z]), rules.separation + margin):
        return point
    baro = baro_error(rules, point) + baro_error(rules, position(poses[other]))
    return raised(point, min(max(poses[other, Z] - point[2], -baro), baro))


@leaf
def crowds(poses: Floats, rules: Rules, point: Vector) -> bool:
    """Whether a station may come within the separation of any of these."""
    for other in range(len(poses) if rules.separation else 0):
        if within(poses, other, nearest_to(poses, other, rules, point, 0.0), rules.separation):
            return True
    return False
