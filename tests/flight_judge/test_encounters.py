import itertools

import numpy as np
import pytest

from flight_judge.encounters import encounters


def path(times, points):
    return np.array(times, dtype=float), np.array(points, dtype=float)


def test_a_near_miss_between_two_samples_is_found():
    east, north = path([0, 10], [[-50, 0, 20], [50, 0, 20]]), path([0, 10], [[0, -50, 23], [0, 50, 23]])
    [closest] = encounters({1: east, 2: north}, 8)
    assert (closest.distance_m, closest.time_s, closest.uavs) == (pytest.approx(3), pytest.approx(5), (1, 2))


def test_a_vehicle_counts_while_it_waits_on_its_pad_and_after_it_has_landed():
    passing = path([100, 110], [[-50, 0, 5], [50, 0, 5]])
    for times in ([200, 210], [0, 10]):
        points = [[0, 0, 0], [0, 0, 90]] if times[0] else [[0, 0, 90], [0, 0, 0]]
        assert encounters({1: passing, 2: path(times, points)}, 8)[0].distance_m == pytest.approx(5)


def test_one_vehicle_meets_nobody():
    assert encounters({1: path([0], [[0, 0, 0]])}, 8) == []


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_dense_sampling_of_every_pair(seed):
    random = np.random.default_rng(seed)
    paths = {
        uav: (np.cumsum(random.uniform(1, 9, 6)), random.uniform(0, 150, 3) + random.uniform(0, 60, (6, 3)))
        for uav in range(1, 9)
    }
    times = np.arange(0, 60, 0.002)
    dense = {uav: np.array([np.interp(times, t, axis) for axis in p.T]) for uav, (t, p) in paths.items()}
    gaps = {(a, b): np.linalg.norm(dense[a] - dense[b], axis=0).min() for a, b in itertools.combinations(paths, 2)}
    expected = {pair: gap for pair, gap in gaps.items() if gap < 50 or gap == min(gaps.values())}
    assert {each.uavs: each.distance_m for each in encounters(paths, 50)} == pytest.approx(expected, abs=0.1)


def test_pairs_come_closest_first_even_where_their_boxes_overlap_more():
    around = path([0, 10, 20], [[-7, 0, 0], [-7, 7, 0], [7, 7, 0]])  # its box holds the first, and it stays 7 m away
    found = encounters({1: path([0], [[0, 0, 0]]), 2: around, 3: path([0], [[0, -6.5, 0]])}, 8)
    assert [(each.uavs, each.distance_m) for each in found] == [((1, 3), 6.5), ((1, 2), 7)]


def test_the_closest_pair_is_found_however_small_the_limit():
    around = path([0, 10], [[-0.9, 0, 0], [0, 0.9, 0]])
    [closest] = encounters({1: path([0], [[0, 0, 0]]), 2: around, 3: path([0], [[0.5, 0, 0]])}, 0.1)
    assert (closest.uavs, closest.distance_m) == ((1, 3), 0.5)


def test_the_time_of_an_encounter_is_on_the_clock_of_its_paths():
    passing = path([100, 110], [[-50, 0, 5], [50, 0, 5]])
    assert encounters({1: passing, 2: path([0], [[0, 0, 0]])}, 8)[0].time_s == pytest.approx(105)
