"""Split a survey into parts that can be solved one by one."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.compiled import inner, leaf
from planner.placement.kernels.pose import position, strip, within
from planner.placement.problem import X, Y

_TILE_USERS = 2500
_TILE_SPANS = 8


def components(users: Floats, span: float) -> list[Ints]:
    """Groups of users, such that no two users of different groups are within `span`."""
    root = np.arange(len(users))
    _unite(users, span, root)
    order = np.argsort(root, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(root[order])) + 1)


def tiles(users: Floats, members: Ints, span: float) -> list[tuple[Ints, Bools]]:
    """Cut a component that is both crowded and wide. With each tile comes a mask of its inner users.

    Inner users of different tiles are more than `span` apart, so lower bounds on them add up.
    """
    extent = np.ptp(users[members, :2], axis=0)
    if len(members) <= _TILE_USERS or extent.max() <= _TILE_SPANS * span:
        return [(members, np.ones(len(members), np.bool_))]
    axis = X if extent[X] >= extent[Y] else Y
    along = users[members, axis]
    cut = np.clip(np.median(along), along.min() + 2 * span, along.max() - 2 * span)
    beyond = tiles(users, members[along > cut], span)
    return tiles(users, members[along <= cut], span) + [
        (tile, inner & (users[tile, axis] > cut + span)) for tile, inner in beyond
    ]


@leaf
def _unite(users: Floats, span: float, root: Ints) -> None:
    for user in range(len(users)):
        point, own = position(users[user]), user
        for other in range(strip(users, point[0], span)[0], user):
            if root[other] != own and within(users, other, point, span):
                theirs = _find(root, other)
                root[max(own, theirs)] = min(own, theirs)
                own = root[other] = min(own, theirs)
    for user in range(len(users)):
        root[user] = _find(root, user)


@inner
def _find(root: Ints, user: int) -> int:
    while root[user] != user:
        root[user] = root[root[user]]
        user = root[user]
    return user
