"""Every beam worth having at one point: the paper's geometric orientation search, for pitches in whole degrees.

At one pitch, the headings that cover a user form an arc. Sweeping round the arcs' ends finds each maximal overlap.
"""

import heapq
import math

import numpy as np

from planner.arrays import Bools, Floats, Ints, Vector
from planner.compiled import allocating, compiled, inner
from planner.placement.kernels.pose import (
    axis_of,
    baro_error,
    bearing,
    crowds,
    in_sight,
    in_view,
    may_hover,
    position,
    ray_to,
    reaches,
    rim_cos,
    strip,
    swing_of,
    within,
)
from planner.placement.problem import AZIMUTH, PITCH, Problem

# Columns of a user as seen from the point, and of a beam. Both start with a direction and end with sums.
_HEADING, _TILT, _WEIGHT, _LOUDNESS, _TAG, _RIM = range(6)
_TURN = 2 * math.pi
_SHRINK = 1e-9  # arcs are cut by this, so that every user in an overlap passes `reaches` too


@compiled
def distinct_beams(problem: Problem, points: Floats) -> Floats:
    """One pose for each different group that a maximal beam from any of the points covers."""
    # Whole random tags add up exactly, so a group is known by its sum.
    np.random.seed(0)
    tags = np.floor(np.random.random(len(problem.users)) * 2.0**52 / len(problem.users))
    weight, seen = np.ones(len(tags)), np.empty((len(tags), 6))
    known, poses = {-1.0: True}, [(0.0, 0.0, 0.0, 0.0, 0.0)]
    for row in range(len(points)):
        point = position(points[row])
        beams = _beams(problem, point, weight, tags, seen)
        for beam in range(len(beams)):
            if beams[beam, _TAG] not in known:
                known[beams[beam, _TAG]] = True
                poses.append((point[0], point[1], point[2], beams[beam, _HEADING], beams[beam, _TILT]))
    return np.array(poses)[1:]


@compiled
def greedy(problem: Problem, points: Floats, weight: Floats, most: int) -> tuple[Floats, Floats, Ints]:
    """Algorithm 1 of the paper: the poses in the order chosen, their sort keys, and which of them serves each user.

    A point's best beam only gets worse as users are taken, so it is looked at again only when it leads the queue.
    """
    count = len(problem.users)
    left, seen, served_by = weight.copy(), np.empty((count, 6)), np.full(count, -1, np.int64)
    poses, keys, chosen = np.empty((count, 5)), np.empty((count, 2)), 0
    queue = []
    for row in range(len(points)):
        queue.append((-math.inf, 0.0, row))
    while queue and chosen < min(most, count):
        row = heapq.heappop(queue)[2]
        point = position(points[row])
        if crowds(poses[:chosen], problem.rules, point):
            continue
        beams, key, best = _beams(problem, point, left, left, seen), (0.0, 0.0, row), -1
        for beam in range(len(beams)):
            rival = (-round(beams[beam, _WEIGHT], 9), -beams[beam, _LOUDNESS] / beams[beam, _WEIGHT], row)
            if best < 0 or rival < key:
                key, best = rival, beam
        if best < 0:
            continue
        if not queue or key <= queue[0]:
            pose = poses[chosen]
            pose[0], pose[1], pose[2] = point
            pose[AZIMUTH], pose[PITCH] = beams[best, _HEADING], beams[best, _TILT]
            keys[chosen, 0], keys[chosen, 1] = key[0], key[1]
            if not _take(problem, pose, left, served_by, chosen):
                continue
            chosen += 1
        heapq.heappush(queue, key)
    return poses[:chosen], keys[:chosen], served_by


@inner
def _take(problem: Problem, pose: Floats, left: Floats, served_by: Ints, number: int) -> bool:
    point, axis, anyone = position(pose), axis_of(pose), False
    first, last = strip(problem.users, point[0], problem.rules.reach)
    for user in range(first, last):
        if left[user] and reaches(problem.users, user, problem.rules, point, axis) and in_sight(problem, user, point):
            left[user], served_by[user], anyone = 0.0, number, True
    return anyone


@inner
def _look(problem: Problem, point: Vector, weight: Floats, tags: Floats, seen: Floats) -> int:
    """List in `seen` the users with weight whom some beam from a point could cover, and count them."""
    users, rules, count = problem.users, problem.rules, 0
    baro = baro_error(rules, point)
    first, last = strip(users, point[0], rules.reach)
    for user in range(first, last):
        if not weight[user] or not within(users, user, point, rules.reach):
            continue
        ray, distance = ray_to(users, user, point)
        swing = swing_of(users, user, rules, ray, distance, baro)  # headings form an arc only for a ball round the disc
        if swing > rules.beam_sin or not in_view(users, user, rules, ray, distance, baro):
            continue
        if not count and not may_hover(problem, point):
            return 0
        if in_sight(problem, user, point):
            seen[count, _HEADING], seen[count, _TILT] = bearing(ray)
            seen[count, _WEIGHT], seen[count, _LOUDNESS] = weight[user], -weight[user] * math.log(distance)
            seen[count, _TAG], seen[count, _RIM] = tags[user], rim_cos(rules, swing) + _SHRINK
            count += 1
    return count


@allocating
def _beams(problem: Problem, point: Vector, weight: Floats, tags: Floats, seen: Floats) -> Floats:
    """A row for each maximal overlap at each pitch."""
    rules, count = problem.rules, _look(problem, point, weight, tags, seen)
    lowest, highest = round(math.degrees(rules.pitch_min)), round(math.degrees(rules.pitch_max))
    beams, found = np.empty((count * (highest - lowest + 1), 5)), 0
    ends, owners, inside = np.empty(2 * count), np.empty(2 * count, np.int64), np.empty(count, np.bool_)
    for whole in range(lowest, highest + 1 if count else lowest):
        pitch = math.radians(whole)
        size = _arc_ends(seen[:count], pitch, rules.half_beam, ends, owners, inside)
        if size >= 0:
            order = np.argsort(ends[:size]) if size else owners[:0]
            found += _overlaps(seen[:count], pitch, ends, owners, order, inside, beams[found:])
    return beams[:found]


@inner
def _arc_ends(seen: Floats, pitch: float, half_beam: float, ends: Floats, owners: Ints, inside: Bools) -> int:
    """List where arcs open and close, and mark who is `inside` due north. Returns -1 if no heading covers anyone."""
    size, anyone = 0, False
    for user in range(len(seen)):
        inside[user] = False
        if abs(seen[user, _TILT] - pitch) > half_beam:
            continue
        swing = math.cos(pitch) * math.cos(seen[user, _TILT])
        need = seen[user, _RIM] - math.sin(pitch) * math.sin(seen[user, _TILT])
        if need <= -swing:
            inside[user] = anyone = True
        elif need < swing:
            spread = math.acos(need / swing)
            ends[size], ends[size + 1] = (
                (seen[user, _HEADING] - spread) % _TURN,
                (seen[user, _HEADING] + spread) % _TURN,
            )
            owners[size] = owners[size + 1] = user
            inside[user], anyone = ends[size] > ends[size + 1], True
            size += 2
    return size if anyone else -1


@inner
def _overlaps(seen: Floats, pitch: float, ends: Floats, owners: Ints, order: Ints, inside: Bools, beams: Floats) -> int:
    weight, loudness, tag, found = 0.0, 0.0, 0.0, 0
    for user in range(len(seen)):
        if inside[user]:
            weight, loudness, tag = (
                weight + seen[user, _WEIGHT],
                loudness + seen[user, _LOUDNESS],
                tag + seen[user, _TAG],
            )
    for step in range(max(len(order), 1)):
        heading = 0.0
        if len(order):
            end, following = order[step], order[(step + 1) % len(order)]
            user, sign = owners[end], -1.0 if end % 2 else 1.0
            weight, loudness = weight + sign * seen[user, _WEIGHT], loudness + sign * seen[user, _LOUDNESS]
            tag += sign * seen[user, _TAG]
            if end % 2 or not following % 2:  # an overlap is maximal between an opening and a closing
                continue
            heading = ends[end] + (ends[following] - ends[end]) % _TURN / 2
        beams[found, _HEADING], beams[found, _TILT] = heading, pitch
        beams[found, _WEIGHT], beams[found, _LOUDNESS], beams[found, _TAG] = weight, loudness, tag
        found += 1
    return found
