import html
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from hoverlink.exports import write_exports
from planner import radio
from planner.flight import Pose
from planner.geodesy import LocalFrame, angles_between_deg
from planner.settings import Radio, Settings
from planner.site import Site
from tests.builders import FRAME, with_flight
from tests.hoverlink.exports.plans import (
    DATE_LINE,
    HOSTILE_IDS,
    fleet_plan,
    full_site,
    network_plan,
    relief_plan,
    renamed,
    turned_away,
)

KML = {"": "http://www.opengis.net/kml/2.2"}


def document(plan, folder):
    write_exports(plan, folder)
    return ElementTree.parse(folder / "plan.kml").find("Document", KML)


def placemarks(plan, folder):
    return {mark.findtext("name", None, KML): mark for mark in document(plan, folder).iterfind(".//Placemark", KML)}


def points(mark):
    """Rows of latitude, longitude and altitude."""
    words = " ".join(found.text for found in mark.iterfind(".//coordinates", KML)).split()
    return np.array([word.split(",") for word in words], dtype=float)[:, [1, 0, 2]]


@pytest.mark.parametrize(
    ("site", "mode", "route_m"),
    [
        (Site.level(FRAME), "relativeToGround", [0, 25, 25, 25, 0]),
        (Site(FRAME, 300.0, sea_level_known=True), "absolute", [300, 325, 325, 325, 300]),
        (Site(FRAME, 0.0, sea_level_known=True), "absolute", [0, 25, 25, 25, 0]),
        (full_site(), "absolute", [499, 524, 525, 524, 499]),
        (replace(full_site(), sea_level_known=False), "relativeToGround", [0, 25, 25, 25, 0]),
    ],
)
def test_altitudes_are_absolute_only_where_sea_level_is_known(tmp_path, site, mode, route_m):
    marks = placemarks(fleet_plan(1, site=site), tmp_path)
    assert {found.text for mark in marks.values() for found in mark.iterfind(".//altitudeMode", KML)} == {mode}
    assert points(marks["Route of aircraft 1 to station 1"])[:, 2] == pytest.approx(route_m, abs=0.02)


@pytest.mark.parametrize("frame", [FRAME, DATE_LINE, LocalFrame(89.99, 20)])
@pytest.mark.parametrize("beamwidth_deg", [10, 45, 180])
def test_a_beam_is_a_cone_about_its_true_axis_above_the_ground(tmp_path, frame, beamwidth_deg):
    settings = Settings(radio=Radio(beamwidth_deg=beamwidth_deg))
    plan = fleet_plan(8, site=Site.level(frame), settings=settings)
    random = np.random.default_rng(beamwidth_deg)
    aimed = [Pose(each.pose.position, random.uniform(0, 360), random.uniform(-90, 20)) for each in plan.stations]
    for number, pose in enumerate(aimed, 1):
        plan = with_flight(plan, number, station=pose)
    marks = placemarks(plan, tmp_path)
    for number, station in enumerate(aimed, 1):
        corners, place = points(marks[f"Beam of station {number}"]), station.position
        rays = frame.to_enu(*corners[1::4].T) - frame.to_enu(place.lat, place.lon, place.alt_m)
        axis = frame.enu_directions(place.lat, place.lon, station.azimuth_deg, station.elevation_deg)
        length_m = np.linalg.norm(rays, axis=1)
        off_cone_m = np.radians(angles_between_deg(rays, axis) - beamwidth_deg / 2) * length_m
        assert abs(off_cone_m).max() < 0.03
        assert 0.9 < length_m.min() <= length_m.max() < radio.range_m(settings.radio) + 0.03
        assert corners[:, 2].min() >= 0


def test_ids_stay_text_in_names_and_balloons(tmp_path):
    marks = placemarks(renamed(fleet_plan(1, uncovered=3), HOSTILE_IDS), tmp_path)
    for name in HOSTILE_IDS:
        balloon = marks[name].findtext("description", None, KML).replace("<br>", " ")
        assert name in html.unescape(balloon)
        assert not {"<", "$"} & set(balloon)


def test_characters_that_xml_cannot_hold_are_spelled_out(tmp_path):
    assert r"a\x00\x1b\udc80" in placemarks(renamed(fleet_plan(1), ["a\x00\x1b\udc80"]), tmp_path)


def test_every_style_that_is_used_exists(tmp_path):
    root = document(fleet_plan(2, site=full_site(), uncovered=1), tmp_path)
    used = {found.text for found in root.iterfind(".//styleUrl", KML)}
    assert {"#uncovered", "#keep-out"} <= used <= {f"#{style.get('id')}" for style in root.iterfind("Style", KML)}
    assert len(root.findall(".//innerBoundaryIs", KML)) == 1


def test_a_plan_with_a_fault_says_so_in_its_name(tmp_path):
    assert document(fleet_plan(), tmp_path).findtext("name", None, KML) == "Hoverlink plan"
    assert document(turned_away(fleet_plan()), tmp_path).findtext("name", None, KML).startswith("NOT FIT TO FLY")


def test_a_plan_with_no_uav_has_only_its_users(tmp_path):
    assert list(placemarks(fleet_plan(0, uncovered=2), tmp_path)) == ["u1", "u2"]


def test_backhaul_channels_and_ceilings_are_drawn(tmp_path):
    marks = placemarks(network_plan(), tmp_path)
    assert points(marks["Uplink of station 4"]).tolist() == [
        *points(marks["Station 4"]).tolist(),
        *points(marks["Gateway 1"]).tolist(),
    ]
    balloon = marks["Station 3"].findtext("description", None, KML)
    assert all(value in balloon for value in ("Channel 2", "station 4", "30 of 1,600"))
    assert "Ceiling 45 m above ground" in marks
    assert [name for name in marks if name.startswith("Beam")] == [f"Beam of station {n}" for n in (1, 2, 3)]


def test_a_rota_names_stations_and_aircraft(tmp_path):
    plan = relief_plan(network_plan(), waves=1)
    marks = placemarks(plan, tmp_path)
    assert [name for name in marks if name.startswith("Pad")] == [f"Pad {n}" for n in range(1, 6)]
    assert [points(marks[f"Station 2, pose {pose}"])[0, 2] for pose in "AB"] == pytest.approx([25, 37])
    route, pad = points(marks["Route of aircraft 1 to station 2, pose B"]), plan.rota[0].flight.pad
    assert (*route[0, :2], route[:, 2].max()) == pytest.approx((pad.lat, pad.lon, 37), abs=1e-7)
    assert "Beam of station 3, pose B" in marks and "Beam of station 4, pose B" not in marks
