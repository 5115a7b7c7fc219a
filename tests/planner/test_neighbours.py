import numpy as np
import pytest
from scipy import spatial

from planner.neighbours import KDTree


@pytest.mark.parametrize(("count", "asked"), [(0, 5), (1, 5), (40, 0), (40, 30), (2000, 2000)])
@pytest.mark.parametrize("options", [{}, {"k": 2}, {"distance_upper_bound": 0.1}])
def test_the_answers_are_those_of_scipy(count, asked, options):
    points, others = np.split(np.random.default_rng(0).random((count + asked, 3)), [count])
    ours, theirs = KDTree(points), spatial.KDTree(points)
    for got, wanted in zip(ours.query(others, **options), theirs.query(others, **options), strict=True):
        np.testing.assert_allclose(got, wanted, strict=True)
    assert ours.query_ball_point(np.full(3, 0.5), 0.4) == sorted(theirs.query_ball_point(np.full(3, 0.5), 0.4))
