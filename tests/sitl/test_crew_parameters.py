"""A simulator gets no help that a crew does not get. A name that is added to these lists must be hardware."""

from dataclasses import replace

import pytest

from flight_judge.flown.rehearsal import SensorErrors
from hoverlink.jobs.flying import fly, start_simulators
from mavlink_bridge.formats.parameter_file import settings_in
from planner.errors import InputError
from planner.flight import Fence, Waypoint
from sitl.builtin.autopilot import Autopilot
from sitl.conditions import sensor_parameters
from sitl.crew_parameters import crew_parameters
from sitl.launch.arducopter import AIRFRAME
from sitl.launch.ground_level import lower_ground
from tests.sitl.scenes import pair_plan, place, with_flight, write_folder

PLAN = pair_plan()
FRAME = {"FRAME_CLASS", "FRAME_TYPE", "MOT_THST_HOVER", "ATC_RAT_YAW_P"}
BOARD = {"CAN_P1_DRIVER", "CAN_P2_DRIVER", "LOG_BACKEND_TYPE", "EK3_IMU_MASK", "SCHED_LOOP_RATE"}
CALIBRATION = {f"INS_ACC{kind}_{axis}" for kind in ("OFFS", "SCAL") for axis in "XYZ"}
MOUNT = {"MNT1_TYPE", "SERVO9_FUNCTION", "SERVO10_FUNCTION", "SERVO11_FUNCTION"}


def of_the_autopilot(values):
    return {name: value for name, value in values.items() if not name.startswith("SIM_")}


def test_arducopter_boots_with_nothing_but_its_hardware(tmp_path):
    pad = PLAN.rota[0].flight.pad
    assert of_the_autopilot(AIRFRAME).keys() == FRAME | BOARD | CALIBRATION | MOUNT
    assert of_the_autopilot(lower_ground(tmp_path, pad, [place(0, 0, 20)])) == {}
    assert of_the_autopilot(lower_ground(tmp_path, pad, [place(40, 0, -20)])).keys() == {"TERRAIN_SPACING"}
    assert of_the_autopilot(sensor_parameters(SensorErrors(1, 1, 1, 1), pad)).keys() == {
        "CUST_ROT_ENABLE",
        "CUST_ROT1_YAW",
    }


@pytest.mark.parametrize("command", ["fly", "sitl start"])
def test_beyond_that_it_gets_the_file_as_it_is_on_disk(tmp_path, monkeypatch, command):
    file = write_folder(tmp_path) / "missions/uav-001.param"
    file.write_text(file.read_text() + "LAND_SPEED,60\n")
    given, boot, handle = {}, Autopilot.__init__, Autopilot._handle

    def booting(self, sysid, pad, parameters):
        given.update(parameters)
        boot(self, sysid, pad, parameters)

    def handling(self, message):
        if message.get_type() == "PARAM_SET":
            given[message.param_id] = message.param_value
        handle(self, message)

    monkeypatch.setattr(Autopilot, "__init__", booting)
    monkeypatch.setattr(Autopilot, "_handle", handling)
    if command == "fly":
        fly(tmp_path, sim="builtin", uavs=[1])
    else:
        with start_simulators(tmp_path, sim="builtin", aircraft=[1]):
            pass
    hardware = {"BATT_MONITOR": 4, "BATT_CAPACITY": 3_000_000, "MNT1_PITCH_MIN": -90, "MNT1_PITCH_MAX": 20}
    assert of_the_autopilot(given) == pytest.approx(settings_in(file.read_text()) | hardware)


def test_a_fence_that_the_file_leaves_to_the_crew_is_set_as_the_card_says(tmp_path):
    corners = (place(east, north, 0) for east, north in ((-90, -90), (90, -90), (90, 90), (-90, 90)))
    top = (Waypoint(place(0, 0, 110)),)
    fence = Fence((tuple((corner.lat, corner.lon) for corner in corners),))
    plan = with_flight(PLAN, 1, outbound=top, inbound=top, fence=fence)
    in_file = settings_in((write_folder(tmp_path, plan) / "missions/uav-001.param").read_text())
    added = dict(crew_parameters(tmp_path, plan, plan.rota[0]).items() - in_file.items())
    assert added.keys() == {"FENCE_ENABLE", "FENCE_ALT_MAX", "FENCE_RADIUS"}
    assert added["FENCE_ALT_MAX"] > 110


def test_a_file_cannot_set_the_simulation_and_must_hold_numbers(tmp_path):
    file = write_folder(tmp_path) / "missions/uav-001.param"
    file.write_text("SIM_WIND_SPD,0\nRTL_ALT,900\n")
    assert crew_parameters(tmp_path, PLAN, PLAN.rota[0]) == {"RTL_ALT": 900}
    file.write_text("RTL_ALT,high\n")
    with pytest.raises(InputError, match="RTL_ALT"):
        crew_parameters(tmp_path, PLAN, PLAN.rota[0])


def test_a_folder_with_no_file_gets_the_values_on_its_card(tmp_path):
    assert crew_parameters(tmp_path, replace(PLAN, is_older=True), PLAN.rota[0])["AUTO_OPTIONS"] == 6
