"""What a monitor makes of a vehicle's texts, health and heights over time."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.gnss_height import GnssHeight
from mavlink_bridge.link.incidents import Cause, IncidentLog

AUTO, SMART_RTL, LOITER = mav.COPTER_MODE_AUTO, mav.COPTER_MODE_SMART_RTL, mav.COPTER_MODE_LOITER
ACTIVE, CRITICAL, STANDBY = mav.MAV_STATE_ACTIVE, mav.MAV_STATE_CRITICAL, mav.MAV_STATE_STANDBY


def beat(log, now, mode=AUTO, state=ACTIVE, *, armed=True):
    heartbeat = mav.MAVLink_heartbeat_message(2, 3, 129 if armed else 1, mode, state, 3)
    log.beat(heartbeat, now, flying=armed and state != STANDBY)
    return log.incidents


def say(log, now, text):
    log.feed(mav.MAVLink_statustext_message(4, text.encode()), now)


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        ("Radio Failsafe - Continuing Auto", (Cause.TRANSMITTER,)),
        ("Radio + Battery Failsafe - Continuing Landing", (Cause.TRANSMITTER, Cause.BATTERY)),
        ("GCS Failsafe", (Cause.GROUND_STATION,)),
        ("Battery Failsafe", (Cause.BATTERY,)),
        ("Fence Breached", (Cause.FENCE,)),
        ("Max Alt and Polygon fences breached", (Cause.FENCE,)),
        ("EKF Failsafe: changed to LAND Mode", (Cause.POSITION,)),
        ("Radio Failsafe Cleared", ()),
        ("Fence breach cleared", ()),
        ("PreArm: Battery Failsafe", ()),
    ],
)
def test_the_autopilots_own_texts_name_the_failsafe(text, causes):
    log = IncidentLog()
    say(log, 0, text)
    assert log.incidents.causes == causes


@pytest.mark.parametrize(
    ("sensor", "state", "causes"),
    [
        (mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER, CRITICAL, (Cause.TRANSMITTER,)),
        (mav.MAV_SYS_STATUS_SENSOR_BATTERY, CRITICAL, (Cause.BATTERY,)),
        (mav.MAV_SYS_STATUS_AHRS, CRITICAL, (Cause.POSITION,)),
        (mav.MAV_SYS_STATUS_GEOFENCE, ACTIVE, (Cause.FENCE,)),
        (mav.MAV_SYS_STATUS_SENSOR_BATTERY, ACTIVE, ()),
    ],
)
def test_its_health_names_the_failsafe_when_the_text_is_lost(sensor, state, causes):
    log = IncidentLog()
    beat(log, 0, state=state)
    log.feed(mav.MAVLink_sys_status_message(sensor, sensor, *[0] * 11), 0)
    assert log.incidents.causes == causes


def test_a_cause_is_remembered_through_the_return_and_forgotten_if_the_mission_goes_on():
    for mode, causes in ((SMART_RTL, (Cause.TRANSMITTER,)), (AUTO, ())):
        log = IncidentLog()
        say(log, 0, "Radio Failsafe")
        assert beat(log, 1).causes == beat(log, 9, mode, CRITICAL).causes == (Cause.TRANSMITTER,)
        assert beat(log, 20, mode).causes == causes


def test_a_return_is_remembered_until_the_landing_and_a_pause_is_none():
    log = IncidentLog()
    modes = AUTO, mav.COPTER_MODE_BRAKE, AUTO, SMART_RTL, LOITER, AUTO
    assert [beat(log, 0, mode).turned_back for mode in modes] == [False] * 3 + [True] * 3
    assert not beat(log, 0, state=STANDBY).turned_back


@pytest.mark.parametrize(("state", "gap_s", "noticed"), [(STANDBY, 14, True), (STANDBY, 16, False), (ACTIVE, 1, False)])
def test_a_disarm_in_auto_counts_only_if_no_flight_came_before_it(state, gap_s, noticed):
    log = IncidentLog()
    beat(log, 0, state=state)
    assert [beat(log, now, state=STANDBY, armed=False).disarmed_in_auto for now in (gap_s, 999)] == [noticed] * 2
    assert not beat(log, 1000, LOITER, STANDBY, armed=False).disarmed_in_auto


def test_gnss_is_compared_in_level_flight_from_where_it_stood_and_one_wild_fix_does_not_count():
    height = GnssHeight()

    def gap(believed_m, gnss_m, *, flying=True, climb_cm_per_s=0, fix=3):
        position = mav.MAVLink_global_position_int_message(0, 1, 1, 1000 * believed_m, 0, 0, 0, climb_cm_per_s, 0)
        raw = mav.MAVLink_gps_raw_int_message(0, fix, 1, 1, 1000 * gnss_m, 0, 0, 0, 0, 9, v_acc=1500)
        for message in (position, raw, position):
            height.feed(message, 0, flying=flying)
        return height.gap(0)

    assert gap(400, 403, flying=False) is gap(420, 410, climb_cm_per_s=-51) is gap(500, 0, fix=2) is None
    assert gap(500, 490) == gap(500, 490) == gap(500, 600) == (-13, 3)
    assert (height.gap(15), height.gap(16)) == ((-13, 3), None)
