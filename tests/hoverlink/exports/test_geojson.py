import json
from collections import Counter
from dataclasses import replace

import pytest
import shapely
from pyproj import Geod

from hoverlink.exports import write_exports
from planner.geodesy import LocalFrame
from tests.builders import FRAME, with_flight
from tests.hoverlink.exports.plans import (
    DATE_LINE,
    HOSTILE_IDS,
    fleet_plan,
    full_site,
    network_plan,
    relief_plan,
    renamed,
)


def features(plan, folder):
    write_exports(plan, folder)
    collection = json.loads((folder / "plan.geojson").read_text())
    return [(f["properties"], shapely.geometry.shape(f["geometry"])) for f in collection["features"]]


@pytest.mark.parametrize("frame", [FRAME, DATE_LINE, LocalFrame(-77.8, -179.9995)])
def test_every_feature_is_valid_and_stays_on_its_side_of_the_globe(tmp_path, frame):
    found = features(fleet_plan(2, site=full_site(frame), uncovered=1), tmp_path)
    each_uav = dict.fromkeys(("pad", "station", "route", "beam"), 2)
    assert Counter(p["kind"] for p, _ in found) == {"user": 7, "link": 6, "stay inside": 1, "keep out": 1, **each_uav}
    for _, geometry in found:
        assert geometry.is_valid
        for part in shapely.get_parts(geometry):
            west, _, east, _ = part.bounds
            assert -180 <= west <= east <= min(180, west + 0.1)
            assert part.geom_type != "Polygon" or part.exterior.is_ccw
    (zone,) = (geometry for p, geometry in found if p["kind"] == "keep out")
    assert Geod(ellps="WGS84").geometry_area_perimeter(zone)[0] == pytest.approx(70 * 25 - 10 * 5, rel=0.005)


def test_a_link_is_cut_at_the_180th_meridian(tmp_path):
    links = [g for p, g in features(fleet_plan(2, site=full_site(DATE_LINE)), tmp_path) if p["kind"] == "link"]
    assert [len(shapely.get_parts(link)) for link in links] == [2, 2, 2, 1, 1, 1]


def test_a_beam_holds_its_own_users_only(tmp_path):
    found = features(fleet_plan(2), tmp_path)
    for uav, beam in ((p["uav"], g) for p, g in found if p["kind"] == "beam"):
        assert [p["uav"] for p, g in found if p["kind"] == "user" and beam.intersects(g)] == [uav] * 3


def test_a_route_straight_up_is_a_point(tmp_path):
    plan = fleet_plan(1)
    flight = plan.rota[0].flight
    corner = replace(flight.outbound[0], position=flight.station.position)
    pad = replace(corner.position, alt_m=0.0)
    found = features(with_flight(plan, 1, pad=pad, outbound=(corner,), inbound=(corner,)), tmp_path)
    (route,) = (g for p, g in found if p["kind"] == "route")
    assert route.coords[:] == [(round(pad.lon, 7), round(pad.lat, 7))]


def test_ids_come_back_unchanged(tmp_path):
    found = features(renamed(fleet_plan(2), HOSTILE_IDS), tmp_path)
    assert tuple(p["user"] for p, _ in found if p["kind"] == "user") == HOSTILE_IDS


def test_a_plan_with_no_uav_has_only_its_users(tmp_path):
    ((user, _),) = features(fleet_plan(0, uncovered=1), tmp_path)
    assert (user["covered"], user["uav"], user["reason"]) == (False, None, "its view points at the ground")


def test_backhaul_runs_to_the_gateway_and_a_relay_has_no_beam(tmp_path):
    found = features(network_plan(), tmp_path)
    (gateway,) = (g for p, g in found if p["kind"] == "gateway")
    last, line = [(p, g) for p, g in found if p["kind"] == "backhaul"][-1]
    assert (last["uav"], last["uplink_load_mbit_per_s"], line.coords[-1]) == (4, 90, gateway.coords[0])
    assert [(p["uav"], p["channel"]) for p, _ in found if p["kind"] == "beam"] == [(1, 1), (2, 1), (3, 2)]
    assert [p for p, _ in found if p["kind"] == "ceiling"] == [{"kind": "ceiling", "ceiling_m": 45, "above": "ground"}]


def test_a_rota_has_each_pad_pose_and_route_once(tmp_path):
    plan = relief_plan(waves=6)  # the last two sorties repeat the first two
    found = features(plan, tmp_path)
    kinds = Counter(p["kind"] for p, _ in found)
    assert kinds == {"user": 6, "link": 6, "station": 2, "pad": 3, "pose": 4, "beam": 4, "route": 12}
    for sortie in plan.rota:
        own = {p["kind"]: (p, g) for p, g in found if sortie.id in p.get("sorties", ())}
        pad, place = sortie.flight.pad, sortie.flight.station.position
        assert own["pad"][0]["aircraft"] == own["route"][0]["aircraft"] == sortie.aircraft
        assert own["pose"][0]["uav"] == own["route"][0]["uav"] == own["beam"][0]["uav"] == sortie.station
        assert own["pad"][1].coords[0] == pytest.approx((pad.lon, pad.lat), abs=1e-7)
        assert own["route"][1].coords[0] == pytest.approx((pad.lon, pad.lat), abs=1e-7)
        assert own["pose"][0]["alt_m"] == pytest.approx(place.alt_m, abs=0.01)
