"""Runs a test once against the built-in copter and once against real ArduCopter."""

import pytest

from planner.geodesy import GeoPoint
from sitl.launch.binary import find_arducopter, how_to_get

PAD = GeoPoint(46.52, 6.57, 400.0)

needs_arducopter = pytest.mark.skipif(not find_arducopter(), reason=f"no ArduCopter simulator: {how_to_get()}")


@pytest.fixture(params=["builtin", pytest.param("ardupilot", marks=needs_arducopter)])
def kind(request):
    """The first argument of `sitl.launch.simulators.start`."""
    return request.param
