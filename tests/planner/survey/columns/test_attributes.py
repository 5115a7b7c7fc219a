import numpy as np
import pytest

from planner.survey import read_survey
from planner.wording import option
from tests.planner.survey.warned import choice, codes, warning


def one_user(header, cells):
    return f"lat,lon,{header}\n40.4171,-3.7019,{cells}\n"


@pytest.mark.parametrize(
    ("header", "cells", "height_m", "datum", "assumed"),
    [
        ("height", "2", 2, "ground", False),
        ("Height (ft)", "10", 3.048, "ground", False),
        ("height_m", "10 ft", 3.048, "ground", False),
        ("height,height units", "10,ft", 3.048, "ground", False),
        ("Höhe über Grund [m]", "200", 200, "ground", False),
        ("Altitude AGL", "20", 20, "ground", False),
        ("antenna height", "12", 12, "ground", False),
        ("ground elevation,antenna height", "650,12", 12, "ground", False),
        ("elevation,height", "650,2", 2, "ground", False),
        ("Elevation", "53", 53, "sea", True),
        ("elevation,antenna height,lateral rms", "53,1.8,0.2", 53, "sea", True),
        ("Höhe", "650", 650, "sea", True),
        ("height(m),sdu(m)", "40,0.1", 40, "sea", True),
        ("Altitud (m s.n.m.)", "650", 650, "sea", False),
        ("標高", "12", 12, "sea", False),
        ("Height (Global)", "35", 35, "ellipsoid", False),
        ("altitude", "10 ft AGL", 3.048, "ground", False),
        ("Ortho. Height,Ellip. Height", "650,701", 650, "sea", False),
        ("Elevation,Ellipsoidal height,Elevation RMS,Base ellipsoidal height", ",701,0.1,690", 701, "ellipsoid", False),
        ("Ellipsoidal height,CS name", "1000,NAD83 / Zone (ft)", 304.8, "ellipsoid", False),
        ("Geoid height,Elevation mask", "51,15", 1.5, "ground", False),
        ("calle,altura", "Florida,1200", 1.5, "ground", False),
    ],
)
def test_heights(read, header, cells, height_m, datum, assumed):
    survey = read(one_user(header, cells))
    assert (survey.height_m[0], survey.datum, survey.datum_assumed) == (height_m, datum, assumed)
    assert survey.view_elevation_deg == [90]
    assert ("datum-assumed" in codes(survey)) == assumed


def test_the_user_settles_the_datum_and_the_column(read, refusal):
    survey = read(one_user("elevation", "53"), heights="ellipsoid")
    assert (survey.datum, survey.datum_assumed, survey.warnings) == ("ellipsoid", False, ())
    assert read(one_user("Elevation,Ellipsoidal height", "650,701"), heights="sea").height_m == [650]
    assert read(one_user("msl,hae", "650,701"), heights="ellipsoid").height_m == [701]
    assert read(one_user("elevation", "53"), columns={"height_m": "none"}).height_m == [1.5]
    assert choice(height_m="alt") in refusal(one_user("elevation,alt", "53,80"))
    assert f"(see {option('heights')})" in refusal(one_user("height_m", "2240"))
    assert choice(height_m="roof_height") in warning(read(one_user("roof_height", "30")), "column-unread").remedy


def test_a_height_headed_like_the_position_is_the_users(read):
    assert read("_tent_latitude,_tent_longitude,_tent_altitude,hill_altitude\n40.4,-3.7,650,900\n").height_m == [650]


def test_blank_heights(read):
    assert read(one_user("height_m", "2") + "40.4,-3.7,\n").height_m.tolist() == [2, 1.5]
    assert np.isnan(read(one_user("msl", "650") + "40.4,-3.7,n/a\n").height_m[1])


@pytest.mark.parametrize(
    ("header", "cells", "view"),
    [
        ("view_azimuth_deg,view_elevation_deg,view_half_angle_deg", "-90,30,20", (270, 30, 20)),
        ("view_azimuth_deg,view_elevation_deg,view_half_angle_deg", ",,20", (0, 90, 20)),
        ("Azimuth,Elevation,Half angle", "SW,30°,20 deg", (225, 30, 20)),
        ("height,azimuth,elevation", "2,10,30", (10, 30, 90)),
        ("az (rad),el (rad),angle of view", f"{np.pi},{np.pi / 6},20", (180, 30, 20)),
        ("bearing,elevation angle,field of view", "10,30,40", (10, 30, 20)),
        ("view_dx,view_dy,view_dz,theta", "1,0,0,30", (90, 0, 30)),
        ("east,north,up,half_angle", "1,0,0,30", (90, 0, 30)),
        ("view_azimuth,view_elevation,view_angle", "10,20,30", (10, 20, 30)),
        ("dx,dy,dz,aov", "2,0,2,20", (90, 45, 20)),
        ("view_x,view_y,view_z", "0,-3,0", (180, 0, 90)),
        ("dx,dy,dz", "0.01,0.02,0.01", (0, 90, 90)),
        ("azimuth,elevation", "10,650", (0, 90, 90)),
    ],
)
def test_views(read, header, cells, view):
    survey = read(one_user(header, cells))
    assert (*survey.view_azimuth_deg, *survey.view_elevation_deg, *survey.view_half_angle_deg) == pytest.approx(view)


def test_doubtful_views_are_asked_about(read, refusal):
    text = one_user("azimuth,elevation", "10,30")
    assert choice(view_elevation_deg="elevation") in refusal(text)
    assert read(text, columns={"view_elevation_deg": "elevation"}).view_elevation_deg == [30]
    assert read(text, columns={"height_m": "elevation"}).height_m == [30]
    assert codes(read(one_user("view opening angle", "30"))) == ["column-unread"]
    assert "three numbers" in refusal(one_user("view_x,view_y,view_z", "0,0,0"))


BAD = """id,lat,lon,height_m,view_half_angle_deg,weight,note
a,40.41,-3.70,1,,,"two
lines"
b,forty,-3.70,1,,

c,0,0,1,,
d,40.41,,-1,,
e,40.41,-3.70,1,181,
f,40.41,-3.70,1,,-2
g,95,-200,1,,
a,40.41,-3.70,1,,2
"""


def test_bad_rows_are_all_reported_with_their_lines(refusal):
    report = refusal(BAD).splitlines()
    assert "7 bad rows" in report[0]
    expected = {
        4: '"forty"',
        6: "0,0",
        7: '"lon" is blank; "-1"',
        8: '"181"',
        9: '"-2"',
        10: '"95"',
        11: '"a" is a duplicate of line 2',
    }
    for text, (line, fault) in zip(report[1:], expected.items(), strict=True):
        assert text.startswith(f"  line {line}: ")
        assert fault in text


def test_bad_rows_are_left_out_only_on_request(read):
    survey = read(BAD, skip_bad_rows=True)
    assert (survey.ids, survey.weight.tolist()) == (("a", "a#2"), [1, 2])
    assert "6 bad rows" in warning(survey, "rows-left-out").text


def test_a_flood_of_bad_rows_is_still_listed(refusal):
    assert "and lines 53-302" in refusal("lat,lon\n40.4,-3.7\n" + "x,y1\n" * 300)


def test_ids(read):
    assert read("id,lat,lon\n#,40,-3\n# b,40,-3\n").ids == ("#", "# b")
    assert read("district_id,name,lat,lon\n1,a,40.4,-3.7\n1,007,40.4,-3.7\n").ids == ("a", "007")
    assert read("id,lat,lon\nu2,40.4,-3.7\n,40.4,-3.7\n").ids == ("u2", "u2#2")
    survey = read("name,lat,lon\n" + "".join(f"{name},40.4,-3.7\n" for name in ["a", "a", "a#2"]))
    assert survey.ids == ("a", "a#3", "a#2")
    assert '"a" (lines 2-3)' in warning(survey, "duplicate-ids").text


def test_angles_in_gons_are_turned_into_degrees(tmp_path):
    (tmp_path / "gons.csv").write_text("lat (gon),lon (gon),azimuth (gon),view_elevation_deg\n50,10,100,0\n")
    survey = read_survey(tmp_path / "gons.csv")
    assert (survey.lat[0], survey.lon[0], survey.view_azimuth_deg[0]) == pytest.approx((45, 9, 90))
