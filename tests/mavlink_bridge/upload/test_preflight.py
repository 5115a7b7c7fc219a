from dataclasses import replace

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.link.peer import find_vehicle
from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.fence import fence_items
from mavlink_bridge.mission.items import DEGREE
from mavlink_bridge.upload.parameters import needed_parameters
from mavlink_bridge.upload.preflight import check_vehicle
from planner.flight import Fence
from tests.builders import make_plan
from tests.mavlink_bridge.ground import with_zones
from tests.mavlink_bridge.radio import STORM
from tests.mavlink_bridge.rehearsal import Rehearsal

SOUND = {"MNT1_TYPE": 1, "MNT1_PITCH_MIN": -90, "MNT1_PITCH_MAX": 20, "RTL_ALT": 1500, "RTL_CONE_SLOPE": 3}
SOUND |= {"FENCE_ENABLE": 1, "FENCE_TYPE": 7, "FENCE_ALT_MAX": 100, "FENCE_RADIUS": 300, "FENCE_ALT_MIN": -10}


@pytest.fixture(scope="module")
def plan():
    return make_plan(2, ground_alt_m=400.0)


@pytest.fixture
def check(monkeypatch):
    def check(plan, parameters=(), *, place=None, mission=None, fence=(), heartbeat=(), **link_options):
        link, uav = Rehearsal(monkeypatch, **link_options), plan.uavs[0]
        values, place = SOUND | dict(parameters), place or uav.flight.pad

        def answer(message, upward):
            name = message.get_type()
            if name == "PARAM_REQUEST_READ" and values.get(message.param_id) is not None:
                link.reply(
                    mavlink.MAVLink_param_value_message(message.param_id.encode(), values[message.param_id], 9, 0, 0)
                )
            elif name == "COMMAND_LONG":
                where = round(place.lat * DEGREE), round(place.lon * DEGREE), round(place.alt_m * 1000)
                link.reply(mavlink.MAVLink_global_position_int_message(0, *where, 0, 0, 0, 0, 0))
            elif name == "HEARTBEAT" and not upward:
                vars(message).update(heartbeat)
            return message

        link.alter = answer
        mission = mission or compose_mission(uav.flight)
        return check_vehicle(find_vehicle(link, 1), plan, uav, mission, uav.flight, fence)

    return check


def with_return(plan, height_m):
    return replace(plan, uavs=(replace(plan.uavs[0], return_height_m=height_m), *plan.uavs[1:]))


def test_a_sound_vehicle_passes_on_a_bad_link_too(check, plan):
    found = check(plan, weather=STORM)
    assert (found.faults, found.warnings, found.to_set) == ([], [], {})


def test_the_needed_parameters_pass_the_checks(check, plan):
    plan = with_zones(with_return(plan, 41.234))
    needed = needed_parameters(plan, plan.uavs[0])
    assert needed["RTL_ALT"] == 4124
    assert check(plan, {"FENCE_ENABLE": 0}).to_set == {"RTL_ALT": 4124, "RTL_CONE_SLOPE": 0, "FENCE_ENABLE": 1}
    assert check(plan, needed).faults == []


@pytest.mark.parametrize(
    ("parameters", "to_set"),
    [
        ({"MNT1_PITCH_MIN": -43}, {"MNT1_PITCH_MIN": -44}),
        ({"MNT1_PITCH_MAX": -50}, {"MNT1_PITCH_MAX": -44}),
        ({"RTL_ALT": 0}, {"RTL_ALT": 1200}),
        ({"RTL_ALT": 15_000}, {"RTL_ALT": 1200}),
        ({"RTL_ALT": None, "RTL_ALT_M": 8}, {"RTL_ALT_M": 12}),
        ({"RTL_ALT": None, "RTL_ALT_M": 12, "WP_SPD_UP": 2.5, "WP_SPD_DN": 3}, {"WP_SPD_DN": 1.5}),
        ({"FENCE_ALT_MAX": 26}, {"FENCE_ALT_MAX": 29}),
        ({"FENCE_RADIUS": 1}, {"FENCE_RADIUS": 4}),
        ({"FENCE_TYPE": 12, "FENCE_ALT_MIN": 30}, {"FENCE_ALT_MIN": 20}),
        ({"MNT1_TYPE": 0}, {}),
        ({"MNT1_TYPE": None}, {}),
        ({"RTL_ALT": None}, {}),
    ],
)
def test_each_unsuitable_parameter_is_a_fault_in_the_vehicles_own_spelling(check, plan, parameters, to_set):
    found = check(with_return(plan, 12), parameters)
    assert (len(found.faults), found.to_set) == (1, to_set)


@pytest.mark.parametrize(("parameters", "to_set"), [({"FENCE_ENABLE": 0}, 1), ({"FENCE_TYPE": 3}, 7)])
def test_an_idle_fence_stops_the_upload_only_where_there_are_zones(check, plan, parameters, to_set):
    free, bound = check(plan, parameters), check(with_zones(plan), parameters)
    assert (free.faults, free.warnings) == ([], bound.faults)
    assert free.to_set == bound.to_set == dict.fromkeys(parameters, to_set)


@pytest.mark.parametrize(
    ("heartbeat", "fault"),
    [({"type": 1}, "not a copter"), ({"autopilot": 12}, "does not run ArduPilot"), ({"base_mode": 128}, "is armed")],
)
def test_the_wrong_kind_of_vehicle_is_refused(check, plan, heartbeat, fault):
    assert fault in check(plan, heartbeat=heartbeat).faults[0]


def test_it_must_stand_on_its_pad(check, plan):
    pad = plan.uavs[0].flight.pad
    assert check(plan, place=replace(pad, lat=pad.lat + 2e-5, alt_m=0)).faults == []
    assert "stands 4.4 m from its pad" in check(plan, place=replace(pad, lat=pad.lat + 4e-5)).faults[0]
    assert "wait for a GNSS fix" in check(plan, place=replace(pad, lat=0, lon=0)).faults[0]


def test_altitudes_above_sea_level_need_the_pad_at_its_planned_altitude(check, plan):
    pad, mission = plan.uavs[0].flight.pad, compose_mission(plan.uavs[0].flight)
    mission = replace(mission, items=(mission.items[0]._replace(frame=0, z=424), *mission.items[1:]))
    assert check(plan, mission=mission).faults == []
    assert "above sea level are off" in check(plan, mission=mission, place=replace(pad, alt_m=410)).faults[0]


def test_a_fence_that_the_vehicle_keeps_must_allow_the_route(check, plan):
    around = ((46.49, 6.59), (46.51, 6.59), (46.5, 6.62))
    bare = replace(compose_mission(plan.uavs[0].flight), fence=())
    assert check(plan, mission=bare, fence=fence_items(Fence(inside=(around,)))).faults == []
    assert "crosses the fence" in check(plan, mission=bare, fence=fence_items(Fence(outside=(around,)))).faults[0]


def test_what_cannot_be_made_safe_by_a_parameter_is_a_warning(check, plan):
    found = check(with_return(plan, None), {"RALLY_TOTAL": 2, "WPNAV_ACCEL": 100})
    assert found.faults == []
    assert [any(word in warning for warning in found.warnings) for word in ("ACCEL", "rally", "SmartRTL")] == [True] * 3
