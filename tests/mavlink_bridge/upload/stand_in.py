"""A vehicle that says whatever a test tells it to, and plans to put it to."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta
from functools import cache
from pathlib import Path

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink
from shapely import box

import hoverlink
from mavlink_bridge.link import queries
from mavlink_bridge.link.peer import find_vehicle
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.items import DEGREE
from mavlink_bridge.upload.checks.inspection import Assignment
from mavlink_bridge.upload.parameters import as_in_4_7
from mavlink_bridge.upload.preflight import check_vehicle
from mavlink_bridge.upload.preparation import StoppedError
from planner.flight import Fence, Return
from planner.site import Building
from sitl.builtin.accepted_items import Stored
from sitl.builtin.stock_parameters import STOCK_PARAMETERS
from sitl.builtin.storage import Storage
from tests.mavlink_bridge.ground import prepared, with_zones
from tests.mavlink_bridge.rehearsal import Rehearsal
from tests.planner.told import figures
from tests.sitl.scenes import pair_plan, place

NOW = datetime(2031, 5, 4, 23, 55, tzinfo=UTC)
STOCK = {name: value for name, value in STOCK_PARAMETERS.items() if not name.startswith("SIM_")}
PLAN = pair_plan()
PREPARED = prepared(PLAN)
SOUND = STOCK | PREPARED | {"FENCE_ENABLE": 1, "RTL_CONE_SLOPE": 0, "BATT_LOW_VOLT": 21}


def square(west_m, east_m):
    corners = place(west_m, -20, 0), place(east_m, -20, 0), place(east_m, 20, 0), place(west_m, 20, 0)
    return tuple((corner.lat, corner.lon) for corner in corners)


FLIGHT = replace(PLAN.rota[0].flight, fence=Fence((square(-60, 30),)))
"""It climbs to 15 m, and holds 20 m up and 30 m west of its pad, with its gimbal at -40."""
PAD, MISSION = FLIGHT.pad, compose_mission(FLIGHT)
LOW_RETURN = Return(12.0)
ZONED = with_zones(PLAN)
TOWN = replace(PLAN, site=replace(PLAN.site, buildings=(Building(box(200, 200, 210, 210), 400, 410),)))


@cache
def hilly():
    return replace(PLAN, site=hoverlink.load_plan(Path(__file__).parents[2] / "format_1").site)


def with_setting(table, plan=PLAN, **values):
    changed = replace(getattr(plan.settings, table), **values)
    return replace(plan, settings=replace(plan.settings, **{table: changed}))


def sortie(flight=FLIGHT, failsafe=LOW_RETURN):
    return replace(PLAN.rota[0], flight=flight, failsafe=failsafe)


def as_4_7(values):
    return dict(as_in_4_7(name, value) for name, value in values.items())


def inspect(
    *,
    plan=PLAN,
    flight=FLIGHT,
    mission=MISSION,
    failsafe=LOW_RETURN,
    start_in_s=None,
    others=None,
    held_fence=(),
    **vehicle,
):
    """What the checks find. Names in capitals change the vehicle's parameters, and None takes one away."""
    start_at = None if start_in_s is None else NOW + timedelta(seconds=start_in_s)
    with pytest.MonkeyPatch.context() as patch:
        peer = find_vehicle(stand_in(patch, **vehicle), 1)
        return check_vehicle(peer, Assignment(plan, sortie(flight, failsafe), start_at), mission, held_fence, others)


def stopped_at(moment):
    return type("Stopped", (datetime,), {"now": staticmethod(lambda tz: moment)})


def stand_in(patch, *, base=SOUND, at=PAD, home="at", item=0, ahead_s=0, heartbeat=(), link=(), **parameters):
    """`ahead_s` is how far its clock is from `NOW`, or None if it has no time."""
    rehearsal, values, home = Rehearsal(patch, **dict(link)), base | parameters, at if home == "at" else home
    patch.setattr(queries, "datetime", stopped_at(NOW))
    row = Stored(16, x=round(home.lat * DEGREE), y=round(home.lon * DEGREE), z=home.alt_m) if home else Stored(16)
    rehearsal.lists[0] = Storage(0, row, rehearsal.reply)
    where = round(at.lat * DEGREE), round(at.lon * DEGREE), round(at.alt_m * 1000)
    unix_us = 0 if ahead_s is None else round((NOW.timestamp() + ahead_s) * 1e6)
    reports = [
        mavlink.MAVLink_global_position_int_message(0, *where, 0, 0, 0, 0, 0),
        mavlink.MAVLink_system_time_message(unix_us, 0),
    ]
    if item is not None:
        reports.append(mavlink.MAVLink_mission_current_message(item))

    def answer(message, upward):
        name = message.get_type()
        if name == "PARAM_REQUEST_READ" and (value := values.get(message.param_id)) is not None:
            rehearsal.reply(mavlink.MAVLink_param_value_message(message.param_id.encode(), value, 9, 0, 0))
        elif name == "COMMAND_LONG":
            for report in reports:
                if report.get_msgId() == message.param1:
                    rehearsal.reply(report)
        elif name == "HEARTBEAT" and not upward:
            vars(message).update(heartbeat)
        return message

    rehearsal.alter = answer
    return rehearsal


def passes(**case):
    found = inspect(**case)
    return (found.faults, found.warnings, found.to_set) == ([], [], {})


def kinds(findings):
    """Each one's code, followed by its parameter if it is about one."""
    return [f"{f.code} {f.subject.ids[0]}" if f.subject.kind == "parameter" else f.code for f in findings]


def refusal(kind, *numbers, **case):
    """The parameters to set, after one fault of this kind, which gives these numbers, and no warning."""
    found = inspect(**case)
    assert (kinds(found.faults), found.warnings) == ([kind], []), found
    assert set(numbers) <= figures(found.faults[0])
    return found.to_set


def warning(kind, *numbers, **case):
    found = inspect(**case)
    assert (kinds(found.warnings), found.faults) == ([kind], []), found
    assert set(numbers) <= figures(found.warnings[0])
    return found.to_set


def stopped(job, *arguments, **options):
    """The faults with which a whole upload is stopped."""
    with pytest.raises(StoppedError) as stop:
        job(*arguments, **options)
    return stop.value.faults
