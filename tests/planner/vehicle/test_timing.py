import numpy as np
import pytest

from flight_judge.expected import Expected
from mavlink_bridge.link.channel import Link
from mavlink_bridge.mission.compose import compose_mission
from planner.safety.trajectories import build_trajectories
from planner.vehicle.timing import EARLY, LATE, time_trip, timeline
from sitl.conditions import Wind
from sitl.flight import vehicle_run
from sitl.launch import simulators
from tests.builders import FRAME, make_plan
from tests.planner.routing.scenes import OPEN, flight_through, numbered, with_settings
from tests.simulators import needs_arducopter

OUT = [(0, 0, 30), (150, 0, 30), (150, 80, 60), (160, 85, 60)]
BACK = [(200, 100, 20), (100, 100, 20), (40, 20, 45), (0, 0, 45)]


@pytest.mark.parametrize(
    ("flight", "arrive_s", "land_s"),
    [
        (flight_through([(0, 0, 24)], (0, 0, 25), hold_s=20), 20.5, 80.3),
        (flight_through([(0, 0, 8)], (10, 0, 10), hold_s=20), 18.0, 65.5),
        (flight_through([(0, 0, 110)], (300, 0, 40), hold_s=20), 103.8, 259.5),
        (flight_through([(0, 0, 30)], (60, 0, 40), hold_s=20, speed=2.0), 52.8, 143.8),
        (flight_through(OUT, (200, 100, 50), BACK, hold_s=20), 85.0, 228.0),
        (flight_through(OUT, (200, 100, 50), BACK, hold_s=20, wait_s=0), 70.0, 195.8),
    ],
)
def test_times_match_those_recorded_from_arducopter_4_5_1(flight, arrive_s, land_s):
    times = timeline(flight)
    assert (times.arrive_s, times.land_s) == pytest.approx((arrive_s, land_s), rel=0.05)


def test_the_start_and_waits_add_to_the_fleets_clock():
    plain = timeline(flight_through(OUT, (200, 100, 50)))
    late = timeline(flight_through(OUT, (200, 100, 50), start_s=40, wait_s=11))
    assert late.takeoff_s == 40
    assert late.arrive_s == pytest.approx(plain.arrive_s + 40 + 30)
    assert late.leave_s == pytest.approx(late.arrive_s + 420)
    assert late.land_s == pytest.approx(plain.land_s + 40 + 60)


@pytest.mark.parametrize("outbound", [True, False])
def test_the_calm_time_lies_between_the_earliest_and_the_latest(outbound):
    rng = np.random.default_rng(1)
    for _ in range(200):
        points = rng.uniform(5, rng.choice([8, 300]), (5, 3))
        points[0] = *points[1, :2], 0
        points = points if outbound else points[::-1].copy()
        legs, calm_s = time_trip(points, rng.choice([0.0, 3.0], 5), rng.uniform(1, 15), rng.uniform(0, 0.5), outbound)
        assert legs[-1, EARLY + 1] <= calm_s <= legs[-1, LATE + 1]
        assert (legs[:, EARLY : EARLY + 2] <= legs[:, LATE : LATE + 2]).all()


def test_wind_slows_the_cruise_but_not_the_climb():
    def latest_s(points, slowdown):
        return time_trip(np.array(points, float), np.zeros(3), 8.0, slowdown, True)[0][-1, LATE + 1]

    up, across = [(0, 0, 0), (0, 0, 20), (0, 0, 80)], [(0, 0, 0), (0, 0, 20), (800, 0, 20)]
    assert latest_s(up, 0.5) == latest_s(up, 0.0)
    assert latest_s(across, 0.5) - latest_s(across, 0.0) == pytest.approx(100, abs=6)


@needs_arducopter
def test_arducopter_stays_within_the_earliest_and_latest_times_in_a_headwind(tmp_path):
    flight = flight_through([(0, 0, 15), (120, 0, 15)], (130, 20, 22), [(0, 0, 12)], hold_s=10)
    (sortie,) = numbered({1: flight})
    expected = Expected(make_plan(), sortie, sortie, compose_mission(flight))
    with simulators.start("ardupilot", {1: flight.pad}, wind=Wind(5, 90)) as fleet, Link(fleet[1]) as link:
        track = vehicle_run.conduct(link, 1, expected, {}, tmp_path / "flight.tlog", 20, lambda flown_s: None).track

    legs = build_trajectories([sortie], OPEN, with_settings(start_tolerance_s=0)).legs
    share = np.linspace(0, 1, 400)[:, None, None]
    planned = (legs[:, :3] + share * (legs[:, 3:6] - legs[:, :3])).reshape(-1, 3)
    early_s, late_s = (legs[:, [EARLY, LATE]] * (1 - share) + legs[:, [EARLY + 1, LATE + 1]] * share).reshape(-1, 2).T
    assert track.disarm_s > timeline(flight).land_s + 5, "the wind did not slow it"
    for time_s, point in zip(track.time_s, FRAME.to_map(*track.poses[:, :3].T), strict=True):
        now = (early_s <= time_s) & (time_s <= late_s)
        assert np.linalg.norm(planned[now] - point, axis=1).min() < 2, f"at {time_s:.1f} s"
