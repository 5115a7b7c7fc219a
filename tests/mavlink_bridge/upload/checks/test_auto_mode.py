from dataclasses import replace

import pytest

from tests.mavlink_bridge.upload.stand_in import (
    PLAN,
    inspect,
    passes,
    refusal,
    warning,
)


def test_the_mission_must_be_begun_at_its_first_item():
    assert passes(item=1)
    assert refusal("skips-items", 2, item=2) == {}
    assert warning("item-unread", item=None) == {}
    assert refusal("item-unread", item=None, start_in_s=600) == {}


def test_weathervaning_is_refused_only_where_it_would_act_on_station():
    assert refusal("wrong-parameter AUTO_OPTIONS", AUTO_OPTIONS=134, WVANE_ENABLE=1) == {"AUTO_OPTIONS": 6}
    assert passes(AUTO_OPTIONS=134, WVANE_ENABLE=0)
    assert passes(AUTO_OPTIONS=134, WVANE_ENABLE=-1)
    assert passes(AUTO_OPTIONS=6, WVANE_ENABLE=1)


def test_a_live_yaw_stick_is_a_warning():
    assert warning("wrong-parameter AUTO_OPTIONS", AUTO_OPTIONS=3) == {"AUTO_OPTIONS": 7}


def test_waiting_for_the_throttle_stops_only_a_start_on_the_clock():
    assert warning("wrong-parameter AUTO_OPTIONS", AUTO_OPTIONS=4) == {"AUTO_OPTIONS": 6}
    assert refusal("wrong-parameter AUTO_OPTIONS", AUTO_OPTIONS=4, start_in_s=600) == {"AUTO_OPTIONS": 6}


def test_arming_in_auto_matters_only_for_a_start_on_the_clock():
    assert passes(AUTO_OPTIONS=7)
    assert refusal("wrong-parameter AUTO_OPTIONS", AUTO_OPTIONS=7, start_in_s=600) == {"AUTO_OPTIONS": 6}
    older = replace(PLAN, is_older=True)
    assert warning("wrong-parameter AUTO_OPTIONS", plan=older, AUTO_OPTIONS=7, start_in_s=600) == {"AUTO_OPTIONS": 6}


def test_one_value_cures_every_option_at_once():
    found = inspect(AUTO_OPTIONS=129, WVANE_ENABLE=2, start_in_s=600)
    assert (len(found.faults), len(found.warnings), found.to_set) == (3, 1, {"AUTO_OPTIONS": 6})


def test_a_mission_must_resume_after_a_pause_and_should_outlast_a_restart():
    assert refusal("wrong-parameter MIS_RESTART", MIS_RESTART=1) == {"MIS_RESTART": 0}
    assert warning("wrong-parameter MIS_OPTIONS", MIS_OPTIONS=5) == {"MIS_OPTIONS": 4}
    assert passes(MIS_OPTIONS=4)


@pytest.mark.parametrize("name", ["OA_TYPE", "AVD_ENABLE"])
def test_avoidance_is_named_but_never_switched_off(name):
    assert warning(f"odd-parameter {name}", **{name: 1}) == {}
