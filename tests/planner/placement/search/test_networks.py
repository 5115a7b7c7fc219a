"""Networks are planned whole, pass the judge, and are no larger than an integer program's."""

import dataclasses

import numpy as np
import pytest
import shapely
from scipy.optimize import Bounds, LinearConstraint, milp

from planner import radio
from planner.coverage import judge_links
from planner.network import Uplink
from planner.options import Options
from planner.pipeline import make_plan
from planner.settings import settings_from_tables
from planner.site import Site, Surveyed, Zones
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import OPEN, along, block, hills, place, poses

RADIO = {"rates": [[5, 100], [10, 400], [18, 1000]], "channels": 3, "user_beamwidth_deg": 20, "max_users": 12}


def groups(seed, middles, size=5, spread_m=8.0):
    spots = np.repeat(middles, size, axis=0) + np.random.default_rng(seed).uniform(
        -spread_m, spread_m, (size * len(middles), 2)
    )
    return np.column_stack([spots, np.full(len(spots), 1.5)])


def plan(people, *, gateways=(), site=OPEN, demand=np.nan, weight=1.0, homes=(), pads=(), options=None, **tables):
    """A plan, after checking all that must hold of any."""
    users = dataclasses.replace(make_users(people, weight=weight), demand_mbit_per_s=np.array(demand))
    homes, pads, gateways = (tuple(place(*spot) for spot in spots) for spots in (homes, pads, gateways))
    settings = settings_from_tables({"vehicle": {"endurance_min": np.inf}} | tables)
    made = make_plan(
        Surveyed(site, users, homes, place(0, 0), (), (), pads, gateways), settings, Options(**options or {})
    )
    assert made.faults == () and made.service.served.all() and made.lower_bound <= len(made.stations)
    assert sorted(
        [*(u for station in made.stations for u in station.users), *(u.id for u in made.uncovered)]
    ) == sorted(users.ids)
    assert not made.stations or made.curve[len(made.stations) - 1].users == made.covered
    return made


@pytest.mark.parametrize(("tables", "fleet"), [({"radio": {"max_users": 7}}, 5), ({"radio": {"rates": [[0, 100]]}}, 3)])
def test_the_fleet_and_its_bound_follow_the_users_and_the_airtime(tables, fleet):
    made = plan(groups(1, [(0, 0)], 30), demand=10.0, **tables)
    assert (len(made.stations), made.lower_bound, made.covered) == (fleet, fleet, 30)
    assert all(station.channel is None and station.uplink is None for station in made.stations)


def test_stations_lean_toward_the_gateway_to_save_a_relay():
    made = plan(groups(2, [(530, 0)]), gateways=[(0, 0, 3)])
    assert [len(station.users) for station in made.stations] == [5, 0] and made.lower_bound == 2
    assert [station.uplink for station in made.stations] == [Uplink("uav", 2), Uplink("gateway", 1)]


def test_a_fleet_that_weighs_only_its_nearest_nodes_is_joined_as_well(monkeypatch):
    people, gateways = groups(2, [(x, y) for x in (150, 350, 550) for y in (-100, 100)], 2), [(0, 0, 3)]
    usual = plan(people, gateways=gateways, options={"effort": 0.1})
    monkeypatch.setattr("planner.placement.search.joining._MOST_PAIRS", 0)
    monkeypatch.setattr("planner.placement.search.joining._NEAREST", 2)
    made = plan(people, gateways=gateways, options={"effort": 0.1})
    assert (made.covered, len(made.stations)) == (12, len(usual.stations))


def test_a_heavy_load_takes_shorter_hops_and_then_a_second_way():
    assert len(plan(groups(3, [(480, 0)]), gateways=[(0, 0, 3)], demand=300.0).stations) == 3
    made = plan(groups(3, [(300, 0)], 6), gateways=[(0, 0, 3)], demand=320.0)
    assert made.covered == 6 and sum(station.uplink.kind == "gateway" for station in made.stations) == 2


@pytest.mark.parametrize(
    "site",
    [
        Site(FRAME, buildings=(block(80, -150, 100, 150, 60),)),
        Site(FRAME, terrain=hills(lambda x, y: np.maximum(50 - np.abs(x - 100), 0))),
        Site(FRAME, zones=Zones(outside=shapely.box(150, -60, 300, 60))),
    ],
)
def test_backhaul_finds_a_way_past_what_is_in_the_way(site):
    made = plan(groups(4, [(400, 0)]), gateways=[(0, 0, 3)], site=site)
    assert made.covered == 5 and len(made.stations) <= 3


@pytest.mark.parametrize(
    ("site", "far_m"),
    [
        (Site(FRAME, buildings=(block(130, -150, 150, 150, 150),)), 300),
        (Site(FRAME, zones=Zones(outside=shapely.box(150, -400, 450, 400))), 600),
    ],
)
def test_backhaul_goes_the_long_way_round_what_it_cannot_cross(site, far_m):
    made = plan(groups(4, [(far_m, 0)]), gateways=[(0, 0, 3)], site=site)
    assert made.covered == 5 and len(made.stations) <= 5


@pytest.mark.parametrize(("count", "capacity"), [(4, 20), (12, 65)])
def test_a_far_gateway_takes_what_the_near_one_cannot(count, capacity):
    gateways, backhaul = [(100, 0, 3), (-600, 0, 3)], {"gateway_mbit_per_s": capacity}
    made = plan(groups(11, [(0, 0)], count), gateways=gateways, demand=10.0, backhaul=backhaul)
    assert made.covered == count and len(made.stations) <= 4


def test_no_flight_comes_near_a_gateways_mast_even_from_a_home_at_its_foot():
    made = plan(groups(5, [(6, 0), (90, 0)]), gateways=[(0, 0, 25)], homes=[(0, 0)])
    points = np.vstack([along(sortie.flight) for sortie in made.rota])
    assert np.hypot(np.hypot(*points[:, :2].T), np.maximum(points[:, 2] - 25, 0)).min() >= 5


def test_relays_count_against_the_limit_and_the_heaviest_branch_is_kept():
    people, weight = groups(6, [(-100, 0), (450, 0)]), np.repeat([1.0, 3.0], 5)
    served = [
        sorted(
            int(user[1:])
            for station in plan(people, gateways=[(0, 0, 3)], weight=weight, options={"max_uavs": most}).stations
            for user in station.users
        )
        for most in (1, 2, 3)
    ]
    assert served == [[1, 2, 3, 4, 5], [6, 7, 8, 9, 10], list(range(1, 11))]


def test_uplinks_follow_the_numbering_of_the_pads():
    made = plan(groups(7, [(450, 0)]), gateways=[(0, 0, 3)], pads=[(200, 40), (400, 40)])
    assert [(len(station.users), station.uplink) for station in made.stations] == [
        (0, Uplink("gateway", 1)),
        (5, Uplink("uav", 1)),
    ]


@pytest.mark.parametrize(
    ("others", "covered", "expected"),
    [
        ({"demand": [9000.0, *[1.0] * 9]}, 9, {"demand-over-link"}),
        ({"gateways": [(-900, 0, 3)], "backhaul": {"max_hops": 2}}, 0, {"too-many-hops"}),
        (
            {"gateways": [(-99, 0, 3)], "demand": 10.0, "backhaul": {"gateway_mbit_per_s": 70}},
            7,
            {"gateway-full"},
        ),
        (
            {"gateways": [(-99, 0, 3)], "demand": 200.0, "backhaul": {"gateway_links": 1}},
            8,
            {"too-many-links", "hop-full"},
        ),
        ({"radio": {"channels": 1, "max_users": 6, "rates": [[25, 100]], "side_lobe_db": 3}}, 6, {"interference"}),
        ({"radio": {"max_users": 4}, "options": {"max_uavs": 2}}, 8, {"fleet-limit"}),
    ],
)
def test_a_user_who_cannot_be_served_is_told_what_binds(others, covered, expected):
    made = plan(groups(8, [(0, 0)], 10, 2.0), **others)
    assert made.covered == covered and set(codes(made.uncovered)) <= expected


def test_the_heaviest_users_keep_a_full_gateway():
    weight = np.array([1, 1, 9, 1, 9, 1.0])
    made = plan(
        groups(9, [(0, 0)], 6), weight=weight, gateways=[(-99, 0, 3)], demand=10.0, backhaul={"gateway_mbit_per_s": 20}
    )
    assert made.stations[0].users == ("u3", "u5")


@pytest.mark.parametrize("method", ["paper", "nadir"])
def test_the_grid_methods_give_a_working_network_too(method):
    made = plan(groups(10, [(0, 0), (300, 0)], 14), gateways=[(-99, 0, 3)], radio=RADIO, options={"method": method})
    assert made.covered == 28 and (
        method == "paper" or {station.pose.elevation_deg for station in made.stations} == {-90}
    )


def test_the_same_input_gives_the_same_network():
    one, other = (
        plan(groups(11, [(0, 0), (40, 0)], 15), gateways=[(-300, 0, 3)], radio=RADIO, demand=60.0) for _ in "ab"
    )
    assert (one.stations, one.rota) == (other.stations, other.rota) and one.covered == 30


def optimum_on_a_grid(made, gateway, middles):
    """The fewest stations among beams on a grid, with airtime, the limit on users and a flow to the gateway."""
    users, settings, count = made.users, made.settings, len(made.users)
    around = [(x + dx, y + dy) for x, y in middles for dx, dy in ((-35, 0), (35, 0), (0, -35), (0, 35))]
    points = np.array([(x, y, 25.0) for x, y in (*around, *((x, 70) for x in range(100, 451, 50)))])
    aims = [(azimuth, -34) for azimuth in (0, 90, 180, 270)]
    beams = []
    for n, point in enumerate(points):
        for aim in aims:
            links = judge_links(poses(point, *aim), np.arange(count), users, OPEN, settings)
            rate = radio.rate_mbit_per_s(settings.radio, links.snr_margin_db + settings.radio.min_snr_db)
            beams += [(n, np.where(links.covered, rate, 0))] if links.covered.any() else []
    ends = np.vstack([points, gateway])
    hops = [
        (i, j) for i in range(len(points)) for j in range(len(ends)) if 0 < np.linalg.norm(ends[i] - ends[j]) <= 246
    ]
    shares = [(b, u) for b, (_, rate) in enumerate(beams) for u in np.flatnonzero(rate)]
    names = [*(("uav", n) for n in range(len(points))), *(("beam", b) for b in range(len(beams)))]
    names += [*(("share", *share) for share in shares), *(("flow", *hop) for hop in hops)]
    column, rows = {name: k for k, name in enumerate(names)}, []

    def rule(terms, low, high):
        row = np.zeros(len(names))
        for name, value in terms:
            row[column[name]] += value
        rows.append(LinearConstraint(row, low, high))

    for user in range(count):
        rule([(("share", b, u), 1) for b, u in shares if u == user], 1, 1)
    for beam, (_, rate) in enumerate(beams):
        own = [u for b, u in shares if b == beam]
        rule([(("beam", beam), -settings.radio.max_users), *((("share", beam, u), 1) for u in own)], -np.inf, 0)
        rule(
            [(("beam", beam), -1), *((("share", beam, u), users.demand_mbit_per_s[u] / rate[u]) for u in own)],
            -np.inf,
            0,
        )
    for n in range(len(points)):
        here = [(("beam", b), 1) for b, (point, _) in enumerate(beams) if point == n]
        out, into = ([(("flow", *hop), sign) for hop in hops if hop[end] == n] for end, sign in ((0, -1), (1, 1)))
        rule([*here, (("uav", n), -1)], -np.inf, 0)
        rule([*here, *out, *into], 0, 0)
        rule([*out, (("uav", n), 8)], 0, np.inf)
    is_flow = np.array([name[0] == "flow" for name in names])
    cost = np.array([name[0] == "uav" for name in names], dtype=float)
    return round(milp(cost, constraints=rows, integrality=~is_flow, bounds=Bounds(0, np.where(is_flow, 8, 1))).fun)


@pytest.mark.parametrize("seed", range(3))
def test_the_search_is_no_worse_than_an_integer_program_and_the_bound_is_under_it(seed):
    middles = [(60 + 65 * seed, 0), (490, 30)]
    people = groups(seed, middles, 4, 5.0)
    demand = np.random.default_rng(seed).choice([100.0, 200.0, 400.0], len(people))
    tables = {"radio": {"rates": [[5, 600], [18, 900]], "max_users": 3}, "backhaul": {"reach": [[250, 1e5]]}}
    made = plan(people, gateways=[(-50, 0, 3)], demand=demand, **tables)
    assert made.covered == len(people) and made.lower_bound <= len(made.stations) <= optimum_on_a_grid(
        made, (-50, 0, 3), middles
    )


@pytest.mark.parametrize("channels", [1, np.inf])
@pytest.mark.parametrize(("min_height_m", "expected"), [(10, []), (60, ["slow-link"])])
def test_a_link_that_is_too_slow_by_itself_is_not_put_down_to_interference(channels, min_height_m, expected):
    rates = {"rates": [[5, 100], [22, 1000]], "channels": channels}
    made = plan(groups(1, [(0, 0)], 1), demand=800.0, radio=rates, airspace={"min_height_m": min_height_m})
    assert [user.code for user in made.uncovered] == expected
