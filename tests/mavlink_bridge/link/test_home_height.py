import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.home_height import HomeHeight

STANDS = mav.MAVLink_heartbeat_message(2, 3, 129, 3, mav.MAV_STATE_STANDBY, 3)
FLIES = mav.MAVLink_heartbeat_message(2, 3, 129, 3, mav.MAV_STATE_ACTIVE, 3)


def at(alt_m, home_m=400, lat=465_000_000):
    return mav.MAVLink_global_position_int_message(0, lat, 0, alt_m * 1000, (alt_m - home_m) * 1000, 0, 0, 0, 0)


@pytest.mark.parametrize(
    ("messages", "rise_m", "seen_on_ground"),
    [
        pytest.param([STANDS, at(0, 0, lat=0), STANDS], None, False, id="no fix"),
        pytest.param([at(400, 392), STANDS], -8, True, id="low on the ground"),
        pytest.param([STANDS, at(400, 392), STANDS, FLIES, at(404, 392)], -8, True, id="and then in the air"),
        pytest.param([STANDS, at(400), STANDS, at(405), FLIES, at(412)], 0, True, id="late news of the take-off"),
        pytest.param([STANDS, at(400), FLIES, at(412), STANDS], 0, True, id="a landing that was not heard"),
        pytest.param([STANDS, at(400), at(403), STANDS, at(403, 403)], 0, True, id="arming cures a drift"),
        pytest.param([STANDS, at(400), FLIES, at(412, 405)], 5, True, id="moved in flight"),
        pytest.param([FLIES, at(412)], 0, False, id="first heard in the air"),
        pytest.param([FLIES, at(412), at(412, 392)], -8, False, id="and then moved"),
    ],
)
def test_the_home_is_held_against_where_the_vehicle_stood(messages, rise_m, seen_on_ground):
    height = HomeHeight()
    for number, message in enumerate(messages):
        height.feed(message, number / 2)
    assert (height.rise_m, height.seen_on_ground) == (rise_m, seen_on_ground)
