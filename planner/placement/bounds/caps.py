"""Points that lie in many caps of a sphere. A cap holds the beam axes that might cover one user."""

import math

from planner.arrays import Floats, Ints
from planner.compiled import inner
from planner.placement.kernels.pose import dot, position

COS, SIN, PRICE, IS_OVERPRICED = range(3, 7)  # columns of a cap, after the unit vector of its middle
ROUNDING = 1e-7
# Rows of the scratch space. A point (cos t, sin t) of a rim is in a cap where its product with (X, Y) is at least NEED.
_X, _Y, _NEED, _PRICE, _CAP, _START_X, _START_Y, _DEPTH = range(8)
SCRATCH_ROWS = 8


@inner
def overpriced_beam(caps: Floats, limit: float, arcs: Floats, beam: Ints, marks_all: bool) -> tuple[int, int]:
    """Find caps with a point in common that are worth more than `limit`: how many (0 if none), and the work done.

    Such a region touches the rim of one of its caps, so it is enough to walk round every rim. With `marks_all`, it goes
    on until every cap that is in any such group is marked as overpriced.
    """
    size, work = 0, 0
    for cap in range(len(caps)):
        caps[cap, IS_OVERPRICED] = 0.0
    for rim in range(len(caps)):
        count = _arcs(caps, rim, limit, arcs)
        work += 1 + len(caps) // 8 + count // 4 + count * count // 60
        _depths(arcs, count)
        for at in range(count):
            if arcs[_DEPTH, at] > limit:
                size, work = 0, work + count // 12
                for arc in range(count):
                    if _holds(arcs, arc, arcs[_START_X, at], arcs[_START_Y, at]):
                        beam[size] = int(arcs[_CAP, arc])
                        caps[beam[size], IS_OVERPRICED] = 1.0
                        size += 1
                if not marks_all:
                    return size, work
    return size, work


@inner
def _arcs(caps: Floats, rim: int, limit: float, arcs: Floats) -> int:
    """List and count the caps that reach a rim. It is 0 if they are worth too little together, or are all marked."""
    x, y, z = ray = position(caps[rim])
    flat, sine = math.sqrt(x * x + y * y), caps[rim, SIN]
    east, north = (x / flat, y / flat) if flat > 0 else (0.0, 1.0)
    right, up = (sine * north, -sine * east, 0.0), (-sine * z * east, -sine * z * north, sine * flat)
    count, worth, is_new = 0, 0.0, False
    for cap in range(len(caps)):
        other = position(caps[cap])
        need = caps[cap, COS] - caps[rim, COS] * dot(ray, other) - ROUNDING
        across, along = dot(other, right), dot(other, up)
        if need <= 0 or need * need <= across * across + along * along:
            arcs[_X, count], arcs[_Y, count], arcs[_NEED, count] = across, along, need
            arcs[_PRICE, count], arcs[_CAP, count] = caps[cap, PRICE], cap
            count, worth, is_new = count + 1, worth + caps[cap, PRICE], is_new or caps[cap, IS_OVERPRICED] == 0
    return count if worth > limit and is_new else 0


@inner
def _depths(arcs: Floats, count: int) -> None:
    """The deepest point of a rim is where some arc starts, so sum the prices at each start."""
    for arc in range(count):
        x, y, need = arcs[_X, arc], arcs[_Y, arc], arcs[_NEED, arc]
        square = x * x + y * y
        arcs[_START_X, arc], arcs[_START_Y, arc], arcs[_DEPTH, arc] = 1.0, 0.0, 0.0
        if need * need <= square and square > 0:
            side = math.sqrt(square - need * need)
            arcs[_START_X, arc], arcs[_START_Y, arc] = (x * need + y * side) / square, (y * need - x * side) / square
    start_x, start_y, depth = arcs[_START_X], arcs[_START_Y], arcs[_DEPTH]
    for arc in range(count):
        x, y, need, price = arcs[_X, arc], arcs[_Y, arc], arcs[_NEED, arc] - ROUNDING, arcs[_PRICE, arc]
        for at in range(count):
            depth[at] += price if x * start_x[at] + y * start_y[at] >= need else 0.0


@inner
def _holds(arcs: Floats, arc: int, x: float, y: float) -> bool:
    return bool(arcs[_X, arc] * x + arcs[_Y, arc] * y >= arcs[_NEED, arc] - ROUNDING)
