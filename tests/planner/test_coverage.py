import numpy as np
import pytest
from shapely import box

from planner import radio
from planner.coverage import judge_links, pose_rows
from planner.geodesy import unit_vectors
from planner.settings import Radio, Settings
from planner.site import Building, Site
from tests.builders import FRAME, make_users
from tests.planner.routing.scenes import poses
from tests.planner.told import figures

OPEN, SETTINGS = Site.level(FRAME), Settings()


def judge(height, elevation=-90, site=OPEN, measured=False, **view):
    users = make_users([0, 0, 1.5], **view)
    return judge_links(
        poses([0, 0, 1.5 + height], 0, elevation), np.array([0]), users, site, SETTINGS, measured=measured
    )


def test_range_must_hold_from_the_far_side_of_the_drift():
    limit = radio.range_m(SETTINGS.radio)
    assert judge(limit - 2.01).covered[0]
    assert judge(limit - 1.99).fault(0).code == "out-of-range"
    assert judge(limit - 0.01, measured=True).covered[0]


def test_the_beam_loses_the_pointing_error_and_the_swing():
    room = 22.5 - 3 - np.degrees(np.arcsin(2 / 40))
    assert judge(40, -90 + room - 0.01).covered[0]
    fault = judge(40, -90 + room + 0.5).fault(0)
    assert (fault.code, figures(fault)) == ("outside-beam", {0.5})
    assert judge(40, -90 + 22.4, measured=True).covered[0]


def test_the_view_loses_the_swing_unless_it_is_the_whole_sphere():
    assert judge(40, elevation=-90, half_angle=2.9).covered[0]
    assert judge(40, half_angle=2.8).fault(0).code == "outside-view"
    below = make_users([0, 0, 1.5], elevation=-90, half_angle=180)
    assert judge_links(poses([0, 0, 40], 0, -90), np.array([0]), below, OPEN, SETTINGS).covered[0]


def test_a_wall_within_the_drift_hides_a_user():
    site = Site(FRAME, buildings=(Building(box(1, -5, 10, 5), 0, 35),))
    assert judge(40, site=site).fault(0).code == "hidden"
    assert judge(40, site=site, measured=True).covered[0]


def test_a_pose_that_is_not_a_number_covers_nobody():
    assert not judge(40, elevation=np.nan).covered[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_covered_user_stays_covered_under_any_allowed_error(seed):
    rng, count = np.random.default_rng(seed), 4000
    station = np.array([0, 0, 45.0])
    users = make_users(
        rng.uniform([-30, -10, 1], [30, 70, 20], (count, 3)),
        azimuth=rng.uniform(0, 360, count),
        elevation=rng.uniform(0, 90, count),
        half_angle=rng.uniform(20, 180, count),
    )
    rows = np.flatnonzero(judge_links(poses(station, 0, -50), np.arange(count), users, OPEN, SETTINGS).covered)
    assert len(rows) > 200
    for _ in range(10):
        shift, tilt = rng.normal(size=(2, len(rows), 3))
        axis = unit_vectors(0, -50)
        tilt = np.cross(axis, tilt)
        axis = axis + np.tan(np.radians(2.999)) * tilt / np.linalg.norm(tilt, axis=1, keepdims=True)
        moved = station + 1.999 * shift / np.linalg.norm(shift, axis=1, keepdims=True)
        angles = np.degrees([np.arctan2(axis[:, 0], axis[:, 1]), np.arctan2(axis[:, 2], np.hypot(*axis[:, :2].T))])
        assert judge_links(poses(moved, *angles), rows, users, OPEN, SETTINGS, measured=True).covered.all()


def sees_over_a_wall(spare_m, length_m, frequency_ghz):
    """A level link 30 m up, over a wall in its middle."""
    site = Site(FRAME, buildings=(Building(box(-1, -50, 1, 50), 0, 30 - spare_m),))
    wavelength_m = radio.wavelength_m(Radio(frequency_ghz=frequency_ghz))
    return site.in_sight([length_m / 2, 0, 30], [-length_m / 2, 0, 30], 0, wavelength_m)


@pytest.mark.parametrize(("length_m", "frequency_ghz", "needed_m"), [(100, 28, 0.311), (9900, 1000, 0.517 + 1.923)])
def test_a_link_needs_its_fresnel_zone_and_the_earths_curve(length_m, frequency_ghz, needed_m):
    assert sees_over_a_wall(needed_m + 0.01, length_m, frequency_ghz)
    assert not sees_over_a_wall(needed_m - 0.01, length_m, frequency_ghz)


@pytest.mark.parametrize(("height_m", "seen"), [(2.45, True), (2.43, False)])
def test_level_ground_bulges_into_a_long_link(height_m, seen):
    assert OPEN.in_sight([4950, 0, height_m], [-4950, 0, height_m], 0, 0.0003) == seen


@pytest.mark.parametrize(("spare_m", "covered"), [(0.16, True), (0.14, False)])
def test_a_measured_link_needs_its_fresnel_zone_too(spare_m, covered):
    site = Site(FRAME, buildings=(Building(box(spare_m, -5, 10, 5), 0, 26.5),))
    assert judge(50, site=site, measured=True).covered[0] == covered


def test_each_test_names_itself_only_when_it_fails():
    """A link with next to nothing to spare in range, beam and view has no fault."""
    links = judge(radio.range_m(SETTINGS.radio) - 2.1, -90 + 17.7, half_angle=1.8)
    assert max(links.snr_margin_db[0], links.beam_margin_deg[0], links.view_margin_deg[0]) < 0.2
    assert links.fault(0) is None


def test_a_vehicle_that_can_drift_past_its_user_is_in_no_view_but_the_whole_sphere():
    assert judge(1.9, half_angle=179).view_margin_deg[0] < 0 <= judge(1.9, half_angle=180).view_margin_deg[0]
    assert pose_rows([]).shape == (0, 5)
