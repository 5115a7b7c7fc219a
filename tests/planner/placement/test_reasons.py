import pytest
from shapely import box

from planner.site import Building, Site, Zones
from planner.wording import spelling
from tests.builders import FRAME, codes, make_users
from tests.planner.placement.cases import DEFAULTS, OPEN, changed, placed
from tests.planner.told import figures

HOUSE = Site(FRAME, buildings=(Building(box(-5, -5, 5, 5), 0, 20),))
WIRE = Site(FRAME, buildings=(Building(box(-1, -50, 1, 50), 0, 20, slender=True),))
SHAFT = Site(FRAME, buildings=(Building(box(-30, -30, 30, 30) - box(-1, -1, 1, 1), 0, 100),))
CLOSED = Site(FRAME, zones=Zones(outside=box(-90, -90, 90, 90)))
ON_FOOT = [0, 0, 1.5]


@pytest.mark.parametrize(
    ("users", "site", "code"),
    [
        (make_users(ON_FOOT, elevation=-60, half_angle=30), OPEN, "looks-down"),
        (make_users([0, 0, -2]), OPEN, "below-ground"),
        (make_users([0, 0, 400]), OPEN, "above-reach"),
        (make_users(ON_FOOT), HOUSE, "indoors"),
        (make_users(ON_FOOT), WIRE, "under-wire"),
        (make_users(ON_FOOT), SHAFT, "buildings"),
    ],
)
def test_a_plain_cause_is_named(users, site, code):
    assert codes(placed(users, site=site).uncovered) == [code]


def test_a_reason_gives_its_value_and_names_an_option_as_the_caller_types_it():
    with spelling(lambda keyword, value: f"<{keyword}>"):
        (user,) = placed(make_users([0, 0, -2])).uncovered
    assert figures(user.reason) == {2} and "<heights>" in user.remedy


@pytest.mark.parametrize(
    ("users", "settings", "code", "table", "remedy"),
    [
        (
            make_users([0, 0, 90], elevation=-90, half_angle=20),
            DEFAULTS,
            "gimbal-range",
            "vehicle",
            {"pitch_max_deg": 90},
        ),
        (make_users([0, 0, 118], half_angle=20), DEFAULTS, "max-height", "airspace", {"max_height_m": 150}),
        (make_users(ON_FOOT, half_angle=1), DEFAULTS, "hover-error", "vehicle", {"position_error_m": 0.5}),
        (make_users(ON_FOOT, elevation=-14, half_angle=20), DEFAULTS, "min-height", "airspace", {"min_height_m": 5}),
        (make_users(ON_FOOT), changed(DEFAULTS, "radio", power_w=0.005), "weak-radio", "radio", {"power_w": 0.5}),
    ],
)
def test_the_remedy_names_a_setting_that_really_helps(users, settings, code, table, remedy):
    (user,) = placed(users, settings).uncovered
    assert user.code == code and all(name in user.remedy for name in remedy)
    assert not placed(users, changed(settings, table, **remedy)).uncovered


def test_a_zone_is_blamed_only_when_it_is_the_cause():
    users = make_users([ON_FOOT, ON_FOOT], elevation=[90, -90], half_angle=45)
    assert codes(placed(users, site=CLOSED).uncovered) == ["zones", "looks-down"]


def test_a_user_crowded_out_by_separation_is_told_so():
    users = make_users([[0, 0, 50], [1, 0, 50]], azimuth=[270, 90], elevation=0, half_angle=20)
    result = placed(users, changed(DEFAULTS, "airspace", separation_m=300))
    assert (len(result.stations), result.lower_bound) == (1, 1)
    assert codes(result.uncovered) == ["crowded-out"] and "separation_m" in result.uncovered[0].remedy


def test_an_antenna_on_the_ground_with_a_low_view_is_told_to_rise():
    view, settings = {"elevation": -37, "half_angle": 40}, changed(DEFAULTS, "radio", frequency_ghz=5)
    assert codes(placed(make_users([0, 0, 0], **view), settings).uncovered) == ["fresnel-zone"]
    assert not placed(make_users([0, 0, 0.5], **view), settings).uncovered


def test_two_rules_that_each_forbid_a_user_are_both_named():
    users = make_users(ON_FOOT, half_angle=10)
    settings = changed(DEFAULTS, "vehicle", pitch_min_deg=-45)
    (user,) = placed(users, settings, CLOSED).uncovered
    assert user.code == "several-rules" and "zones" in user.remedy and "pitch_min_deg" in user.remedy
