"""Random paths that are like a given one, for a flight that no plain path keeps clear of the others."""

import numpy as np

from planner.arrays import Floats

_EACH_KIND = 20
_STEPS_M = (2.0, 6.0, 18.0)
_MOST_CORNERS = 7
"""No corner is added to a path with so many, its ends included."""
_HEADROOM_M = 45.0


def variations(path: Floats, rng: np.random.Generator) -> Floats:
    """A batch with the same ends. Each still starts with the column over its pad. None has been checked."""
    batches = [kind(path, rng) for kind in (_moved, _lifted, _straightened, _fresh)]
    if len(path) < _MOST_CORNERS:
        batches.append(_bent(path, rng))
    count = max(batch.shape[1] for batch in batches)
    # A corner that repeats the station is not flown.
    paths = np.vstack([batch[:, np.minimum(np.arange(count), batch.shape[1] - 1)] for batch in batches])
    paths[:, 1, :2] = path[0, :2]
    return paths


def _copies(path: Floats) -> Floats:
    return np.repeat(path[None], _EACH_KIND, axis=0)


def _steps(rng: np.random.Generator) -> Floats:
    """Some are level, some upright, and some both."""
    kinds = np.array([[1, 1, 0], [0, 0, 1], [1, 1, 1]])[rng.integers(3, size=_EACH_KIND)]
    return np.asarray(rng.normal(size=(_EACH_KIND, 3)) * rng.choice(_STEPS_M, (_EACH_KIND, 1)) * kinds)


def _moved(path: Floats, rng: np.random.Generator) -> Floats:
    paths = _copies(path)
    paths[np.arange(_EACH_KIND), rng.integers(1, len(path) - 1, _EACH_KIND)] += _steps(rng)
    return paths


def _lifted(path: Floats, rng: np.random.Generator) -> Floats:
    paths = _copies(path)
    paths[:, 1:-1, 2] += rng.normal(size=(_EACH_KIND, 1)) * rng.choice(_STEPS_M, (_EACH_KIND, 1))
    return paths


def _straightened(path: Floats, _: np.random.Generator) -> Floats:
    """The path itself, and then without each of its turns."""
    rows = np.arange(len(path))
    return path[np.array([rows, *(rows - (rows == turn) for turn in range(2, len(path) - 1))])]


def _bent(path: Floats, rng: np.random.Generator) -> Floats:
    leg, rows = rng.integers(1, len(path) - 1, _EACH_KIND), np.arange(len(path) + 1)
    paths = path[rows - (rows > leg[:, None])]
    along = rng.beta(0.5, 0.5, (_EACH_KIND, 1)) * (path[leg + 1] - path[leg])
    paths[np.arange(_EACH_KIND), leg + 1] += along + _steps(rng)
    return paths


def _fresh(path: Floats, rng: np.random.Generator) -> Floats:
    """At any height, with or without a turn near each end."""
    pad, station = path[0], path[-1]
    paths = _copies(np.array([pad, pad, pad, station, station]))
    top_m = rng.uniform(pad[2], path[:, 2].max() + _HEADROOM_M, _EACH_KIND)
    paths[:, 1:4, 2] = top_m[:, None]
    for turn in (2, 3):
        paths[:, turn, :2] += rng.normal(0, _STEPS_M[-1] * 1.5, (_EACH_KIND, 2))
        is_left_out = rng.random(_EACH_KIND) < 0.5
        paths[is_left_out, turn] = paths[is_left_out, turn - 1]
    return paths
