"""Users who move, against places sampled all over their discs and judged as users who stand still."""

from dataclasses import replace

import numpy as np
import pytest

from planner import radio
from planner.coverage import judge_links, pose_rows
from planner.network.interference import judge_interference
from planner.placement.beams import beams_at
from planner.placement.bounds.branch_and_bound import certify
from planner.placement.rules import lenient_rules, make_problem, map_users
from planner.site import Site
from tests.builders import FRAME, make_users
from tests.planner.placement.cases import DEFAULTS, OPEN, changed, cloud, crowd, placed
from tests.planner.routing.scenes import block, hills, poses
from tests.planner.told import figures

_TURNS = np.linspace(0, 2 * np.pi, 48, endpoint=False)
PLACES = np.vstack([share * np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]) for share in (1, 0.85, 0.6, 0.3)])
TOWN = Site(
    FRAME,
    buildings=(
        block(0, 0, 12, 15, 12),
        block(12, 0, 30, 15, 20),
        block(0, 27, 30, 40, 9),
        block(44, 10, 46, 12, 25),
        block(-20, -10, -19.8, 30, 3),
    ),
)
HILLS = Site(FRAME, terrain=hills(lambda x, y: 7 * np.sin(x / 5) + 0.2 * y, 200, 51))


def moving(metres, settings=DEFAULTS):
    return changed(settings, "users", movement_m=metres)


def standing(users, rows, site, radius_m, *, on_foot=False):
    """A user at each sampled place of some users' discs, and which of the places have room for one."""
    middles = FRAME.to_map(users.lat, users.lon, users.alt_m)[rows]
    points = middles[:, None] + np.pad(
        np.multiply.outer(radius_m, PLACES), [(0, 0)] * np.ndim(radius_m) + [(0, 0), (0, 1)]
    )
    if on_foot:
        points[..., 2] += site.ground_alt_m(points) - site.ground_alt_m(middles)[:, None]
    has_room = np.minimum(site.building_gap_m(points, 1), site.ground_gap_m(points, 1)) >= 0.25
    views = {"azimuth": users.view_azimuth_deg, "elevation": users.view_elevation_deg}
    views["half_angle"] = users.view_half_angle_deg
    return make_users(points, **{name: np.repeat(of[rows], len(PLACES)) for name, of in views.items()}), has_room


def holds_all_over(stations, rows, users, site, settings, radius_m, *, on_foot=False, measured=False):
    still, has_room = standing(users, rows, site, radius_m, on_foot=on_foot)
    every = np.repeat(stations, len(PLACES), axis=0)
    links = judge_links(every, np.arange(len(still)), still, site, moving(0, settings), measured=measured)
    return (links.covered.reshape(has_room.shape) | ~has_room).all(axis=1)


def aimed_near(points, rng, scatter_deg, elevations_deg=(-20, 90)):
    """Poses from 25 to 65 m away from some points, which aim at about them."""
    azimuth, elevation = rng.uniform(0, 360, len(points)), rng.uniform(*elevations_deg, len(points))
    flat = np.cos(np.radians(elevation))
    away = np.column_stack(
        [flat * np.sin(np.radians(azimuth)), flat * np.cos(np.radians(azimuth)), np.sin(np.radians(elevation))]
    )
    aim = np.array([azimuth + 180, -elevation]) + rng.normal(0, scatter_deg, (2, len(points)))
    return poses(points + away * rng.uniform(25, 65, (len(points), 1)), *aim)


def judge(station, settings, site=OPEN, user=(0, 0, 1.5), elevation=-90, azimuth=0, **view):
    return judge_links(poses(station, azimuth, elevation), np.array([0]), make_users(user, **view), site, settings)


@pytest.mark.parametrize("measured", [False, True])
def test_the_judge_agrees_with_the_sampled_places_in_the_open(measured):
    rng, users = np.random.default_rng(0), cloud(0, 600, views=(20, 179))
    users = replace(users, alt_m=users.alt_m + 30, radius_m=rng.uniform(0, 12, len(users)))
    rows, stations = np.arange(len(users)), aimed_near(FRAME.to_map(users.lat, users.lon, users.alt_m), rng, 5)
    covered = judge_links(stations, rows, users, OPEN, DEFAULTS, measured=measured).covered
    inside, wider = (
        holds_all_over(stations, rows, users, OPEN, DEFAULTS, scale * users.radius_m, measured=measured)
        for scale in (0.9999, 1.01)
    )
    assert 100 < covered.sum() < 400
    assert inside[covered].all()
    assert covered[wider & (users.view_half_angle_deg <= 90)].all()
    assert covered[wider].mean() > 0.98


@pytest.mark.parametrize("on_foot", [False, True])
@pytest.mark.parametrize(("site", "least_share"), [(TOWN, 0.95), (HILLS, 0.8)], ids=["town", "hills"])
def test_sight_holds_at_every_sampled_place_and_is_seldom_refused_in_vain(site, least_share, on_foot):
    rng, wide = np.random.default_rng(1), changed(changed(DEFAULTS, "radio", beamwidth_deg=170), "radio", gain_db=20)
    spots = rng.uniform([-25, -10], [55, 45], (300, 2))
    points = np.column_stack([spots, site.ground_alt_m(spots) + rng.choice([1.5, 1.5, 1.5, 13.5], len(spots))])
    users = replace(make_users(points, half_angle=180), radius_m=rng.uniform(0.5, 10, len(points)))
    rows, stations = np.arange(len(users)), aimed_near(points, rng, 0, elevations_deg=(-5, 70))
    still = judge_links(stations, rows, replace(users, radius_m=0), site, wide).covered
    covered = judge_links(stations, rows, users, site, wide).covered
    sampled = still & holds_all_over(stations, rows, users, site, wide, users.radius_m, on_foot=on_foot)
    assert (still & ~sampled).sum() > 15
    assert sampled[covered].all()
    assert covered[sampled].mean() > least_share


def test_overhead_the_range_grows_by_much_less_than_the_radius():
    height_m = np.sqrt((radio.range_m(DEFAULTS.radio) - 2) ** 2 - 10**2)
    assert judge([0, 0, 1.49 + height_m], moving(10)).covered[0]
    fault = judge([0, 0, 1.51 + height_m], moving(10)).fault(0)
    assert fault.code == "out-of-range" and 10 in figures(fault)


@pytest.mark.parametrize(("spare_deg", "covered"), [(0.01, True), (-0.01, False)])
def test_a_disc_seen_from_the_side_takes_little_of_the_beams_height(spare_deg, covered):
    near_deg = np.degrees(np.arctan2(20, 47) + np.arcsin(2 / np.hypot(20, 47)))
    links = judge([0, -50, 21.5], moving(3), elevation=19.5 - near_deg - spare_deg)
    assert links.covered[0] == covered


@pytest.mark.parametrize(("wall_m", "seen"), [(13.1, True), (12.4, False)])
def test_a_wall_hides_the_near_side_of_a_disc(wall_m, seen):
    """From the rim at 5 m, a line that climbs at about 45 degrees passes a wall 7 m over the antenna at 12 m."""
    site = Site(FRAME, buildings=(block(wall_m, -30, wall_m + 1, 30, 8.5),))
    assert judge([45, 0, 41.5], moving(5), site).in_sight[0] == seen
    assert judge([45, 0, 41.5], DEFAULTS, site).in_sight[0]


def test_a_user_beside_a_terrace_is_covered_since_nobody_walks_into_it():
    terrace = tuple(block(3, y, 18, y + 6, 10 + y % 4) for y in range(-30, 30, 6))
    result = placed(make_users([0, 1, 1.5]), moving(10), Site(FRAME, buildings=terrace))
    assert not result.uncovered


def test_a_user_who_can_walk_round_a_tower_is_told_why_it_is_lost():
    result = placed(make_users([0, 0, 1.5]), moving(10), Site(FRAME, buildings=(block(3, -2, 7, 2, 30),)))
    assert result.uncovered[0].code == "movement" and 10 in figures(result.uncovered[0].reason)
    assert "users.movement_m" in result.uncovered[0].remedy


@pytest.mark.parametrize(
    ("method", "site", "radio_values"),
    [
        ("best", OPEN, {}),
        ("best", TOWN, {}),
        ("best", HILLS, {}),
        ("paper", OPEN, {}),
        ("nadir", OPEN, {}),
        ("exact", OPEN, {}),
        ("best", OPEN, {"max_users": 4}),
    ],
    ids=["best", "town", "hills", "paper", "nadir", "exact", "network"],
)
def test_every_method_covers_whole_discs(method, site, radio_values):
    users, settings = crowd(2, 14, 70), changed(moving(5), "radio", **radio_values)
    ground_m = site.ground_alt_m(FRAME.to_map(users.lat, users.lon))
    users = replace(users, alt_m=users.alt_m + ground_m, radius_m=[1.0, np.nan] * 7)
    result = placed(users, settings, site, method=method, effort=0.1)
    rows = users.rows([name for ids in result.served for name in ids])
    stations = np.repeat(pose_rows(result.stations), [len(ids) for ids in result.served], axis=0)
    assert len(rows) >= (9 if site is TOWN or method == "nadir" else 14)
    assert holds_all_over(stations, rows, users, site, settings, users.spread_m(5)[rows], on_foot=True).all()


@pytest.mark.parametrize(("standoff_m", "least_flat_m"), [(0, 0), (6, 14)])
def test_stations_keep_their_distance_from_whole_discs(standoff_m, least_flat_m):
    settings = changed(changed(moving(8), "radio", beamwidth_deg=170), "airspace", user_standoff_m=standoff_m)
    users = make_users([[0, 0, 12], [9, 0, 14], [0, 9, 11]], half_angle=180)
    result = placed(users, settings)
    steps = FRAME.map_points([result.stations[0].position]) - FRAME.to_map(users.lat, users.lon, users.alt_m)
    flat_m = np.hypot(steps[:, 0], steps[:, 1])
    assert 10 <= np.hypot(np.maximum(flat_m - 8, 0), steps[:, 2]).min() < 13
    assert flat_m.min() >= least_flat_m


def test_interference_is_no_less_than_at_any_sampled_place():
    rng, settings = np.random.default_rng(3), changed(moving(6), "radio", channels=1, user_beamwidth_deg=30)
    users = crowd(3, 12, 60)
    rows, stations = np.arange(12), aimed_near(FRAME.to_map(users.lat, users.lon, users.alt_m), rng, 5, (30, 90))
    fleet = stations[:, None], np.zeros((12, 1)), np.ones(12, np.int64)
    judged = judge_interference(*fleet, rows, rows, users, TOWN, settings, False).total
    still, _ = standing(users, rows, TOWN, 6.0)
    own, each = np.repeat(rows, len(PLACES)), np.arange(len(still))
    sampled = judge_interference(*fleet, own, each, still, TOWN, moving(0, settings), False).total.reshape(12, -1)
    assert (judged >= sampled.max(axis=1)).all()


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_lets_a_planted_beam_with_no_slack_keep_its_users(seed):
    """Users are planted where their discs only just fit one beam. No proof may then price them above one station."""
    rng, settings = np.random.default_rng(seed), moving((3, 10)[seed % 2])
    station = poses([0, 0, (45, 62, 35, 50)[seed]], 0, (-50, -90, -45, -65)[seed])
    inside, step = np.tile([0, (36, 0, 35, 23)[seed], 1.5], (12, 1)), np.zeros((12, 3))
    step[:, :2] = 40 * PLACES[:48:4] * rng.uniform(0.9, 1, (12, 1))
    for _ in range(16):
        step /= 2
        fits = judge_links(station, np.arange(12), make_users(inside + step), OPEN, settings).covered
        inside += step * fits[:, None]
    assert judge_links(station, np.arange(12), make_users(inside), OPEN, settings).covered.all()
    rows = map_users(make_users(inside[np.argsort(inside[:, 0])]), OPEN)
    price = np.full(12, 0.1)
    certify(
        make_problem(rows, OPEN, settings).users, lenient_rules(rows, settings), OPEN.scene, price, 1.0, 0.05, 10**6
    )
    assert price.sum() <= 1


def test_movement_raises_the_bound():
    users = make_users([[0, 0, 1.5], [45, 0, 1.5]])
    assert [placed(users, moving(metres)).lower_bound for metres in (0, 12)] == [1, 2]


def test_the_search_takes_no_link_that_the_judge_refuses_among_alleys_that_barely_have_room():
    rng, settings = np.random.default_rng(0), moving(4)
    houses = [block(6 * n + rng.uniform(0.3, 0.5), 3, 6 * n + 6, 12, rng.uniform(6, 12)) for n in range(12)]
    site = Site(FRAME, buildings=tuple(houses))
    users = make_users(
        np.column_stack([np.sort(rng.uniform(5, 65, 300)), rng.uniform(-1.5, 1, 300), np.full(300, 1.5)])
    )
    stations = np.array([[x, -15, 50, 0, np.radians(-72)] for x in (10, 25, 40, 55)])
    beams = beams_at(make_problem(map_users(users, site), site, settings), stations)
    held = np.repeat(poses(stations[:, :3], 0, -72), np.diff(beams.starts), axis=0)
    assert len(held) > 100
    assert judge_links(held, beams.users, users, site, settings).covered.all()
