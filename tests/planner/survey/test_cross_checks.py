import math

import pytest

from tests.planner.survey.warned import choice, codes, warning

USERS = [(47.100213, 8.500317), (47.100641, 8.500958), (47.099877, 8.501422)]


def survey(header, row):
    return header + "\n" + "".join(row(n, lat, lon) + "\n" for n, (lat, lon) in enumerate(USERS))


@pytest.mark.parametrize("own", ["YCOORD,XCOORD", "northing,easting"])
def test_a_shared_point_loses_to_a_question(read, refusal, own):
    scale = 1 if own[0] == "Y" else 1e4
    text = survey(f"{own},ctrLat,ctrLon", lambda n, lat, lon: f"{lat * scale},{lon * scale},47.1042,8.5063")
    north, east = own.split(",")
    assert choice(lat=north, lon=east) in refusal(text)
    assert "3 of 3" in warning(read(text, columns={"lat": "ctrLat", "lon": "ctrLon"}), "shared-point").text


def test_users_above_each_other_share_no_point(read):
    assert not read(survey("lat,lon,height_m", lambda n, lat, lon: f"47.10021,8.50031,{3 * n}")).warnings


def test_positions_that_disagree_are_named_with_their_distance(read):
    def moved(deg):
        return read(survey("X,Y,lat,lon", lambda n, lat, lon: f"{lon},{lat},{lat + deg},{lon}"))

    far = warning(moved(0.004), "positions-disagree")
    assert "445 m" in far.text and choice(lat="Y", lon="X") in far.remedy
    assert codes(moved(0.0001)) == ["positions-disagree"] and not codes(moved(0.00008))
    assert not read(survey("lat,lon,Y,X", lambda n, lat, lon: f"{lat},{lon},{lat:.3f},{lon:.3f}")).warnings


def test_a_grid_reference_and_a_crs_are_checked_too(read):
    assert not read("lat,lon,MGRS\n47.100216,8.500364,32TMT620164\n").warnings
    apart = warning(read("lat,lon,MGRS\n47.100216,8.500364,32TMT6208617422\n"), "positions-disagree")
    assert "1,001 m" in apart.text and choice(grid_ref="MGRS") in apart.remedy
    wrong_zone = read("lat,lon,x,y\n47.100216,8.500364,462086,5216422\n", crs="EPSG:32633")
    assert choice(lat="lat", lon="lon") in warning(wrong_zone, "positions-disagree").remedy


@pytest.mark.parametrize(
    ("heading", "role"),
    [
        ("Priority", "weight"),
        ("people", "weight"),
        ("Floor", "height_m"),
        ("rate (Mbps)", "demand_mbit_per_s"),
        ("demand", "demand_mbit_per_s"),
    ],
)
def test_a_column_that_looks_useful_is_mentioned_until_it_is_settled(read, heading, role):
    text = survey(f"lat,lon,{heading}", lambda n, lat, lon: f"{lat},{lon},{n + 2}")
    remedy = warning(read(text), "column-unread").remedy
    assert choice(**{role: heading if heading.isidentifier() else 3}) in remedy
    assert not read(text, columns={role: "none"}).warnings


def test_a_zero_among_altitudes_is_a_blank_except_by_the_sea(read):
    def heights(*metres):
        return read(survey("lat,lon,MSL", lambda n, lat, lon: f"{lat},{lon},{metres[n]}"))

    inland = heights(81.5, 0, 81.9)
    assert math.isnan(inland.height_m[1]) and "line 3" in warning(inland, "zero-heights").text
    assert "lines 2-3" in warning(heights(0, 0, 430), "zero-heights").text
    assert heights(4, 0, 81).height_m[1] == 0
