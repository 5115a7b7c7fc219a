"""Compiled questions about prisms: what stands over a point, how near they are, and whether a tube misses them."""

import math

from planner.compiled import apart, inner
from planner.site.geometry.prism_index import Prisms
from planner.site.geometry.tube import ANY_TUBE, Tube, deepest, underside

GRAZE_M = 1e-4
"""A wall this near the tube counts as touching it."""


@inner
def roof_over(prisms: Prisms, x: float, y: float) -> float:
    """The highest roof over a point, or -inf."""
    return _roof_over(prisms, x, y) if prisms.walls.size else -math.inf


@apart(Prisms, 0.0, 0.0, 0.0)
def _roof_over(prisms: Prisms, x: float, y: float) -> float:
    rows, columns = prisms.cover.shape
    u, v = (x - prisms.west) / prisms.cell_m, (y - prisms.south) / prisms.cell_m
    if not (0 <= u < columns and 0 <= v < rows):
        return -math.inf
    column, row = int(u), int(v)
    dx, dy = (column + 0.5 - u) * prisms.cell_m, (row + 0.5 - v) * prisms.cell_m
    cover: float = prisms.cover[row, column]
    end = prisms.starts[row * columns + column + 1]
    crossings = 0
    # A prism holds the point if it holds the cell's centre and an even number of its walls lie between, or the reverse.
    for entry in range(prisms.starts[row * columns + column], end):
        ax, ay, bx, by, roof = _wall(prisms, entry, x, y)
        if (dx * ay > dy * ax) != (dx * by > dy * bx):
            crossings += (ax * by > ay * bx) != ((ax - dx) * (by - dy) > (ay - dy) * (bx - dx))
        if entry + 1 == end or prisms.entries[entry + 1, 1] != prisms.entries[entry, 1]:
            if (crossings + prisms.entries[entry, 2]) & 1:
                return max(roof, cover)
            crossings = 0
    return cover


@inner
def roof_near(prisms: Prisms, x: float, y: float, radius: float) -> float:
    """The highest roof within a flat distance of a point, or -inf."""
    return _roof_near(prisms, x, y, radius) if prisms.walls.size else -math.inf


@apart(Prisms, 0.0, 0.0, 0.0, 0.0)
def _roof_near(prisms: Prisms, x: float, y: float, radius: float) -> float:
    rows, columns = prisms.cover.shape
    highest = roof_over(prisms, x, y)
    left, right = _span(x - radius - prisms.west, x + radius - prisms.west, prisms.cell_m, columns)
    low, high = _span(y - radius - prisms.south, y + radius - prisms.south, prisms.cell_m, rows)
    for row in range(low, high):
        for cell in range(row * columns + left, row * columns + right):
            for entry in range(prisms.starts[cell], prisms.starts[cell + 1]):
                ax, ay, bx, by, roof = _wall(prisms, entry, x, y)
                if roof <= highest:
                    break
                ox, oy = _from_segment(ax, ay, bx, by, 0.0, 0.0)
                if ox * ox + oy * oy <= radius * radius:
                    highest = roof
    return highest


@inner
def wall_gap(prisms: Prisms, x: float, y: float, z: float, limit: float) -> float:
    """The distance to the nearest wall, at most `limit`. Walls have no foot."""
    return _wall_gap(prisms, x, y, z, limit) if prisms.walls.size else limit


@apart(Prisms, 0.0, 0.0, 0.0, 0.0, 0.0)
def _wall_gap(prisms: Prisms, x: float, y: float, z: float, limit: float) -> float:
    rows, columns = prisms.cover.shape
    best, reach = limit, min(limit, prisms.cell_m)
    while True:
        left, right = _span(x - reach - prisms.west, x + reach - prisms.west, prisms.cell_m, columns)
        low, high = _span(y - reach - prisms.south, y + reach - prisms.south, prisms.cell_m, rows)
        for row in range(low, high):
            for cell in range(row * columns + left, row * columns + right):
                for entry in range(prisms.starts[cell], prisms.starts[cell + 1]):
                    ax, ay, bx, by, roof = _wall(prisms, entry, x, y)
                    above = max(z - roof, 0.0)
                    if above >= best:
                        break
                    ox, oy = _from_segment(ax, ay, bx, by, 0.0, 0.0)
                    if ox * ox + oy * oy + above * above < best * best:
                        best = math.sqrt(ox * ox + oy * oy + above * above)
        if not best > reach or (right - left == columns and high - low == rows):
            return best
        reach = min(best, 2 * reach)


@inner
def clears_prisms(prisms: Prisms, tube: Tube) -> bool:
    """Whether a tube touches no prism."""
    return not prisms.walls.size or _clears_prisms(prisms, tube)


@apart(Prisms, True, ANY_TUBE)
def _clears_prisms(prisms: Prisms, tube: Tube) -> bool:
    lowest_t = deepest(tube, tube.dz)
    lowest = underside(tube, lowest_t)
    if lowest > prisms.top:
        return True
    # A tube that dips under a roof without touching that prism's walls has its lowest point under the roof too.
    if not tube.one_sided and roof_over(prisms, tube.x + tube.dx * lowest_t, tube.y + tube.dy * lowest_t) >= lowest:
        return False

    rows, columns = prisms.cover.shape
    cell_m, climb = prisms.cell_m, tube.dz - tube.drift
    foot = tube.z - tube.bulge / 2  # the tube's underside is never below foot + climb * t
    last = min(1.0, (prisms.top - foot) / climb) if climb > 0 else 1.0
    reach = tube.drift * last + tube.bulge / 2 + tube.spread
    x, y = tube.x - prisms.west, tube.y - prisms.south
    low, high = _span(y + min(tube.dy * last, 0.0) - reach, y + max(tube.dy * last, 0.0) + reach, cell_m, rows)
    # Rows and cells go outward from the user, since what blocks a link mostly stands near it.
    for n in range(high - low):
        row = low + n if tube.dy > 0 else high - 1 - n
        start, end = _crossing(y, tube.dy, row * cell_m - reach, (row + 1) * cell_m + reach, 0.0, last)
        wide = tube.drift * end + tube.bulge / 2 + tube.spread * (1 - start)
        ends = x + tube.dx * start, x + tube.dx * end
        left, right = _span(min(ends) - wide, max(ends) + wide, cell_m, columns)
        for m in range(right - left):
            column = left + m if tube.dx > 0 else right - 1 - m
            enter, leave = _crossing(x, tube.dx, column * cell_m - wide, (column + 1) * cell_m + wide, start, end)
            floor = foot + min(climb * enter, climb * leave)
            for entry in range(prisms.starts[row * columns + column], prisms.starts[row * columns + column + 1]):
                ax, ay, bx, by, roof = _wall(prisms, entry, tube.x, tube.y)
                if roof < floor:
                    break
                if tube.one_sided and _faces_station(tube, ax, ay, bx, by, prisms.walls[prisms.entries[entry, 0], 5]):
                    continue
                if _touches_wall(tube, ax, ay, bx, by, roof - tube.z, enter, leave):
                    return False
    return True


@inner
def _faces_station(tube: Tube, ax: float, ay: float, bx: float, by: float, solid_side: float) -> bool:
    ex, ey = bx - ax, by - ay
    return solid_side * (ey * (tube.dx - ax) - ex * (tube.dy - ay)) > tube.drift * math.sqrt(ex * ex + ey * ey)


@inner
def _touches_wall(
    tube: Tube, ax: float, ay: float, bx: float, by: float, roof: float, start: float, end: float
) -> bool:
    """Whether a ball between two values of t touches a wall, which is given as seen from the user.

    The distance to the wall less the radius is convex in t, so Newton's steps never pass its first root.
    """
    wide = tube.drift * end + tube.bulge / 2 + tube.spread * (1 - start)
    side_a, side_b = tube.dx * ay - tube.dy * ax, tube.dx * by - tube.dy * bx
    if side_a * side_b > 0 and min(side_a**2, side_b**2) > wide * wide * (tube.dx**2 + tube.dy**2):
        return False
    t = start
    for _ in range(60):
        ox, oy = _from_segment(ax, ay, bx, by, tube.dx * t, tube.dy * t)
        flat, oz = math.sqrt(ox * ox + oy * oy), max(tube.dz * t - roof, 0.0)
        aside = max(flat - tube.spread * (1 - t), 0.0)
        distance, root = math.sqrt(aside * aside + oz * oz), math.sqrt(t * (1 - t))
        gap = distance - tube.drift * t - tube.bulge * root
        if gap < GRAZE_M:
            return True
        if root == 0:  # the bulge has no slope to follow here, so take a step that is too short to close the gap
            t += min(gap / (2 * (tube.length + tube.drift + tube.spread)), (gap / (2 * tube.bulge)) ** 2)
        else:
            widening = aside * ((ox * tube.dx + oy * tube.dy) / flat + tube.spread) if aside > 0 else 0.0
            slope = (widening + oz * tube.dz) / distance - tube.drift - tube.bulge * (0.5 - t) / root
            if slope >= 0:
                return False
            t -= gap / slope
        if t > end:
            return False
    return True


@inner
def _wall(prisms: Prisms, entry: int, x: float, y: float) -> tuple[float, float, float, float, float]:
    """An entry's two ends as seen from a point, and its roof."""
    walls, wall = prisms.walls, prisms.entries[entry, 0]
    return walls[wall, 0] - x, walls[wall, 1] - y, walls[wall, 2] - x, walls[wall, 3] - y, walls[wall, 4]


@inner
def _from_segment(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> tuple[float, float]:
    """The step to a point from the nearest point of a segment."""
    ex, ey = bx - ax, by - ay
    share = min(max(((x - ax) * ex + (y - ay) * ey) / (ex * ex + ey * ey + 1e-30), 0.0), 1.0)
    return x - ax - share * ex, y - ay - share * ey


@inner
def _span(low: float, high: float, cell_m: float, cells: int) -> tuple[int, int]:
    """The range of cells that overlap an interval."""
    if not low <= high:
        return 0, 0
    return int(min(max(low / cell_m, 0.0), cells)), int(min(max(high / cell_m + 1, 0.0), cells))


@inner
def _crossing(at: float, step: float, low: float, high: float, start: float, end: float) -> tuple[float, float]:
    """A part of the range of t that holds every t for which at + step * t lies from `low` to `high`."""
    if step == 0:
        return start, end
    one, other = (low - at) / step, (high - at) / step
    return min(max(min(one, other), start), end), max(min(max(one, other), end), start)
