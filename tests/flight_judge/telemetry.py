"""What is heard of the aircraft of `pair_plan`, written out."""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.gimbal import Basis, Mount
from mavlink_bridge.link.monitor import Telemetry
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.timed_start import leaving_at
from tests.sitl.scenes import pair_plan, place

PLAN = pair_plan()
ZERO = datetime(2031, 5, 4, 23, 59, 58, tzinfo=UTC)  # sortie 2 starts 6 s later, after midnight
PAD, STATION = {1: (0, 0, 0), 2: (14, 0, 0)}, {1: (-30, 0, 20), 2: (40, 0, 20)}
AUTO, LOITER, RTL = mav.COPTER_MODE_AUTO, mav.COPTER_MODE_LOITER, mav.COPTER_MODE_RTL
GPS, PREARM = mav.MAV_SYS_STATUS_SENSOR_GPS, mav.MAV_SYS_STATUS_PREARM_CHECK
ARMED = {"armed": True, "mode": AUTO}
FLYING = {**ARMED, "state": mav.MAV_STATE_ACTIVE}
HOLDING = {**FLYING, "item": 6, "at": STATION[1]}


def heard(
    aircraft=1,
    *,
    at=None,
    armed=False,
    mode=LOITER,
    state=mav.MAV_STATE_STANDBY,
    item=1,
    time_s=None,
    zero=ZERO,
    turn_deg=0,
    percent=100,
    sick=0,
    **changes,
):
    """With `time_s`, on the fleet's clock, its mission starts on the clock. `item` is numbered as in the folder."""
    flight, where = PLAN.rota[aircraft - 1].flight, place(*at or PAD[aircraft])
    mission, half = compose_mission(flight), math.radians(flight.station.elevation_deg) / 2
    if time_s is not None:
        mission, item = leaving_at(mission, zero + timedelta(seconds=flight.start_s)), item + 1
    body = 0, 0, math.radians(flight.station.azimuth_deg + turn_deg)
    aim = math.cos(half), 0, math.sin(half), 0, Basis.NOSE
    sensors = GPS | PREARM
    telemetry = Telemetry(
        silent_s=0.5,
        heartbeat=mav.MAVLink_heartbeat_message(2, 3, 129 if armed else 1, mode, state, 3),
        status=mav.MAVLink_sys_status_message(sensors, sensors, sensors & ~sick, 0, 15_800, 0, percent, *[0] * 6),
        sample=(500, where.lat, where.lon, where.alt_m - 400, *body, *body, *aim),
        clock_s=500,
        utc_s=ZERO.timestamp() + (time_s or 0),
        item=item,
        mission=mission.items,
        mount=Mount(0x040700FF, 1),
        complaint=None,
        restarted=False,
        home=flight.pad,
        home_rise_m=0.0,
        seen_on_ground=True,
        low_v=0.0,
    )
    return replace(telemetry, **changes)


def monitor(views, **more):
    return SimpleNamespace(
        **{"heard": lambda system: views[system], "failures": [], "strangers": [], "hint": ""} | more
    )
