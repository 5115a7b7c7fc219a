"""What ArduCopter does with a mission, which the built-in copter must do too."""

import math
import time
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.channel import Link
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.fence import fence_items
from mavlink_bridge.mission.items import Command, Frame, Item, Mission
from mavlink_bridge.protocol import mission_protocol
from planner.flight import Fence
from planner.geodesy import GeoPoint, LocalFrame
from sitl.conditions import CALM, FASTEST, Wind
from sitl.flight.sim_commands import hail, listen, order, read_parameter, request, set_parameters
from sitl.flight.vehicle_run import conduct
from sitl.launch.simulators import start
from tests.builders import FRAME
from tests.flight_judge.tracks import told
from tests.sitl.scenes import expect, pair_plan, place

PLAN = pair_plan()
SORTIE = PLAN.rota[0]
PAD = SORTIE.flight.pad
TRUE_AIR = {"BARO_GND_TEMP": 15}
"""Left to guess the air's temperature, 4.5 flies about 5% low, which would hide what these tests measure."""


def at(command, east_m, north_m, height_m, p1=0, p4=0):
    spot = place(east_m, north_m, 0)
    return Item(command, Frame.ABOVE_HOME, p1, 0, 0, p4, round(spot.lat * 1e7), round(spot.lon * 1e7), height_m)


def gimbal(pitch, yaw=0, flags=0):
    return Item(Command.DO_GIMBAL_MANAGER_PITCHYAW, p1=pitch, p2=yaw, x=flags)


TAKEOFF, LAND = at(Command.TAKEOFF, 0, 0, 12), at(Command.LAND, 0, 0, 0)
LOITER = Item(Command.LOITER_TIME, Frame.ABOVE_HOME, 15)  # zeros mean "as now"


@pytest.fixture
def flown(kind, tmp_path):
    def fly(*items, fence=(), wind=CALM, parameters=None, route=()):
        sortie = expect(PLAN, SORTIE, Mission(PAD, items, fence))
        options = {"wind": wind, "parameters": TRUE_AIR | (parameters or {}), "routes": {1: route}, "console": True}
        with start(kind, {1: PAD}, **options) as fleet, Link(fleet[1]) as link:
            return conduct(link, 1, sortie, {}, tmp_path / "log.tlog", FASTEST, lambda flown_s: None)

    return fly


@contextmanager
def standing(kind, **options):
    with start(kind, {7: PAD}, **options) as fleet, Link(fleet[7]) as link:
        yield hail(link, 7)


def points(track):
    return FRAME.to_map(*track.poses[:, :3].T)


def end_of(track, item):
    """The last pose but one in an item."""
    return np.flatnonzero(track.item == item)[-2]


def logged(path, name):
    log = mavutil.mavlink_connection(str(path))
    try:
        return list(iter(lambda: log.recv_match(type=name), None))
    finally:
        log.close()


def heard(peer, name, within_s=120):
    deadline = time.monotonic() + within_s
    while time.monotonic() < deadline:
        if (message := peer.receive(0.2)) and message.get_type() == name:
            return message
    pytest.fail(f"no {name}")


def test_a_planned_mission_holds_its_pose_and_keeps_its_times(flown, kind):
    outcome = flown(*compose_mission(SORTIE.flight).items)
    track = outcome.track
    assert (outcome.firmware is None) == (kind == "builtin")
    in_hold = np.isin(track.item, (6, 8))
    held = in_hold & (track.time_s > track.time_s[in_hold][0] + 10)
    assert np.abs(points(track)[held] - [-30, 0, 20]).max() < 0.5
    assert np.abs(track.poses[held, 3:] - [230.6, -40]).max() < 1.5
    assert np.ptp(track.time_s[in_hold]) == pytest.approx(50, abs=1)
    assert track.disarm_s == pytest.approx(expect(PLAN, SORTIE).predicted_s, rel=0.04)
    assert (track.alarms, track.true_state) == ((), True)


def test_climb_descent_and_landing_speeds(flown):
    track = flown(at(Command.TAKEOFF, 0, 0, 50), LAND).track
    height_m, rate = track.poses[:, 2], np.gradient(track.poses[:, 2], track.time_s)
    high, low = (height_m > 20) & (height_m < 40), (height_m > 2) & (height_m < 7)
    assert np.median(rate[high & (track.item == 1)]) == pytest.approx(2.5, abs=0.1)
    assert np.median(rate[high & (track.item == 2)]) == pytest.approx(-1.5, abs=0.1)
    assert np.median(rate[low & (track.item == 2)]) == pytest.approx(-0.5, abs=0.1)


def test_gimbal_pitch_is_cut_to_whole_degrees_and_stops_at_its_limit(flown):
    track = flown(TAKEOFF, gimbal(-47.9), LOITER, gimbal(40), LOITER, LAND).track
    assert track.poses[[end_of(track, 3), end_of(track, 5)], 4] == pytest.approx([-47, 20], abs=0.3)


def test_a_locked_gimbal_yaw_holds_from_north_and_is_reported_from_the_nose(flown, tmp_path):
    track = flown(TAKEOFF, gimbal(0, 230, 16), Item(Command.CONDITION_YAW, p1=90), LOITER, LAND).track
    assert track.poses[end_of(track, 4), 3] == pytest.approx(230, abs=1.5)
    w, _, _, z = logged(tmp_path / "log.tlog", "GIMBAL_DEVICE_ATTITUDE_STATUS")[
        end_of(track, 4) - len(track.item) - 4
    ].q
    assert math.degrees(2 * math.atan2(z, w)) % 360 == pytest.approx(140, abs=1.5)


def test_a_waypoints_heading_is_ignored(flown):
    track = flown(TAKEOFF, at(Command.WAYPOINT, 40, 0, 12, p1=8, p4=200), LAND).track
    assert track.poses[end_of(track, 2), 3] == pytest.approx(90, abs=5)


def test_a_slow_turn_eats_into_the_loiter(flown):
    track = flown(TAKEOFF, LOITER, Item(Command.CONDITION_YAW, p1=170, p2=4), LOITER, LAND).track
    assert np.ptp(track.time_s[track.item == 4]) == pytest.approx(15, abs=1.5)
    assert track.poses[end_of(track, 4), 3] == pytest.approx(60, abs=8)


def test_a_delay_before_take_off_ends_disarmed_on_the_pad(flown):
    track = flown(Item(Command.DELAY, p1=40), TAKEOFF, LAND).track
    assert track.poses[:, 2].max() < 0.2
    assert track.disarm_s < 15


def test_return_to_launch_goes_straight_home_at_the_height_that_it_has(flown):
    corners = at(Command.WAYPOINT, 40, 0, 25), at(Command.WAYPOINT, 40, 40, 25, p1=1)
    track = flown(TAKEOFF, *corners, Item(Command.RETURN_TO_LAUNCH)).track
    east, north, up = points(track)[track.item == 4].T
    assert np.abs(east - north).max() < 1.5
    assert up[east > 2] == pytest.approx(25, abs=0.6)
    assert np.linalg.norm(points(track)[-1]) < 0.6


def test_wind_leans_the_body_and_not_the_beam(flown, tmp_path):
    items = at(Command.TAKEOFF, 0, 0, 28), gimbal(-30), LOITER, LAND
    # With ArduPilot's own profile, 8 m/s of wind is about 5.5 m/s at this height.
    track = flown(*items, wind=Wind(8, 0), parameters={"SIM_WIND_T": 0}).track
    attitude = logged(tmp_path / "log.tlog", "ATTITUDE")[end_of(track, 3) - len(track.item)]
    assert math.degrees(attitude.pitch) == pytest.approx(-12, abs=1.5)
    assert track.poses[end_of(track, 3), 4] == pytest.approx(-30, abs=0.5)


def test_a_headwind_slows_it(flown):
    track = flown(TAKEOFF, at(Command.WAYPOINT, 0, 120, 12), Item(Command.LAND), wind=Wind(5, 0)).track
    north_m = points(track)[:, 1]
    speed = np.gradient(north_m, track.time_s)[(north_m > 50) & (north_m < 90)]
    assert np.median(speed) == pytest.approx(5.3, abs=0.4)


def test_it_can_fly_below_its_pad(flown):
    out, down = at(Command.WAYPOINT, 30, 0, 12, p1=1), at(Command.WAYPOINT, 30, 0, -20, p1=3)
    track = flown(TAKEOFF, out, down, out, LAND, route=[place(30, 0, -20)]).track
    assert track.poses[:, 2].min() == pytest.approx(-20, abs=0.7)
    assert np.linalg.norm(points(track)[-1]) < 0.6


@pytest.mark.parametrize(("lat", "lon", "pad_alt_m"), [(-16.5, -68.15, 3600), (-17, -179.9998, 0)])
def test_heights_hold_on_a_high_pad_and_across_the_edges_of_the_map(kind, tmp_path, lat, lon, pad_alt_m):
    pad = GeoPoint(lat, lon, pad_alt_m)
    [low] = LocalFrame(lat, lon).places(np.array([[-40, 0, pad_alt_m - 12.0]]))
    there = Item(Command.WAYPOINT, Frame.ABOVE_HOME, 3, x=round(low.lat * 1e7), y=round(low.lon * 1e7), z=50)
    items = TAKEOFF, there, there._replace(z=-12), there._replace(z=12), Item(Command.RETURN_TO_LAUNCH)
    sortie = expect(PLAN, SORTIE, Mission(pad, items))
    with start(kind, {1: pad}, routes={1: [low]}, parameters=TRUE_AIR, console=True) as fleet, Link(fleet[1]) as link:
        track = conduct(link, 1, sortie, {}, tmp_path / "log.tlog", FASTEST, lambda flown_s: None).track
    assert track.poses[[end_of(track, 2), end_of(track, 3)], 2] == pytest.approx([50, -12], abs=0.5)
    assert track.poses[-1, :2] == pytest.approx([lat, lon], abs=1e-5)


def square(west_m, east_m):
    corners = place(west_m, -20, 0), place(east_m, -20, 0), place(east_m, 20, 0), place(west_m, 20, 0)
    return tuple((corner.lat, corner.lon) for corner in corners)


FENCED = {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}


def test_a_fence_breach_sends_it_home(flown):
    fence = fence_items(Fence(outside=(square(30, 200),)))
    track = flown(TAKEOFF, at(Command.WAYPOINT, 150, 0, 12), LAND, fence=fence, parameters=FENCED).track
    assert {("fence-breach",), ("left-auto", "RTL")} <= set(told(track.alarms))
    assert points(track)[:, 0].max() < 70


def test_it_will_not_arm_outside_its_fence(flown):
    outcome = flown(TAKEOFF, LAND, fence=fence_items(Fence(inside=(square(30, 200),))), parameters=FENCED)
    assert outcome.track is None
    assert outcome.refusal.code == "will-not-arm"
    assert "fence" in outcome.refusal.lower()


def test_auto_does_not_take_off_without_a_start(kind):
    with standing(kind) as peer:
        mission_protocol.upload_mission(peer, Mission(PAD, (TAKEOFF, LAND)))
        order(peer, mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 500_000)
        assert order(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        assert order(peer, mav.MAV_CMD_DO_SET_MODE, 1, mav.COPTER_MODE_AUTO)
        set_parameters(peer, {"SIM_SPEEDUP": 20})
        assert max(heard(peer, "GLOBAL_POSITION_INT").relative_alt for _ in range(30)) < 500
        assert not peer.armed


def test_a_mission_reads_back_rewritten(kind):
    items = TAKEOFF, gimbal(-47.9), Item(Command.CONDITION_YAW, p1=230.6), LOITER._replace(p1=15.9), LAND
    with standing(kind) as peer:
        mission_protocol.upload_mission(peer, Mission(replace(PAD, lat=10.0), items))
        home, _, aim, turn, loiter, _ = mission_protocol.download(peer, mission_protocol.Kind.MISSION)
    assert home.lat_lon == pytest.approx((PAD.lat, PAD.lon), abs=1e-6)
    assert (aim.frame, aim.p1, turn.p1, loiter.p1, loiter.p3) == (0, -47, 230.6, 15, 1)


def send_count(peer, count):
    peer.channel.send(mav.MAVLink_mission_count_message(*peer.target, count, 0))
    assert heard(peer, "MISSION_REQUEST").seq == 0


def send_item(peer, seq, item):
    peer.channel.send(
        mav.MAVLink_mission_item_int_message(*peer.target, seq, item.frame, item.command, 0, 1, *item[2:])
    )


@pytest.mark.parametrize(
    ("item", "result"),
    [
        (gimbal(-30)._replace(p3=math.nan), mav.MAV_MISSION_INVALID_PARAM3),
        (at(195, 0, 0, 0), mav.MAV_MISSION_UNSUPPORTED),
        (TAKEOFF._replace(frame=1), mav.MAV_MISSION_UNSUPPORTED_FRAME),
    ],
)
def test_items_that_are_refused(kind, item, result):
    with standing(kind) as peer:
        version = request(peer, mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION)[mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION]
        if item.command == 195 and version.flight_sw_version >> 16 > 0x0405:
            pytest.skip("later versions may take DO_SET_ROI_LOCATION")
        send_count(peer, 2)
        send_item(peer, 0, TAKEOFF)
        send_item(peer, 1, item)
        assert heard(peer, "MISSION_ACK").type == result


def test_an_upload_survives_a_wrong_number_and_is_left_half_done_after_silence(kind):
    with standing(kind) as peer:
        mission_protocol.upload_mission(peer, Mission(PAD, (TAKEOFF, LOITER, LOITER, LAND)))
        send_count(peer, 4)
        send_item(peer, 2, LAND)
        assert heard(peer, "MISSION_ACK").type == mav.MAV_MISSION_INVALID_SEQUENCE
        send_item(peer, 0, LAND)
        send_item(peer, 1, LAND)
        peer.channel.send(mav.MAVLink_param_set_message(*peer.target, b"SIM_SPEEDUP", 20, 9))
        assert heard(peer, "MISSION_ACK").type == mav.MAV_MISSION_OPERATION_CANCELLED
        left = mission_protocol.download(peer, mission_protocol.Kind.MISSION)
    assert [item.command for item in left[1:]] == [Command.LAND, Command.LOITER_TIME, Command.LOITER_TIME]


def test_it_knows_its_number_home_and_gimbal_and_proves_to_be_a_simulator(kind):
    wanted = (
        mav.MAVLINK_MSG_ID_HOME_POSITION,
        mav.MAVLINK_MSG_ID_GIMBAL_MANAGER_INFORMATION,
        mav.MAVLINK_MSG_ID_SIM_STATE,
    )
    with standing(kind, parameters={"MNT1_PITCH_MAX": 35}, speedup=3) as peer:
        home, mount, truth = map(request(peer, *wanted).get, wanted)
        assert read_parameter(peer, "SIM_SPEEDUP") == 3
    assert (home.latitude / 1e7, truth.lon_int / 1e7) == pytest.approx((PAD.lat, PAD.lon), abs=1e-6)
    assert home.altitude / 1000 == pytest.approx(PAD.alt_m, abs=0.5)
    assert np.degrees([mount.pitch_min, mount.pitch_max]) == pytest.approx([-90, 35])


def test_once_it_has_a_key_it_obeys_only_signed_messages(kind):
    key = bytes(range(32))
    with start(kind, {7: PAD}) as fleet, Link(fleet[7]) as plain:
        stranger = hail(plain, 7)
        plain.send(mav.MAVLink_setup_signing_message(7, 1, list(key), 1))
        with Link(fleet[7], key=key) as signed:
            owner = hail(signed, 7)
            plain.send(mav.MAVLink_param_set_message(7, 1, b"FENCE_RADIUS", 77, 9))
            listen(stranger, 0.3)
            assert read_parameter(owner, "FENCE_RADIUS") == 300
            set_parameters(owner, {"FENCE_RADIUS": 88})
            assert read_parameter(owner, "FENCE_RADIUS") == 88
