"""Prove that no pose anywhere covers more than a given price of users.

Space is split into boxes. A box is credited with whatever any point in it could cover, so one whose best beam is cheap
enough is settled, and any other is split again.
"""

import math

import numpy as np

from planner.arrays import Floats, Ints, Vector
from planner.compiled import compiled, inner
from planner.placement.beams import with_room
from planner.placement.bounds.caps import COS, IS_OVERPRICED, PRICE, ROUNDING, SCRATCH_ROWS, SIN, overpriced_beam
from planner.placement.kernels.pose import angle, bearing, dot, position, ray_to, scaled, view_of
from planner.placement.problem import DISC_STRETCH, SPREAD, VIEW_COS, VIEW_HALF, Rules, X, Y, Z
from planner.site.geometry.scene import STILL, Scene, building_gap, is_hidden, line_is_clear
from planner.site.geometry.terrain_distance import terrain_range

_DEPTH = 200
_MOST_FINDS = 4000
_SIGHT_WORK = 4
_NEAR_M = 6.0  # the radius from which a box is small enough to be worth holding against the site


@compiled
def certify(
    users: Floats, rules: Rules, scene: Scene, price: Floats, limit: float, finest: float, budget: int
) -> tuple[Floats, Ints, Ints, float]:
    """Lower `price` in place until no pose covers users worth more than `limit`.

    Boxes are split down to a radius of `finest`, which doubles whenever `budget` runs short. Returns the beams that
    forced prices down (a rough pose, starts and users), and the radius at the end.
    """
    poses, starts, found = np.empty((_MOST_FINDS, 5)), np.zeros(_MOST_FINDS + 1, np.int64), np.empty(0, np.int64)
    boxes = np.empty((_DEPTH, 6))  # centre and half sides
    inherited = np.empty((_DEPTH, 2), np.int64)  # a slice of `alive`
    caps, alive = np.empty((len(users), 7)), np.empty(len(users), np.int64)
    arcs, beam = np.empty((SCRATCH_ROWS, len(users))), np.empty(len(users), np.int64)
    priced = 0
    for user in range(len(users)):
        if price[user] > 0:
            alive[priced] = user
            priced += 1
    _enclose(users, rules, scene, boxes[0])
    inherited[0, 0], inherited[0, 1] = 0, priced
    depth, finds, work, allowance = 1, 0, 0, budget

    while depth:
        depth -= 1
        box, (first, last) = boxes[depth], (inherited[depth, 0], inherited[depth, 1])
        radius = math.sqrt(box[3] ** 2 + box[4] ** 2 + box[5] ** 2)
        if radius <= _NEAR_M and not scene.bare and _is_forbidden(rules, scene, box, radius):
            continue
        alive = with_room(alive, last, last - first)
        count, total = _caps(users, rules, price, box, alive, first, last, caps)
        if total > limit and radius <= _NEAR_M and not scene.bare:
            work += _SIGHT_WORK * count
            count, total = _keep_those_in_sight(users, rules, scene, box, radius, alive[last:], caps[:count])
        work += 2 + last - first
        if work > allowance:
            finest, allowance = 2 * finest, work + budget // 3
        if total <= limit:
            continue
        is_final = radius <= finest or depth + 2 >= _DEPTH
        if is_final or radius <= rules.reach / 4:
            while True:
                size, spent = overpriced_beam(caps[:count], limit, arcs, beam, not is_final)
                work += spent
                if not size or not is_final:
                    break
                group = beam[:size]
                if finds < _MOST_FINDS:
                    found = with_room(found, starts[finds], size)
                    for k in range(size):
                        found[starts[finds] + k] = alive[last + group[k]]
                    _rough_pose(box, caps, group, poses[finds])
                    starts[finds + 1] = starts[finds] + size
                    finds += 1
                worth = 0.0
                for k in group:
                    worth += caps[k, PRICE]
                for k in group:
                    caps[k, PRICE] *= limit / worth * (1 - ROUNDING)
                    price[alive[last + k]] = caps[k, PRICE]
            if not size:
                continue
            count = _keep_overpriced(caps[:count], alive[last:])
        side = 3 if box[3] >= max(box[4], box[5]) else 4 if box[4] >= box[5] else 5
        box[side] /= 2
        for k in range(6):
            boxes[depth + 1, k] = box[k]
        box[side - 3] -= box[side]
        boxes[depth + 1, side - 3] += box[side]
        for child in (depth, depth + 1):
            inherited[child, 0], inherited[child, 1] = last, last + count
        depth += 2
    return poses[:finds], starts[: finds + 1], found[: starts[finds]], finest


@inner
def _enclose(users: Floats, rules: Rules, scene: Scene, box: Floats) -> None:
    for k in range(3):
        low, high = math.inf, -math.inf
        for user in range(len(users)):
            low, high = min(low, users[user, k] - rules.reach), max(high, users[user, k] + rules.reach)
        if k == Z and not scene.ground.cells.size:
            low, high = max(low, scene.level_alt_m + rules.min_height), min(high, scene.level_alt_m + rules.max_height)
        box[k], box[k + 3] = (low + high) / 2, max(high - low, 0.0) / 2


@inner
def _is_forbidden(rules: Rules, scene: Scene, box: Floats, radius: float) -> bool:
    """Whether every point of a box is too near a building, or too low or too high over the terrain."""
    x, y, z = position(box)
    room = rules.obstacle_clearance - radius
    if room > 0 and building_gap(scene, x, y, z, room) < room:
        return True
    if not scene.ground.cells.size:
        return False
    lowest, highest, known = terrain_range(scene.ground, x, y, math.hypot(box[3], box[4]))
    return known and bool(z + box[5] < lowest + rules.min_height or z - box[5] > highest + rules.max_height)


@inner
def _keep_those_in_sight(
    users: Floats, rules: Rules, scene: Scene, box: Floats, radius: float, alive: Ints, caps: Floats
) -> tuple[int, float]:
    """Drop the caps of users whom no point of a box sees through its drift: how many are left, and their price.

    A pose that covers a user sees it from everywhere within the drift. In a box smaller than that, the centre must
    then see it with what is left of the drift. In a larger one, the user is dropped only if it is plainly hidden.
    """
    count, total, spare = 0, 0.0, rules.drift - radius
    for cap in range(len(caps)):
        user = position(users[alive[cap]])
        if spare > 0:  # a thinner Fresnel zone makes up for the few millimetres by which the test errs
            is_seen = line_is_clear(scene, position(box), user, STILL, 0.98 * spare, rules.wavelength / 2)
        else:
            is_seen = not is_hidden(scene, position(box), user, -spare, 0.0)
        if is_seen:
            for column in range(6):
                caps[count, column] = caps[cap, column]
            alive[count] = alive[cap]
            count, total = count + 1, total + caps[count, PRICE]
    return count, total


@inner
def _caps(
    users: Floats, rules: Rules, price: Floats, box: Floats, alive: Ints, first: int, last: int, caps: Floats
) -> tuple[int, float]:
    """For each user that some point of the box might cover, the cap of beam axes that might do it.

    The users are listed in `alive` from `last` on. Returns their number and their total price.

    A step s from the box's centre turns all rays much alike, so the caps are drawn in a frame that turns by g x s,
    for one vector g. The ray v to a user turns at the rate q x s, where q = v / |v|^2. In that frame it so strays by
    at most |s| |q - g|, and by what the change in q adds.
    """
    centre, radius = position(box), math.sqrt(box[3] ** 2 + box[4] ** 2 + box[5] ** 2)
    common = _common_turn(users, price, centre, alive[first:last])
    count, total, frame_turn = 0, 0.0, radius * math.sqrt(dot(common, common))
    is_limited = rules.pitch_min > -math.pi / 2 or rules.pitch_max < math.pi / 2
    for slot in range(first, last):
        user = alive[slot]
        east, north = _gap(users[user, X], box[X], box[3]), _gap(users[user, Y], box[Y], box[4])
        up, spread = _gap(users[user, Z], box[Z], box[5]), users[user, SPREAD] / DISC_STRETCH**2
        if (math.sqrt(east * east + north * north) + spread) ** 2 + up * up > rules.reach**2:
            continue
        ray, distance = ray_to(users, user, centre)
        farthest = min(distance + radius, rules.reach)
        if farthest < rules.nearest:
            continue
        # Drift takes an angle all round the ray. So does a disc, which looks narrowest toward its far side.
        rim = min(farthest + spread, rules.reach)
        taken = min(rules.drift / rim, 1.0) + spread * up / (farthest * rim)  # no angle is less than its sine
        shift = stray = 2 * math.pi
        if radius < distance:
            x, y, z = ray[0] / distance - common[0], ray[1] / distance - common[1], ray[2] / distance - common[2]
            shift = math.asin(radius / distance)
            stray = radius * (math.sqrt(x * x + y * y + z * z) + radius / (2 * distance * (distance - radius)))

        half_view, back = users[user, VIEW_HALF] - rules.view_slack, scaled(view_of(users, user), -1.0)
        facing, widest = dot(ray, back), half_view + shift - taken
        is_inside = widest >= users[user, VIEW_HALF] and facing >= users[user, VIEW_COS]  # spares most arc cosines
        if not is_inside and users[user, VIEW_HALF] < math.pi and angle(facing) > widest:
            continue
        half_beam = rules.half_beam - taken + ROUNDING
        if half_beam < 0:
            continue
        if is_limited and _past_pitch_limits(rules, ray) > half_beam + shift:
            continue
        # Near a user its ray may run any way, but a beam that serves it must still point back along its view.
        round_ray, round_view = min(stray, shift + frame_turn), half_view + frame_turn
        half = min(half_beam + min(round_ray, round_view), math.pi)
        caps[count, 0], caps[count, 1], caps[count, 2] = ray if round_ray <= round_view else back
        caps[count, COS], caps[count, SIN], caps[count, PRICE] = math.cos(half), math.sin(half), price[user]
        alive[last + count] = user
        count, total = count + 1, total + price[user]
    return count, total


@inner
def _common_turn(users: Floats, price: Floats, centre: Vector, alive: Ints) -> Vector:
    """A mean of v / |v|^2 over the rays v from a point, in which near users count for little."""
    x, y, z, squares = 0.0, 0.0, 0.0, 1e-12
    for user in alive:
        step = users[user, X] - centre[0], users[user, Y] - centre[1], users[user, Z] - centre[2]
        x, y, z = x + price[user] * step[0], y + price[user] * step[1], z + price[user] * step[2]
        squares += price[user] * dot(step, step)
    return scaled((x, y, z), 1 / squares)


@inner
def _gap(at: float, middle: float, half: float) -> float:
    return max(abs(at - middle) - half, 0.0)


@inner
def _past_pitch_limits(rules: Rules, ray: Vector) -> float:
    pitch = math.pi / 2 - angle(ray[2])
    return max(pitch - rules.pitch_max, rules.pitch_min - pitch)


@inner
def _keep_overpriced(caps: Floats, alive: Ints) -> int:
    """A user who is in no overpriced beam of a box is in none of any part of it."""
    count = 0
    for cap in range(len(caps)):
        if caps[cap, IS_OVERPRICED]:
            alive[count] = alive[cap]
            count += 1
    return count


@inner
def _rough_pose(box: Floats, caps: Floats, group: Ints, pose: Floats) -> None:
    x, y, z = 0.0, 0.0, 0.0
    for cap in group:
        x, y, z = x + caps[cap, 0], y + caps[cap, 1], z + caps[cap, 2]
    pose[0], pose[1], pose[2] = position(box)
    pose[3], pose[4] = bearing((x, y, z))
