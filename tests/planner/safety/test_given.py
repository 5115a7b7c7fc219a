"""The rules for a user's own stations, each just inside and just outside its limit."""

from dataclasses import replace

import pytest
import shapely

from planner.flight import Pose
from planner.plan import Station
from planner.safety import judge_given
from planner.site import Building, Ceiling, Site, Zones
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import DEFAULTS, place

USERS = make_users([[0, 0, 1.5]])
SITE = Site(
    FRAME,
    buildings=(
        Building(shapely.box(100, -10, 120, 10), 0, 30),
        Building(shapely.box(-51, -1, -49, 1), 0, 40, slender=True),
    ),
    zones=Zones(outside=shapely.box(200, -10, 220, 10), ceilings=(Ceiling(shapely.box(300, -10, 320, 10), 40, True),)),
)


def station(x, y, z, *, number=1, pitch=-45, **others):
    return Station(number, Pose(place(x, y, z), 0, pitch), (), **{"name": "north"} | others)


def judged(*stations, **options):
    return judge_given(stations, USERS, SITE, DEFAULTS, **options)


@pytest.mark.parametrize(
    ("code", "inside", "outside"),
    [
        ("station-too-low", station(50, 0, 10), station(50, 0, 9.9)),
        ("station-too-high", station(50, 0, 120), station(50, 0, 120.1)),
        ("station-near-user", station(0, 0, 11.5), station(0, 0, 11.4)),
        ("station-near-building", station(95, 0, 20), station(95.1, 0, 20)),
        ("station-in-building", station(110, 0, 35), station(110, 0, 29)),
        ("station-near-zone", station(198, 0, 20), station(198.1, 0, 20)),
        ("station-in-zone", station(210, 12, 20), station(210, 0, 20)),
        ("station-over-ceiling", station(310, 0, 38), station(310, 0, 38.1)),
        ("station-pitch", station(50, 0, 20, pitch=20), station(50, 0, 20, pitch=21)),
        ("mast-in-building", station(110, 0, 30, mast=True), station(110, 0, 29.9, mast=True)),
        ("mast-in-ground", station(50, 0, 0, mast=True), station(50, 0, -0.1, mast=True)),
    ],
)
def test_a_fault_begins_at_its_limit(code, inside, outside):
    assert judged(inside) == []
    (fault,) = judged(outside)
    assert (fault.code, fault.subject.kind, fault.subject.ids) == (code, "station", (1,))
    assert fault.place == outside.pose.position and fault.remedy and "north" in fault


@pytest.mark.parametrize(("above_m", "baro_m", "count"), [(8, 0, 0), (7.9, 0, 1), (10, 1, 0), (9.9, 1, 1)])
def test_two_stations_keep_apart(above_m, baro_m, count):
    faults = judged(station(50, 0, 20), station(50, 0, 20 + above_m, number=2, name=""), baro_m=baro_m)
    assert [(fault.code, fault.subject.ids) for fault in faults] == [("separation", (1, 2))] * count


@pytest.mark.parametrize(("east_m", "faults"), [(55.3, []), (55.2, ["station-near-building"])])
def test_a_mast_is_an_obstacle(east_m, faults):
    assert codes(judged(station(east_m, 0, 15), station(50, 0, 20, number=2, mast=True))) == faults
    assert codes(judged(station(east_m, 0, 15), gateways=[place(50, 0, 20)])) == faults


@pytest.mark.parametrize("where", [(1, 0, 3), (210, 0, 150), (-50, 0, 20)])
def test_a_mast_need_not_keep_the_rules_for_hovering(where):
    mast = station(*where, pitch=60, mast=True)
    assert judged(mast, replace(mast, id=2)) == []


def test_every_rule_is_named_at_once():
    faults = judged(station(0, 0, 5, pitch=30), station(210, 0, 130, number=2))
    assert {(fault.subject.ids[0], fault.code) for fault in faults} == {
        *((1, code) for code in ("station-too-low", "station-near-user", "station-pitch")),
        *((2, code) for code in ("station-too-high", "station-in-zone")),
    }
