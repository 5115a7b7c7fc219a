"""Each rule of "served", just inside and just outside its limit, on networks small enough to work out by hand."""

import dataclasses
import math
from collections import namedtuple

import numpy as np
import pytest
import shapely

from planner import radio
from planner.findings import about
from planner.network import Uplink, judge_network
from planner.settings import Settings, settings_from_tables
from planner.site import Building, Site
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import OPEN, block, hills, place, poses
from tests.planner.told import figures, of, spot

Part = namedtuple("Part", "id users channel uplink", defaults=(None, None))
GATEWAY, RELAY = Uplink("gateway", 1), Uplink("uav", 1)
FIRST, SECOND = about("station", 1), about("station", 2)
FREE = {"atmosphere": False}


def free_snr_db(distance_m):
    return 27 - 0.0103 + 10 - 20 * math.log10(4 * math.pi * distance_m / (299_792_458 / 60e9)) + 84


def judge(at, roles, people, *, site=OPEN, gateways=(), demand=np.nan, view=90.0, measured=False, **tables):
    """`at` has a map point, an azimuth and an elevation for each station."""
    users = dataclasses.replace(make_users(people, half_angle=view), demand_mbit_per_s=np.array(demand))
    rows = np.vstack([poses(row[:3], *row[3:]) for row in at])
    antennas = [place(*gateway) for gateway in gateways]
    return judge_network(rows, roles, antennas, users, site, settings_from_tables(tables), measured=measured)


def alone(count=1, **others):
    people = [(0, 0, 1.5)] * count
    return judge([(0, 0, 41.5, 0, -90)], [Part(1, tuple(f"u{n + 1}" for n in range(count)))], people, **others)


def test_with_no_table_the_rate_is_the_formulas_at_the_far_side_of_the_drift():
    service = alone(radio=FREE | {"margin_db": 2})
    sinr_db = free_snr_db(42) - 2
    assert service.sinr_db[0] == pytest.approx(sinr_db, abs=0.001)
    assert service.rate_mbit_per_s[0] == pytest.approx(600 * math.log2(1 + 10 ** (sinr_db / 10)), rel=1e-4)
    assert radio.rate_mbit_per_s(Settings().radio, [-10.01, -10, 30, 40]).round().tolist() == [0, 83, 5980, 5980]


@pytest.mark.parametrize(("past", "served"), [(-0.01, True), (0.01, False)])
def test_the_margin_and_the_lowest_rate_bind(past, served):
    assert alone(radio=FREE | {"margin_db": free_snr_db(42) - 15 + past}).served[0] == served
    service = alone(radio=FREE | {"rates": [[free_snr_db(42) + past, 100]]})
    assert service.served[0] == served and bool(service.faults) != served
    assert (radio.range_m(service.settings.radio) > 42) == served


@pytest.mark.parametrize(("demand", "served"), [(50, True), (50.01, False)])
def test_the_airtime_may_be_full_and_no_more(demand, served):
    service = alone(2, demand=[np.nan, demand], users={"demand_mbit_per_s": 50}, radio={"rates": [[0, 100]]})
    assert service.served.tolist() == [served] * 2
    faults = [(fault.code, fault.subject, figures(fault)) for fault in service.faults]
    assert faults == ([] if served else [("airtime", FIRST, {1, 101})])
    assert service.why_not(0) is None if served else service.why_not(0).code == "airtime"
    assert service.common_rate == (50, "the airtime of station 1")


@pytest.mark.parametrize(("count", "served"), [(3, True), (4, False)])
def test_the_limit_on_users(count, served):
    service = alone(count, radio={"max_users": 3})
    assert (service.served.all(), codes(service.faults)) == (served, [] if served else ["too-many-users"])


def two(rival, channel=1, rival_users=("u2",), **others):
    """The rival is given as a row of `at`. Its own user is far away, and does not matter."""
    others["radio"] = FREE | {"channels": 2} | others.get("radio", {})
    roles = [Part(1, ("u1",), 1), Part(2, rival_users, channel)]
    return judge([(0, 0, 41.5, 0, -90), rival], roles, [(0, 0, 1.5), (900, 0, 1.5)], **others)


RIVAL = (30, 0, 41.5, 270, -30)
SWING_DEG, OWN_SWING_DEG = math.degrees(math.asin(2 / 50)), math.degrees(math.asin(2 / 40))
APART_DEG = math.degrees(math.atan2(30, 40))
RIVAL_DB = free_snr_db(48) + 3 - 12 * ((90 - APART_DEG - 30 - SWING_DEG - 3) / 45) ** 2


@pytest.mark.parametrize(
    ("others", "level_db"),
    [
        ({}, RIVAL_DB),
        ({"radio": {"atmosphere": True, "rain_mm_per_h": 50, "min_snr_db": 0}}, RIVAL_DB),
        ({"radio": {"side_lobe_db": 1}}, free_snr_db(48) + 2),
        ({"radio": {"user_beamwidth_deg": 40}}, RIVAL_DB - 12 * ((APART_DEG - SWING_DEG - OWN_SWING_DEG) / 40) ** 2),
        ({"radio": {"user_beamwidth_deg": 5}}, RIVAL_DB - 20),
        ({"view": APART_DEG - SWING_DEG + 0.01}, RIVAL_DB),
        ({"view": APART_DEG - SWING_DEG - 0.01, "radio": {"blocked_loss_db": 7}}, RIVAL_DB - 7),
        ({"site": Site(FRAME, buildings=(block(10, -9, 20, 9, 30),))}, RIVAL_DB - 20),
        ({"site": Site(FRAME, buildings=(block(10, -0.3, 20, 9, 30),))}, RIVAL_DB),
        ({"site": Site(FRAME, buildings=(block(10, -9, 20, 9, 15.3),))}, RIVAL_DB),
        ({"site": Site(FRAME, terrain=hills(lambda x, y: np.where((x == 10) | (x == 20), 30, 0)))}, RIVAL_DB - 20),
        ({"radio": {"beamwidth_deg": 180, "side_lobe_db": 0}}, free_snr_db(48) + 3),
        ({"measured": True}, free_snr_db(50) + 3 - 12 * ((90 - APART_DEG - 30) / 45) ** 2),
    ],
)
def test_an_interferers_level(others, level_db):
    service = two(RIVAL, **others)
    assert service.interference.worst[0] == 1
    assert service.interference.worst_db[0] == pytest.approx(level_db, abs=0.01)
    signal_db = service.links.snr_margin_db[0] + service.settings.radio.min_snr_db
    assert service.sinr_db[0] == pytest.approx(signal_db - 10 * math.log10(1 + 10 ** (level_db / 10)), abs=0.01)


def test_only_a_far_interferer_is_credited_with_the_airs_absorption():
    near_m = 2 * radio.range_m(Settings().radio)
    level_db = two((0, 0, 1003.5 + near_m, 0, -90), radio={"atmosphere": True}).interference.worst_db[0]
    assert level_db == pytest.approx(free_snr_db(1000 + near_m) + 3 - 14.8, abs=0.1)


def test_another_channel_a_relay_and_a_station_that_is_away_trouble_nobody():
    for service in (two(RIVAL, channel=2), two(RIVAL, rival_users=()), two((np.nan,) * 5)):
        assert (service.interference.total[0], service.served[0]) == (0, True)
    assert two((*RIVAL[:3], np.nan, np.nan)).interference.worst_db[0] == pytest.approx(free_snr_db(48) + 3, abs=0.01)


def test_a_clash_names_the_interferer_and_a_channel_must_exist():
    fault = two(RIVAL, radio={"rates": [[9, 100]]}).faults[0]
    assert (fault.code, fault.subject) == ("no-rate", about("user", "u1"))
    assert spot(fault) == pytest.approx([0, 0, 1.5], abs=0.01) and "station 2" in fault and "channel 1" in fault
    for channel in (None, 0, 3):
        assert [fault.subject for fault in of("no-channel", two(RIVAL, channel=channel).faults)] == [SECOND]


def chain(first_m=200.0, second_m=200.0, demand=10.0, uplinks=(GATEWAY, RELAY), **others):
    """A gateway 20 m up, a relay, and a station with two users, on one level line."""
    x = first_m + second_m
    roles = [Part(1, (), None, uplinks[0]), Part(2, ("u1", "u2"), None, uplinks[1])]
    at = [(first_m, 0, 20, 0, 0), (x, 0, 20, 0, -90)]
    return judge(at, roles, [(x, 0, 1.5)] * 2, gateways=[(0, 0, 20)], demand=demand / 2, **others)


def wall(x, roof_m):
    return Site(FRAME, buildings=(Building(shapely.box(x, -9, x + 0.1, 9), 0, roof_m),))


BACKHAUL_FAULTS = [
    ("hop-too-long", FIRST, {250}, lambda past: {"first_m": 248 + past}),
    ("hop-too-long", SECOND, {250}, lambda past: {"second_m": 246 + past}),
    ("hop-too-long", SECOND, {250}, lambda past: {"second_m": 250 + past, "measured": True}),
    ("hop-full", FIRST, {1000}, lambda past: {"second_m": 99, "demand": 1000 + past}),
    ("hop-full", FIRST, {1200, 150}, lambda past: {"first_m": 148 + past, "second_m": 99, "demand": 1200}),
    ("gateway-full", GATEWAY.subject, {10}, lambda past: {"backhaul": {"gateway_mbit_per_s": 10 - past}}),
    ("too-many-hops", SECOND, {2}, lambda past: {"backhaul": {"max_hops": 2 - (past > 0)}}),
    ("too-many-links", FIRST, {2}, lambda past: {"backhaul": {"max_links": 2 - (past > 0)}}),
    (
        "too-many-links",
        GATEWAY.subject,
        {2},
        lambda past: {
            "first_m": 99,
            "second_m": 99,
            "uplinks": (GATEWAY, GATEWAY),
            "backhaul": {"gateway_links": 2 - (past > 0)},
        },
    ),
    ("hop-blocked", FIRST, set(), lambda past: {"site": wall(100, 20 - 1 - 0.302 + past)}),
    ("hop-blocked", SECOND, set(), lambda past: {"site": wall(300, 20 - 2 - 0.304 + past)}),
    ("hop-blocked", SECOND, set(), lambda past: {"site": wall(250, 20 - 3 - 0.264 + past)}),
    ("hop-blocked", SECOND, set(), lambda past: {"site": wall(350, 20 - 3 - 0.264 + past)}),
    (
        "hop-blocked",
        FIRST,
        set(),
        lambda past: {
            "site": wall(100, 20 - 1 - 0.955 + past),
            "backhaul": {"frequency_ghz": 6},
        },
    ),
]


@pytest.mark.parametrize(("code", "subject", "values", "case"), BACKHAUL_FAULTS)
def test_a_backhaul_rule_at_its_limit(code, subject, values, case):
    inside, outside = (chain(**case(past)) for past in (-0.02, 0.02))
    assert inside.served.all() and not inside.faults
    assert not outside.served.any() and outside.why_not(0).code == "cut-off"
    (fault,) = outside.faults
    assert (fault.code, fault.subject) == (code, subject) and values <= figures(fault)
    if code.startswith("hop-"):
        assert str(GATEWAY if subject == FIRST else RELAY) in fault, "the hop's far end"


@pytest.mark.parametrize("first", [None, Uplink("uav", 2), Uplink("uav", 1), Uplink("uav", 9), Uplink("gateway", 2)])
def test_uplinks_that_end_or_run_in_a_circle_serve_nobody(first):
    service = chain(uplinks=(first, Uplink("uav", 1)))
    assert not service.served.any() and SECOND in [fault.subject for fault in of("no-gateway", service.faults)]


def test_a_relay_that_is_away_cuts_off_those_behind_it():
    roles = [Part(1, (), None, GATEWAY), Part(2, ("u1",), None, Uplink("uav", 1))]
    service = judge([(np.nan,) * 5, (99, 0, 20, 0, -90)], roles, [(99, 0, 1.5)], gateways=[(0, 0, 3)])
    assert not service.served[0] and codes(service.faults) == ["hop-end-unknown"] * 2


def test_the_rate_that_all_can_have_names_its_bottleneck():
    assert chain(first_m=99).common_rate == (500, "the uplink of station 2")
    assert chain(backhaul={"gateway_mbit_per_s": 50}).common_rate == (25, "gateway 1")
    assert chain().backhaul.hops.tolist() == [1, 2] and chain().backhaul.load_mbit_per_s.tolist() == [10, 10, 10]


def test_a_link_or_a_gateway_may_be_exactly_full():
    assert chain(demand=1000.0, backhaul={"gateway_mbit_per_s": 1000}).served.all()


def test_the_slowest_rate_serves_and_takes_its_airtime():
    slow = {"rates": [[0, 0.5]]}
    assert alone(demand=0.5, radio=slow).served[0] and alone(demand=0.5, radio=slow).why_not(0) is None
    assert not alone(demand=0.6, radio=slow).served[0]


def test_an_interferer_dead_ahead_and_very_near_has_its_whole_gain():
    assert two((0, 0, 4, 0, -90)).interference.worst_db[0] == pytest.approx(free_snr_db(1) + 3, abs=0.001)
    aimed = two((0, 0, 60, 0, -90), radio={"beamwidth_deg": 8, "user_beamwidth_deg": 4})
    assert aimed.interference.worst_db[0] == pytest.approx(free_snr_db(56.5) + 3, abs=0.001)


def test_a_faint_interferer_is_hidden_too_down_to_20_db_under_the_noise():
    site = Site(FRAME, buildings=(block(10, -9, 20, 9, 30),))
    for distance_m, loss_db in ((5000, 20), (8000, 0)):
        level_db = two((distance_m, 0, 41.5, 270, 0), site=site).interference.worst_db[0]
        assert level_db == pytest.approx(free_snr_db(distance_m) + 3 - loss_db, abs=0.01)


def test_an_interferer_that_can_drift_past_a_user_may_face_it_from_any_side():
    assert two((0, 0, 3, 0, 90)).interference.worst_db[0] == pytest.approx(free_snr_db(1) + 3, abs=0.001)


def test_a_station_whose_aim_is_not_known_says_so():
    service = judge([(0, 0, 41.5, np.nan, np.nan)], [Part(1, ("u1",))], [(0, 0, 1.5)])
    assert service.why_not(0).code == "aim-unknown"
