"""Stations are placed before their pads are. Whole plans on hills must still hold through the barometer's error."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

import hoverlink
from planner.coverage import judge_stations
from planner.options import Options
from planner.pipeline import make_plan
from planner.settings import Vehicle
from planner.site import Building, Site, Surveyed
from planner.site.pad_levels import PadLevels
from planner.vehicle.barometer import Barometer
from tests.builders import FRAME, codes, make_users, plan_of
from tests.planner.routing.scenes import DEFAULTS, OPEN, block, flight_through, hills, place, with_settings
from tests.planner.safety.flights import FENCE
from tests.planner.told import of


def on_a_hill(seed, launch, count=10):
    """Users on a rolling slope, between a low plain to the west and a high one to the east."""
    rng = np.random.default_rng(seed)
    rise_m, wave_m = rng.uniform(3, 10), rng.uniform(40, 90)

    def ground_m(x, y):
        return 300 + 0.4 * x.clip(-200, 200) + rise_m * np.cos(y / wave_m) * (abs(x) < 190)

    site = Site(FRAME, terrain=hills(ground_m))

    def standing(spots, height_m=0.0):
        return np.column_stack([spots, site.ground_alt_m(np.array(spots, dtype=float)) + height_m])

    users = make_users(
        standing(rng.uniform([-110, -50], [-30, 50], (count, 2)), 1.5), half_angle=rng.uniform(40, 90, count)
    )
    spots = {
        "homes": [(-260, 0)],
        "pads": [(x, y) for x in (-250, 250) for y in range(-75, 76, 30)],
        "gateways": [(-140, 0)],
    }
    given = {key: tuple(FRAME.places(standing(spots[key], 12.0 * (key == "gateways")))) for key in launch}
    return Surveyed(site, users, given.pop("homes", ()), place(0, 0, 300), (), (), **given)


@pytest.mark.parametrize(
    ("seed", "launch", "relief"),
    [
        (0, ["homes"], False),
        (1, ["pads"], False),
        (2, [], False),
        (3, ["homes", "gateways"], False),
        (4, ["homes"], True),
        (5, [], True),
    ],
)
def test_the_search_offers_no_pose_that_the_judge_fails(seed, launch, relief, monkeypatch):
    monkeypatch.setattr("planner.routing.lanes.search._MOST_SHORTENINGS", 0)
    settings = with_settings(relief=relief, service_min=25 if relief else 5)
    made = make_plan(on_a_hill(seed, launch, 3 if relief else 10), settings, Options(effort=0.1))
    assert (made.faults, made.uncovered) == ((), ())
    assert "steep-pad" not in codes(made.warnings)
    assert max(made.baro_m(sortie.flight) for sortie in made.rota) > 1
    for sortie in made.rota:
        pose, users = sortie.flight.station, made.station_of(sortie).users
        for share in (-0.07, 0.07):
            alt_m = pose.position.alt_m + share * (pose.position.alt_m - sortie.flight.pad.alt_m)
            flown = replace(pose, position=replace(pose.position, alt_m=alt_m))
            exact = with_settings(settings, position_error_m=0)
            assert judge_stations([flown], [users], made.users, made.site, exact).covered.all()


def test_a_station_steps_aside_from_a_building_of_assumed_height():
    users, shed = make_users([0, 0, 1.5]), Building(shapely.box(2, -20, 30, 20), 0, 3, assumed=True)
    made = make_plan(Surveyed(Site(FRAME, buildings=(shed,)), users, (), place(0, 0), (), ()), DEFAULTS, Options())
    assert (made.faults, made.covered) == ((), 1)
    assert FRAME.map_points([made.stations[0].pose.position])[0, 0] < 2 - 5
    assert "over-assumed-height" not in codes(made.warnings)


def test_a_vehicle_with_no_position_error_knows_its_height():
    assert Barometer.of(Vehicle()).error_m([28, 100, -100]) == pytest.approx([0, 5, 5])
    assert Barometer.of(Vehicle(position_error_m=0)).error_m(1000) == 0


def test_the_edge_of_a_grid_of_pad_levels_reaches_on_for_ever():
    levels = PadLevels(np.array([[[0.0, 10.0], [100.0, 130.0]]]), west=-50, south=0, side_m=50)
    points = np.array([[-900, 900, 40], [-0.1, 0, 40], [0.1, 0, 40], [900, -900, 140]])
    assert levels.above_m(points).tolist() == [40, 40, 90, 40]


@pytest.mark.parametrize(
    ("roof_m", "faults", "is_warned"), [(89, [], False), (94.9, [], True), (95.1, ["into-building"], True)]
)
def test_an_older_plan_is_unfit_only_if_the_barometer_can_crash_it(roof_m, faults, is_warned):
    """It was planned with 4 m to spare, and cruises 100 m above its pad, where it may be 5 m low."""
    settings, site = with_settings(obstacle_clearance_m=4), replace(OPEN, buildings=(block(90, -9, 110, 9, roof_m),))
    flight = flight_through([(0, 0, 100), (200, 0, 100)], (200, 0, 28), fence=FENCE)
    older = plan_of([flight], [["u1"]], make_users([200, 15, 1.5]), site, settings, is_older=True)
    result = hoverlink.check(older)
    assert (codes(result.faults), len(of("older-heights", result.warnings))) == (faults, is_warned)
    assert hoverlink.check(replace(older, is_older=False)).passed == (not is_warned)
