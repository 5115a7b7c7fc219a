"""Prove that no pose anywhere covers more than a given price of users.

Space is split into boxes. A box is credited with whatever any point in it could cover, so one whose best beam is cheap
enough is settled, and any other is split again.
"""

import math

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiled import compiled, inner
from planner.placement.beams import with_room
from planner.placement.kernels.pose import across, angle, bearing, dot, position, ray_to, view_of
from planner.placement.problem import DISC_STRETCH, SPREAD, VIEW_HALF, Rules, Z
from planner.site.geometry.scene import STILL, Scene, building_gap, is_hidden, line_is_clear
from planner.site.geometry.terrain_distance import terrain_range

_DEPTH = 200
_MOST_FINDS = 4000
_COS, _SIN, _PRICE = 3, 4, 5  # columns of a cap, after its unit ray
_ROUNDING = 1e-7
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
    boxes, inherited = (
        np.empty((_DEPTH, 6)),
        np.empty((_DEPTH, 2), np.int64),
    )  # centre and half sides; a slice of `alive`
    caps, alive = np.empty((len(users), 6)), np.empty(len(users), np.int64)
    arcs, beam = np.empty((len(users), 2)), np.empty(len(users), np.int64)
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
                size, spent = _dear_beam(caps[:count], limit, arcs, beam)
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
                    worth += caps[k, _PRICE]
                for k in group:
                    caps[k, _PRICE] *= limit / worth * (1 - _ROUNDING)
                    price[alive[last + k]] = caps[k, _PRICE]
            if not size:
                continue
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
            count, total = count + 1, total + caps[count, _PRICE]
    return count, total


@inner
def _caps(
    users: Floats, rules: Rules, price: Floats, box: Floats, alive: Ints, first: int, last: int, caps: Floats
) -> tuple[int, float]:
    """For each user that some point of the box might cover, the cap of beam axes that might do it.

    The users are listed in `alive` from `last` on. Returns their number and their total price.
    """
    centre, radius = position(box), math.sqrt(box[3] ** 2 + box[4] ** 2 + box[5] ** 2)
    count, total = 0, 0.0
    is_limited = rules.pitch_min > -math.pi / 2 or rules.pitch_max < math.pi / 2
    for slot in range(first, last):
        user = alive[slot]
        east, north, up = _gap(users, user, box, 0), _gap(users, user, box, 1), _gap(users, user, box, 2)
        spread, flat = users[user, SPREAD] / DISC_STRETCH**2, east * east + north * north
        if spread:
            flat = (math.sqrt(flat) + spread) ** 2
        if flat + up * up > rules.reach**2:
            continue
        ray, distance = ray_to(users, user, centre)
        farthest = min(distance + radius, rules.reach)
        if farthest < rules.nearest:
            continue
        shift = math.asin(radius / distance) if radius < distance else 2 * math.pi
        rim = min(farthest + spread, rules.reach)
        leeway = shift - math.asin(min(rules.drift / rim, 1.0))
        if spread:  # a disc looks narrowest toward its far side, and fills at least that angle all round its user
            leeway -= math.asin(min(spread * up / (farthest * rim), 1.0))
        half_view = users[user, VIEW_HALF]
        if (
            half_view + leeway - rules.view_slack < math.pi
            and half_view < math.pi
            and angle(-dot(ray, view_of(users, user))) > half_view + leeway - rules.view_slack
        ):
            continue
        half = min(rules.half_beam + leeway + _ROUNDING, math.pi)
        if half < 0:
            continue
        if is_limited and not rules.pitch_min - half <= math.pi / 2 - angle(ray[2]) <= rules.pitch_max + half:
            continue
        caps[count, 0], caps[count, 1], caps[count, 2] = ray
        caps[count, _COS], caps[count, _SIN], caps[count, _PRICE] = math.cos(half), math.sin(half), price[user]
        alive[last + count] = user
        count, total = count + 1, total + price[user]
    return count, total


@inner
def _gap(users: Floats, user: int, box: Floats, axis: int) -> float:
    return float(max(abs(users[user, axis] - box[axis]) - box[axis + 3], 0.0))


@inner
def _dear_beam(caps: Floats, limit: float, arcs: Floats, beam: Ints) -> tuple[int, int]:
    """Find caps with a point in common that are worth more than `limit`: how many (0 if none), and the work done.

    Such a region touches the rim of one of its caps, so it is enough to walk round every rim.
    """
    work = 0
    for rim in range(len(caps)):
        work += 1 + len(caps) // 12
        if _price_on_rim(caps, rim) <= limit:
            continue
        _arcs(caps, rim, arcs)
        work += len(caps) // 2
        for at in range(len(caps)):  # the deepest point of a rim is where some arc starts
            if arcs[at, 1] < 0 or (arcs[at, 1] >= 2 * math.pi and at != rim):
                continue
            size, worth = 0, 0.0
            for cap in range(len(caps)):
                turn = arcs[at, 0] - arcs[cap, 0]
                if (turn if turn >= 0 else turn + 2 * math.pi) <= arcs[cap, 1]:
                    beam[size] = cap
                    size, worth = size + 1, worth + caps[cap, _PRICE]
            work += len(caps) // 16
            if worth > limit:
                return size, work
    return 0, work


@inner
def _price_on_rim(caps: Floats, rim: int) -> float:
    """The price of all the caps that reach a cap's rim."""
    ray, worth = position(caps[rim]), 0.0
    for cap in range(len(caps)):
        need, swing = _contact(caps, rim, cap, dot(ray, position(caps[cap])))
        if cap == rim or need <= swing:
            worth += caps[cap, _PRICE]
    return worth


@inner
def _contact(caps: Floats, rim: int, cap: int, cosine: float) -> tuple[float, float]:
    """A point of a rim, turned by t from the side toward a cap, is in it where swing * cos(t) >= need."""
    need = caps[cap, _COS] - caps[rim, _COS] * cosine - _ROUNDING
    return need, caps[rim, _SIN] * math.sqrt(max(1 - cosine * cosine, 0.0))


@inner
def _arcs(caps: Floats, rim: int, arcs: Floats) -> None:
    """The start and length of each cap's arc on one rim. A length of -1 means none."""
    ray = position(caps[rim])
    azimuth, pitch = bearing(ray)
    right, up = across(azimuth, pitch)
    for cap in range(len(caps)):
        other = position(caps[cap])
        need, swing = _contact(caps, rim, cap, dot(ray, other))
        if cap == rim or need <= -swing:
            arcs[cap, 0], arcs[cap, 1] = 0.0, 2 * math.pi
        elif need <= swing:
            spread = math.acos(need / swing)
            start = math.atan2(dot(other, up), dot(other, right)) - spread
            arcs[cap, 0], arcs[cap, 1] = start if start >= 0 else start + 2 * math.pi, 2 * spread
        else:
            arcs[cap, 0], arcs[cap, 1] = 0.0, -1.0


@inner
def _rough_pose(box: Floats, caps: Floats, group: Ints, pose: Floats) -> None:
    x, y, z = 0.0, 0.0, 0.0
    for cap in group:
        x, y, z = x + caps[cap, 0], y + caps[cap, 1], z + caps[cap, 2]
    pose[0], pose[1], pose[2] = position(box)
    pose[3], pose[4] = bearing((x, y, z))
