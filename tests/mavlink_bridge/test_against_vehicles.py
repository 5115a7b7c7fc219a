"""Hoverlink's picture of the autopilot, held against the autopilot."""

import time

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.peer import find_vehicle
from mavlink_bridge.link.telemetry import POSE_MESSAGES, PoseTracker, poses
from mavlink_bridge.mission import read_back
from mavlink_bridge.mission.interpret import interpret
from mavlink_bridge.mission.items import FENCE_COMMANDS, LOCATED_COMMANDS, Command, Item, Mission
from mavlink_bridge.protocol.mission_protocol import download, upload
from mavlink_bridge.protocol.mission_types import Kind
from planner.geodesy import GeoPoint, ground_distance_m
from planner.settings import Vehicle
from sitl.launch.simulators import start
from tests.mavlink_bridge.ground import Ground
from tests.mavlink_bridge.samples import ARRIVAL, FLIGHT, GIMBAL, LOITER, MISSION, PAD, YAW, spliced
from tests.simulators import needs_arducopter

ITEM = dict(enumerate(MISSION.items, 1))
EDITS = {
    "yaw first, cut pitch, zeros": [
        ITEM[ARRIVAL],
        ITEM[YAW],
        ITEM[GIMBAL]._replace(p1=-47.9),
        ITEM[LOITER]._replace(x=0, y=0, z=0),
    ],
    "early gimbal with yaw, relative turn, moved loiter": [
        ITEM[GIMBAL]._replace(p2=20),
        ITEM[ARRIVAL],
        ITEM[YAW],
        Item(Command.CONDITION_YAW, p1=35, p3=-1, p4=1),
        ITEM[LOITER]._replace(x=465_204_000, frame=0, z=431),
    ],
    "gimbal locked to north": [ITEM[ARRIVAL], ITEM[GIMBAL]._replace(p2=130, x=16), ITEM[LOITER]],
}


@needs_arducopter
def test_arducopter_rewrites_each_known_command_as_the_table_says():
    items = tuple(
        Item(
            command,
            3,
            1.5,
            2.5,
            3.5,
            4.5,
            *((465_200_001, 65_700_003, 7.77) if command in LOCATED_COMMANDS else (1, 1, 1)),
        )
        for command in read_back._KEPT.keys() - FENCE_COMMANDS
    )
    with start("ardupilot", {1: PAD}) as urls, Link(urls[1]) as link:
        peer = find_vehicle(link, 1)
        upload(peer, Kind.MISSION, Mission(PAD, items).rows)
        for sent, held in zip(items, download(peer, Kind.MISSION)[1:], strict=True):
            if held.command == 205 and held.z == 2:  # 4.7 fills in the one mount mode that it knows
                held = held._replace(z=0)
            assert tuple(held) == pytest.approx(tuple(read_back.as_stored(sent)), abs=0.011)


@needs_arducopter
@pytest.mark.parametrize("edit", EDITS)
def test_arducopter_holds_the_pose_that_is_read_from_an_edited_mission(edit):
    mission = spliced(ARRIVAL, 4, *EDITS[edit])
    reading = interpret(mission, FLIGHT, Vehicle())
    assert reading.faults == ()
    loiter, tracker, since_s = ARRIVAL + len(EDITS[edit]) - 1, PoseTracker(), None
    with start("ardupilot", {1: PAD}) as urls, Link(urls[1]) as link:
        upload(find_vehicle(link, 1), Kind.MISSION, mission.rows)
        station = Ground(link, 1)
        for message_id in (*POSE_MESSAGES, mavlink.MAVLINK_MSG_ID_MISSION_CURRENT):
            station.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 500_000)
        station.arm()
        station.command(mavlink.MAV_CMD_MISSION_START)
        station.set(SIM_SPEEDUP=10)  # only now, or a hitch could outlast the vehicle's patience on the pad
        deadline = time.monotonic() + 300
        while since_s is None or tracker.clock_s < since_s + 25:
            assert time.monotonic() < deadline
            if message := link.receive(1):
                tracker.feed(message)
                if since_s is None and message.get_type() == "MISSION_CURRENT" and message.seq == loiter:
                    since_s = tracker.clock_s
    lat, lon, alt_m, azimuth_deg, elevation_deg = poses([tracker.sample()], PAD.alt_m)[0]
    told = reading.flight.station
    assert ground_distance_m(GeoPoint(lat, lon, alt_m), told.position) < 0.5
    assert (alt_m, elevation_deg) == pytest.approx((told.position.alt_m, told.elevation_deg), abs=0.5)
    assert azimuth_deg == pytest.approx(told.azimuth_deg, abs=1.5)
