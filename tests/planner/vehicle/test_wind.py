import pytest

from planner.settings import Mission, Settings, Vehicle
from planner.vehicle.wind import wind_limit_m_per_s


@pytest.mark.parametrize(
    ("speed", "slowdown", "limit"), [(8, 40, 5.5), (8, 39, 5), (8, 0, 2), (8, 80, 5.5), (1, 0, 5.5), (20, 40, 0)]
)
def test_the_limit_leaves_the_slowest_speed_allowed_for_and_stays_under_what_failed(speed, slowdown, limit):
    settings = Settings(vehicle=Vehicle(speed_m_per_s=speed), mission=Mission(wind_slowdown_percent=slowdown))
    assert wind_limit_m_per_s(settings) == limit
