"""What users may rely on from the search, in whole plans: more never serves less, pins hold, and it can be stopped."""

import threading
from dataclasses import replace

import numpy as np
import pytest
import shapely

from planner.flight import GivenStation
from planner.options import Options
from planner.pipeline import make_plan
from planner.settings import settings_from_tables
from planner.site import Site, Surveyed, Zones
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import OPEN, place

NETWORK = {"radio": {"max_users": 4, "channels": 2, "user_beamwidth_deg": 20}}


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr("planner.routing.lanes.search._MOST_SHORTENINGS", 0)


def scattered(seed, groups=4, size=3):
    rng = np.random.default_rng(seed)
    spots = np.repeat(rng.uniform([-250, 60], [250, 400], (groups, 2)), size, axis=0)
    spots += rng.uniform(-15, 15, spots.shape)
    return make_users(np.column_stack([spots, np.full(len(spots), 1.5)]), weight=rng.integers(1, 10, len(spots)))


def plan(users, tables=None, *, site=OPEN, pads=(), gateways=(), stations=(), hooks=None, **options):
    homes = () if pads else (place(0, 0),)
    pads, gateways = (tuple(place(*spot) for spot in spots) for spots in (pads, gateways))
    surveyed = Surveyed(site, users, homes, place(0, 0), (), (), pads, gateways, stations=tuple(stations))
    made = make_plan(surveyed, settings_from_tables(tables or {}), Options(**options), **hooks or {})
    assert made.faults == ()
    return made


def weight_of(made):
    return made.users.weight[made.served].sum()


def poses_of(made):
    return [station.pose for station in made.stations]


@pytest.mark.parametrize("seed", range(2))
def test_more_aircraft_or_pads_never_serve_less_and_fewer_rules_hardly_do(seed):
    users, given = scattered(seed), {"gateways": [(40, 0, 5)]}
    weights = [weight_of(plan(users, NETWORK, max_uavs=most, **given)) for most in (1, 2, 3)]
    assert 0 < weights[0] <= weights[1] <= weights[2] and weights[0] < weights[2]
    on_pads = [weight_of(plan(users, NETWORK, pads=[(-20 * n, 0) for n in range(most)], **given)) for most in (2, 3)]
    assert on_pads == weights[1:]
    zoned = Site(FRAME, zones=Zones(outside=shapely.box(-60, 100, 90, 220)))
    assert weights[1] >= 0.98 * weight_of(plan(users, NETWORK, site=zoned, max_uavs=2, **given))
    assert weight_of(plan(users, max_uavs=2)) >= 0.98 * weights[1]


@pytest.mark.parametrize(
    ("far_m", "far_pads", "others", "weight"),
    [
        (8000, 1, {}, 41),
        (8000, 1, {"method": "paper"}, 41),
        (
            900,
            1,
            {
                "site": Site(
                    FRAME,
                    zones=Zones(inside=shapely.box(-300, -200, 1700, 300), outside=shapely.box(500, -300, 600, 400)),
                )
            },
            41,
        ),
        (8000, 2, {"tables": {"mission": {"relief": True, "service_min": 30}}}, 31),
    ],
    ids=["far", "paper", "cut off", "relief"],
)
def test_each_launch_site_fills_only_as_many_stations_as_it_has_pads_for(far_m, far_pads, others, weight):
    near, far = [[-100, 0], [100, 130], [200, -50]], [[far_m + 200 * n, 0] for n in range(4)]
    users = make_users([[*spot, 1.5] for spot in near + far], weight=[10] * 3 + [11] * 4)
    pads = [(20 * n, 60) for n in range(3)] + [(far_m + 20 * n, 60) for n in range(far_pads)]
    made = plan(users, pads=pads, **others)
    assert weight_of(made) == weight and set(codes(made.uncovered)) == {"fleet-limit"}


def test_with_relief_more_aircraft_never_serve_less():
    tables = {"mission": {"relief": True, "service_min": 30}}
    plans = [plan(scattered(3, 3, 2), tables, max_uavs=most) for most in (2, 3)]
    assert 0 < weight_of(plans[0]) < weight_of(plans[1]) and [len(each.fleet) for each in plans] == [2, 3]


def test_a_detour_that_outlasts_the_battery_costs_only_those_beyond_it():
    users = make_users([[0, 330, 1.5], [420, 0, 1.5], [-420, 0, 1.5]], weight=[5, 1, 1])
    site = Site(FRAME, zones=Zones(outside=shapely.box(-700, 100, 700, 150)))
    made = plan(users, {"mission": {"service_min": 18}}, site=site)
    assert [(user.id, user.code) for user in made.uncovered] == [("u1", "battery-reach")]


def test_a_required_user_whom_nothing_can_serve_is_named_with_the_reason():
    users = replace(make_users([[0, 100, 1.5], [9000, 0, 1.5]]), required=np.array([False, True]))
    made = plan(users, max_uavs=2)
    assert [(user.id, user.code) for user in made.required_unserved] == [("u2", "battery-reach")]


def given(east, north, height, *aim, mast=False):
    return GivenStation(f"at {east}", place(east, north, height), *aim or (None, None), mast)


def test_given_stations_are_aimed_and_stay_and_others_are_added_only_where_needed():
    users = make_users([[0, 130, 1.5], [3, 132, 1.5], [200, 60, 1.5], [-250, 100, 1.5]])
    pins = [given(0, 100, 30), given(230, 60, 9, mast=True)]
    made = plan(users, stations=pins)
    assert [(each.name, each.users) for each in made.stations] == [
        ("at 0", ("u1", "u2")),
        ("", ("u4",)),
        ("at 230", ("u3",)),
    ]
    assert [made.stations[n].pose.position for n in (0, 2)] == [pin.position for pin in pins] and len(made.fleet) == 2
    alone = plan(users, stations=pins, method="given")
    assert (len(alone.stations), codes(alone.uncovered)) == (2, ["out-of-range"])
    assert plan(users, stations=pins, max_uavs=1).covered == 3


@pytest.mark.parametrize(("azimuth_deg", "served"), [(0.0, ("u1",)), (180.0, ("u2",)), (90.0, ())])
def test_a_given_aim_is_kept(azimuth_deg, served):
    users, pin = make_users([[0, 130, 1.5], [0, 70, 1.5]], weight=[1, 9]), given(0, 100, 30, azimuth_deg, -44.0)
    made = plan(users, stations=[pin], method="given")
    (station,) = made.stations
    assert set(codes(made.uncovered)) == {"outside-beam"}
    assert (station.users, station.pose.azimuth_deg, station.pose.elevation_deg) == (served, azimuth_deg, -44)


def test_a_mast_relays_and_a_pinned_station_with_no_user_is_still_linked():
    pins = [given(-150, 50, 25), given(200, 0, 15, mast=True)]
    made = plan(make_users([440, 0, 1.5]), gateways=[(-30, -30, 5)], stations=pins)
    assert [(each.name, each.users, str(each.uplink)) for each in made.stations] == [
        ("at -150", (), "gateway 1"),
        ("", ("u1",), "station 3"),
        ("at 200", (), "gateway 1"),
    ]


def test_a_relay_for_a_pinned_station_comes_before_a_user_as_the_plan_is_unfit_without_it():
    users = make_users([[-100, 60, 1.5], [60, -130, 1.5]], weight=[1, 2])
    made = plan(users, gateways=[(-30, -30, 5)], stations=[given(200, 300, 30)], max_uavs=3)
    assert [(each.name, each.users) for each in made.stations] == [("at 200", ()), ("", ("u2",)), ("", ())]


def test_a_station_links_straight_to_the_gateway_where_it_can():
    users = make_users([[x, 130, 1.5] for x in (0, 70, 140)])
    made = plan(users, gateways=[(-30, -30, 5)], stations=[given(x, 100, 30) for x in (0, 70, 140)], method="given")
    assert made.covered == 3 and {station.uplink.kind for station in made.stations} == {"gateway"}


def test_a_pinned_station_with_no_route_does_not_cost_the_others_their_rota():
    site, pins = (
        Site(FRAME, zones=Zones(outside=shapely.box(180, 80, 220, 120))),
        (given(200, 100, 30), given(0, 100, 30)),
    )
    surveyed = Surveyed(site, make_users([0, 130, 1.5]), (place(0, 0),), place(0, 0), (), (), stations=pins)
    made = make_plan(surveyed, settings_from_tables({"mission": {"relief": True, "service_min": 30}}), Options("given"))
    assert [each.name for each in made.unrouted] == ["at 200"] and len(made.rota) > 1 and made.covered == 1
    assert made.faults and {fault.subject.ids for fault in made.faults} == {(made.unrouted[0].id,)}


def test_a_pinned_station_is_relieved_at_a_second_pose():
    pin = given(0, 100, 30)
    made = plan(make_users([0, 130, 1.5]), {"mission": {"relief": True, "service_min": 30}}, stations=[pin])
    assert made.covered == 1 and made.rota[0].flight.station.position == pin.position
    assert len({sortie.flight.station for sortie in made.rota}) == 2


@pytest.mark.parametrize("most", [None, 2])
def test_each_better_plan_is_offered_and_the_result_is_the_same_without(most):
    users, drafts = scattered(1), []
    made = plan(users, NETWORK, max_uavs=most, hooks={"on_plan": drafts.append})
    weights = [weight_of(draft) for draft in drafts]
    assert drafts and not any(draft.faults for draft in drafts)
    assert weights == sorted(weights) and weights[-1] <= weight_of(made)
    assert made.id == plan(users, NETWORK, max_uavs=most).id


@pytest.mark.parametrize("most", [None, 3])
def test_a_search_that_is_cancelled_returns_the_plan_in_hand_or_fills_a_small_fleet_up(most):
    cancel, drafts = threading.Event(), []

    def take(draft):
        drafts.append(draft)
        cancel.set()

    made = plan(scattered(1), NETWORK, max_uavs=most, hooks={"on_plan": take, "cancel": cancel})
    assert len(drafts) == 1 and "cut-short" in codes(made.warnings)
    if most:
        assert (len(drafts[0].fleet), len(made.fleet)) == (1, 3) and set(codes(drafts[0].uncovered)) == {"unfinished"}
    else:
        assert made.id == drafts[0].id


@pytest.mark.parametrize("seed", range(3))
def test_a_search_with_no_time_still_serves_the_heaviest(seed):
    users = scattered(seed, 5)
    users = replace(users, weight=np.where(np.arange(len(users)) >= 12, 100, users.weight))
    made = plan(users, NETWORK, max_uavs=3, gateways=[(40, 0, 5)], time_limit_s=1e-9)
    assert made.served[12:].all() and "cut-short" in codes(made.warnings)


@pytest.mark.parametrize(
    ("tables", "given"),
    [
        ({}, {}),
        (NETWORK, {"gateways": [(40, 0, 5)], "max_uavs": 9}),
        ({"mission": {"relief": True, "service_min": 30}}, {}),
    ],
    ids=["plain", "network", "relief"],
)
def test_a_search_from_an_earlier_plan_moves_no_station_that_can_stay(tables, given):
    points = [[-90, 150, 1.5], [-80, 160, 1.5], [100, 120, 1.5], [110, 125, 1.5]]
    first = plan(make_users(points), tables, **given)
    again = plan(make_users(points), tables, seed=9, hooks={"start": first}, **given)
    assert poses_of(again) == poses_of(first)
    larger = plan(make_users([*points, [200, -60, 1.5]]), tables, hooks={"start": first}, **given)
    assert larger.covered == 5 and poses_of(larger)[:2] == poses_of(first)
    assert poses_of(plan(make_users(points[:2]), tables, hooks={"start": first}, **given))[0] in poses_of(first)


def test_a_full_fleet_moves_a_station_only_for_a_heavier_newcomer():
    points = [[-90, 150, 1.5], [100, 120, 1.5], [300, -60, 1.5]]
    first = plan(make_users(points[:2], weight=[9, 2]), max_uavs=2)
    for weight, kept in ((2, 2), (3, 1)):
        made = plan(make_users(points, weight=[9, 2, weight]), max_uavs=2, hooks={"start": first})
        assert len(set(poses_of(made)) & set(poses_of(first))) == kept and weight_of(made) == 9 + weight
