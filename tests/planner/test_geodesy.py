import numpy as np
import pytest
from pyproj import Geod

from planner.geodesy import LocalFrame, angles_between_deg

GEOD = Geod(ellps="WGS84")
ORIGINS = [(46.5, 6.6), (-37.8, 145.0), (78.2, 15.6), (-16.8, 179.999), (-89.5, 0.0), (0.0, 0.0)]


def scatter(lat, lon, count=200, radius_m=50_000):
    rng = np.random.default_rng(1)
    lons, lats, _ = GEOD.fwd([lon] * count, [lat] * count, rng.uniform(0, 360, count), rng.uniform(0, radius_m, count))
    return np.array(lats), np.array(lons), rng.uniform(-100, 4000, count)


@pytest.mark.parametrize("origin", ORIGINS)
def test_both_views_come_back_to_the_millimetre(origin):
    frame, (lat, lon, alt) = LocalFrame(*origin), scatter(*origin)
    *back, back_alt = frame.from_enu(frame.to_enu(lat, lon, alt))
    assert np.abs(back_alt - alt).max() < 1e-3
    for back_lat, back_lon in (back, frame.from_map(frame.to_map(lat, lon, alt))):
        assert GEOD.inv(lon, lat, back_lon, back_lat)[2].max() < 1e-3


def test_level_ground_falls_away_in_enu_and_not_on_the_map():
    frame = LocalFrame(0, 0)
    lon, lat, _ = GEOD.fwd(0, 0, 90, 10_000)
    assert frame.to_enu(lat, lon, 0)[2] == pytest.approx(-(10_000**2) / (2 * GEOD.a), abs=1e-3)
    assert frame.to_map(lat, lon, 0).tolist() == pytest.approx([10_000, 0, 0], abs=0.01)


@pytest.mark.parametrize("origin", ORIGINS)
def test_headings_and_pitches_are_true_at_each_place(origin):
    frame, (lat, lon, _) = LocalFrame(*origin), scatter(*origin)
    azimuth = np.linspace(0, 359, len(lat))
    ahead_lon, ahead_lat, _ = GEOD.fwd(lon, lat, azimuth, np.full(len(lat), 10.0))
    ray = frame.to_enu(ahead_lat, ahead_lon, 0) - frame.to_enu(lat, lon, 10)
    assert angles_between_deg(ray, frame.enu_directions(lat, lon, azimuth, -45)).max() < 1e-3

    step = frame.to_map(ahead_lat, ahead_lon) - frame.to_map(lat, lon)
    miss = np.degrees(np.arctan2(step[:, 0], step[:, 1])) - azimuth - frame.true_north_deg(lat, lon)
    assert np.abs((miss + 180) % 360 - 180).max() < 1e-3


def test_the_middle_of_a_survey_across_the_180th_meridian_is_on_it():
    assert abs(LocalFrame.around([-17, -17], [179.99, -179.99]).lon) == pytest.approx(180)
