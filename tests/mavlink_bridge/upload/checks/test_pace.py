from dataclasses import replace

import pytest

from tests.mavlink_bridge.upload.stand_in import (
    PLAN,
    SOUND,
    as_4_7,
    passes,
    refusal,
    warning,
)

ALONE = replace(PLAN, rota=PLAN.rota[:1])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("name", "stock"), [("WPNAV_SPEED_UP", 250), ("WPNAV_SPEED_DN", 150), ("LAND_SPEED", 50)])
def test_a_fleets_climbs_and_descents_must_be_within_5_percent_of_the_plans(name, stock, sign):
    assert passes(**{name: stock * (1 + sign * 0.05)})
    assert refusal(f"wrong-parameter {name}", **{name: stock * (1 + sign * 0.052)}) == {name: stock}
    assert warning(f"odd-parameter {name}", stock, plan=ALONE, **{name: stock * (1 + sign * 0.052)}) == {}


@pytest.mark.parametrize(
    ("name", "inside", "outside"),
    [
        ("WPNAV_ACCEL", 238, 237),
        ("WPNAV_ACCEL_Z", 105, 105.5),
        ("WPNAV_JERK", 1.04, 1.06),
        ("LAND_SPEED_HIGH", 0, 1),
        ("LAND_ALT_LOW", 950, 949),
    ],
)
def test_finer_timing_is_a_warning(name, inside, outside):
    assert passes(**{name: inside})
    assert warning(f"odd-parameter {name}", outside, **{name: outside}) == {}


def test_corners_may_be_cut_no_wider_than_planned():
    assert passes(WPNAV_RADIUS=200) and passes(WPNAV_RADIUS=50)
    assert refusal("wrong-parameter WPNAV_RADIUS", WPNAV_RADIUS=201) == {"WPNAV_RADIUS": 200}


def test_a_slow_turn_is_a_warning():
    assert passes(ATC_SLEW_YAW=3000) and passes(ATC_SLEW_YAW=0)
    assert (
        warning("wrong-parameter ATC_SLEW_YAW", ATC_SLEW_YAW=2999)
        == warning("wrong-parameter ATC_SLEW_YAW", ATC_SLEW_YAW=1)
        == {"ATC_SLEW_YAW": 3000}
    )


def test_4_7_is_answered_in_its_own_names_and_units():
    base = as_4_7(SOUND)
    assert refusal("wrong-parameter WP_SPD_DN", 3, base=base, WP_SPD_DN=3) == {"WP_SPD_DN": 1.5}
    assert refusal("wrong-parameter WP_RADIUS_M", 2.1, base=base, WP_RADIUS_M=2.1) == {"WP_RADIUS_M": 2}
    assert warning("odd-parameter WP_ACC", 1, 2.5, base=base, WP_ACC=1) == {}
    assert warning("wrong-parameter ATC_RATE_WPY_MAX", 20, base=base, ATC_RATE_WPY_MAX=20) == {"ATC_RATE_WPY_MAX": 30}
