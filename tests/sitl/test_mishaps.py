"""What a real crew can meet, played on real ArduCopter: each ends in a refusal or a warning, or does no harm."""

import math
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

import hoverlink
from mavlink_bridge.link.channel import Link
from mavlink_bridge.link.queries import read_parameters
from mavlink_bridge.mission.compose import AIM_EVERY_S
from mavlink_bridge.upload.preflight import _PARAMETERS
from sitl.conditions import Wind
from sitl.launch.simulators import start
from tests.builders import codes
from tests.mavlink_bridge.upload.stand_in import with_setting
from tests.simulators import needs_arducopter
from tests.sitl.crew import ARM, CALL_OFF, LOAD_PARAMETERS, STOCK, Pilot, pilot_at
from tests.sitl.scenes import pair_plan, place, with_flight, write_folder

pytestmark = needs_arducopter
HOLD_S, HOLD_ITEMS, AIM = 125, (6, 8), (230.6, -40)
LOST_DEG = 2.5  # within the 3 that plans allow; in wind, the autopilot's own heading is 1.4 or more out
LEFT_TO_THE_CREW = {"battery-threshold-unset"}
PLAN = with_flight(with_flight(pair_plan(), 1, hold_s=HOLD_S), 2, hold_s=60)
PLAN = with_setting("mission", PLAN, start_tolerance_s=3)


class Day:
    """Aircraft 1 of a small plan on its pad, with its parameter file loaded."""

    def __init__(self, folder, url, pilot):
        self.folder, self.url, self.pilot = folder, url, pilot
        assert pilot.type(LOAD_PARAMETERS, folder)
        pilot.wait(20)

    def upload(self, start_in_s=None):
        """Its pilot's own link lies idle meanwhile, and is caught up after."""
        start_at = self.pilot.now + timedelta(seconds=start_in_s) if start_in_s else None
        self.pilot.set(SIM_SPEEDUP=1.5)  # a fast simulator's clock is not held to the computer's
        (vehicle,) = hoverlink.upload(self.folder, self.url, uavs=[1], start_at=start_at, backups=self.folder).vehicles
        self.pilot.peer.catch_up()
        return vehicle

    def fly_to_station(self):
        assert self.upload().status == "uploaded"
        assert self.pilot.type(ARM), self.pilot.said
        self.pilot.record_from(self.pilot.now)
        self.pilot.until(lambda: self.pilot.item in HOLD_ITEMS, 20)
        self.pilot.wait(20)

    def hold(self):
        """When the hold began and ended, and the times in it, after the first 10 s, at which the aim was lost."""
        self.pilot.until(lambda: self.pilot.recorder.finished)
        track = self.pilot.recorder.track()
        began_s, ended_s = track.time_s[np.isin(track.item, HOLD_ITEMS)][[0, -1]]
        settled = (track.time_s > began_s + 10) & (track.time_s < ended_s)
        return ended_s - began_s, track.time_s[settled & (np.abs(track.poses[:, 3:] - AIM).max(axis=1) > LOST_DEG)]


@pytest.fixture
def day(tmp_path, request):
    options = getattr(request, "param", {})
    folder = write_folder(tmp_path / "plan", options.get("plan", PLAN))
    parameters, wind = STOCK | options.get("parameters", {}), options.get("wind", Wind(0, 0))
    with start("ardupilot", {1: place(0, 0, 0)}, parameters=parameters, wind=wind) as urls, pilot_at(urls[1]) as pilot:
        yield Day(folder, urls[1], pilot)


def refused(vehicle, words):
    return vehicle.status == "refused" and any(words in problem for problem in vehicle.problems)


def test_the_firmware_has_every_parameter_that_the_checks_ask_for(day):
    newer = {"FENCE_AUTOENABLE", "FENCE_ALT_MAX_TP", "FENCE_ALT_MIN_TP", "MNT1_OPTIONS"}
    assert set(_PARAMETERS) - read_parameters(day.pilot.peer, _PARAMETERS).keys() <= newer
    assert set(codes(day.upload().warnings)) <= LEFT_TO_THE_CREW


@pytest.mark.parametrize("day", [{}, {"wind": Wind(5, 100)}], indirect=True, ids=["calm", "wind"])
def test_the_repeated_loiter_keeps_its_aim_and_its_time(day):
    day.fly_to_station()
    hold_s, lost_s = day.hold()
    assert (hold_s, len(lost_s)) == (pytest.approx(HOLD_S, abs=1), 0)


def test_a_pause_on_station_costs_one_short_loiter(day):
    day.fly_to_station()
    assert day.pilot.type("mode brake")
    day.pilot.wait(2)
    assert day.pilot.type("mode auto")
    hold_s, lost_s = day.hold()
    print(f"pause: hold {hold_s - HOLD_S:.1f} s longer, aim lost for {np.ptp(lost_s):.1f} s")
    assert 2 < hold_s - HOLD_S < 4 + AIM_EVERY_S
    assert np.ptp(lost_s) < 6 + AIM_EVERY_S


@pytest.mark.parametrize("options", [6, 2])
def test_a_touch_of_the_yaw_stick_does_nothing_or_is_warned_of_and_soon_undone(day, options):
    day.pilot.set(AUTO_OPTIONS=options)
    assert any("yaw stick" in text for text in day.upload().warnings) == (options == 2)
    day.fly_to_station()
    day.pilot.sticks(yaw=1700)
    day.pilot.wait(1)
    day.pilot.sticks()
    _, lost_s = day.hold()
    assert len(lost_s) == 0 if options == 6 else np.ptp(lost_s) < 4 + AIM_EVERY_S


def test_what_would_spoil_the_flight_is_refused_and_the_values_printed_cure_it(day):
    day.pilot.set(
        AUTO_OPTIONS=134, WVANE_ENABLE=1, RTL_CLIMB_MIN=11_000, RTL_ALT_TYPE=1, RTL_ALT_FINAL=300, RTL_ALT=900
    )
    vehicle = day.upload()
    assert (vehicle.status, len(vehicle.problems), len(vehicle.parameters_to_set)) == ("refused", 4, 5)
    day.pilot.set(**vehicle.parameters_to_set)
    vehicle = day.upload()
    assert vehicle.status == "uploaded" and set(codes(vehicle.warnings)) <= LEFT_TO_THE_CREW


@pytest.mark.parametrize("day", [{"parameters": {"MNT1_PITCH_MIN": -35, "MNT1_PITCH_MAX": 45}}], indirect=True)
def test_a_gimbals_calibration_outlasts_the_parameter_file_and_is_never_asked_for(day):
    vehicle = day.upload()
    assert refused(vehicle, "pitch_min_deg = -35 and pitch_max_deg = 45") and vehicle.parameters_to_set == {}


_ONE_PITCH = with_flight(PLAN, 2, station=replace(PLAN.stations[1].pose, elevation_deg=-40))
BOLTED = with_setting("vehicle", _ONE_PITCH, pitch_min_deg=-40, pitch_max_deg=-40)


@pytest.mark.parametrize("day", [{"plan": BOLTED, "parameters": {"MNT1_TYPE": 0}}], indirect=True)
def test_a_copter_with_no_gimbal_takes_and_flies_a_plan_for_a_bolted_antenna(day):
    day.fly_to_station()
    assert math.degrees(day.pilot.heard["ATTITUDE"].yaw) % 360 == pytest.approx(AIM[0], abs=1.5)
    assert day.hold()[0] == pytest.approx(HOLD_S, abs=1)


def test_a_home_that_was_set_elsewhere_is_refused(day):
    there = place(17, 0, -8)
    where = round(there.lat * 1e7), round(there.lon * 1e7), there.alt_m
    day.pilot.peer.channel.send(
        mav.MAVLink_command_int_message(1, 1, 0, mav.MAV_CMD_DO_SET_HOME, 0, 0, 0, 0, 0, 0, *where)
    )
    day.pilot.wait(1)
    assert refused(day.upload(), "its home is 17.0 m away and 8.")


def test_armed_after_its_time_it_stays_on_the_pad(day):
    leaves_at = day.upload(90).leaves_at
    day.pilot.wait(leaves_at.timestamp() + 3 - day.pilot.now_s)
    assert day.pilot.type(ARM)
    day.pilot.wait(120)
    assert (day.pilot.height_m < 0.5, day.pilot.item) == (True, 1)
    assert any(text.startswith("Delaying 863") for text in day.pilot.said)


def test_left_in_auto_past_its_time_it_cannot_be_armed_and_takes_no_upload_until_it_is_reset(day):
    day.upload(90)
    assert day.pilot.type("mode auto")
    day.pilot.wait(100)
    assert (day.pilot.item, day.pilot.type("arm throttle")) == (2, False)
    assert refused(day.upload(300), "it is in Auto")
    assert day.pilot.type("mode loiter")
    assert refused(day.upload(300), "begin the mission at item 2")

    day.pilot.peer.channel.send(mav.MAVLink_mission_set_current_message(1, 1, 1))
    assert day.upload(300).status == "uploaded"
    assert day.pilot.type(ARM)
    day.pilot.wait(60)
    assert (day.pilot.height_m < 0.5, day.pilot.item) == (True, 1)


def test_a_start_that_is_called_off_stays_off_and_can_be_given_again(day):
    day.upload(90)
    assert day.pilot.type(ARM)
    day.pilot.wait(20)
    assert day.pilot.type(CALL_OFF)
    day.pilot.wait(120)
    assert (day.pilot.height_m < 0.5, day.pilot.peer.armed) == (True, False)

    leaves_at = day.upload(90).leaves_at
    assert day.pilot.type(ARM)
    day.pilot.until(lambda: day.pilot.item == 2, 20)
    assert day.pilot.heard["SYSTEM_TIME"].time_unix_usec / 1e6 - leaves_at.timestamp() == pytest.approx(0, abs=3)


def test_a_start_just_after_midnight_is_kept(tmp_path):
    midnight = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0) + timedelta(days=1)
    folder, told_the_time = write_folder(tmp_path / "plan", PLAN), STOCK | {"BRD_RTC_TYPES": 2}
    with start("ardupilot", {1: place(0, 0, 0)}, parameters=told_the_time) as urls, Link(urls[1]) as link:
        link.send(mav.MAVLink_system_time_message(int((midnight.timestamp() - 200) * 1e6), 0))
        day = Day(folder, urls[1], pilot := Pilot(link, 1))
        pilot.set(BRD_RTC_TYPES=3)  # GNSS cannot turn its clock back
        assert day.upload((midnight - pilot.now).total_seconds() + 5).status == "uploaded"
        assert pilot.type(ARM) and pilot.now < midnight
        pilot.until(lambda: pilot.item == 2, 20)
        assert pilot.now_s - midnight.timestamp() == pytest.approx(6, abs=2.5)


def test_a_vehicle_with_no_time_is_refused(tmp_path):
    folder, timeless = write_folder(tmp_path / "plan", PLAN), {"BRD_RTC_TYPES": 0}
    with start("ardupilot", {1: place(0, 0, 0)}, parameters=timeless) as urls:
        (vehicle,) = hoverlink.upload(folder, urls[1], uavs=[1], start_at="+10min").vehicles
    assert "no-time" in codes(vehicle.problems) and vehicle.parameters_to_set["BRD_RTC_TYPES"] == 1
