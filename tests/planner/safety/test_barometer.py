"""Each rule that the barometer's error counts in, just inside and just outside its limit.

The flights cruise 100 m above their pad or 100 m below it, where 7% is 5 m more than the position error.
"""

import numpy as np
import pytest
import shapely

from planner.safety import judge_fleet
from planner.site import Building, Ceiling, Site, Zones
from tests.builders import FRAME, codes, make_users
from tests.planner.routing.scenes import FAR_USER, flight_through, hills, numbered, with_settings
from tests.planner.told import figures, of

BARO_M, PAD_M = 5.0, 500.0


def judge(
    above_pad_m, *, over_m=60.0, hill=None, roof=None, ceiling=None, user=None, other=None, pad_m=PAD_M, **settings
):
    """A level leg from x = 0 to a station at 200, `over_m` above a plain. Each thing is an x and a rise from it."""
    alt_m = pad_m + above_pad_m

    def ground_m(x, _):
        plain_m = np.where(x < -150, pad_m, min(alt_m, pad_m + 200) - over_m)
        return np.where(abs(x - hill[0]) <= 20, alt_m + hill[1], plain_m) if hill else plain_m

    def patch(x):
        return shapely.box(x - 9, -9, x + 9, 9)

    site = Site(
        FRAME,
        terrain=hills(ground_m),
        buildings=(Building(patch(roof[0]), 0, alt_m + roof[1]),) if roof else (),
        zones=Zones(ceilings=(Ceiling(patch(ceiling[0]), alt_m + ceiling[1], False),) if ceiling else ()),
    )
    top_m = max(alt_m, pad_m + 20)
    out = [(-200, 0, top_m), (-100, 0, top_m), (0, 0, alt_m)]
    flights = {1: flight_through(out, (200, 0, alt_m), pad_alt_m=pad_m)}
    if other is not None:
        flights[2] = flight_through([(200, 300, alt_m + other)], (200, 0, alt_m + other), pad_alt_m=alt_m + other - 20)
    users = make_users([(user[0], 0, alt_m + user[1])] if user else FAR_USER)
    return judge_fleet(numbered(flights), users, site, with_settings(**{"max_height_m": 400, **settings}))


RULES = [
    ("near-ground", 5, lambda gap: {"hill": (100, -gap)}),
    ("into-ground", 0, lambda gap: {"hill": (100, -gap)}),
    ("near-building", 5, lambda gap: {"roof": (100, -gap)}),
    ("into-building", 0, lambda gap: {"roof": (100, -gap)}),
    ("near-ceiling", 2, lambda gap: {"ceiling": (100, gap)}),
    ("over-ceiling", 0, lambda gap: {"ceiling": (200, gap)}),
    ("near-user", 4, lambda gap: {"user": (100, -gap)}),
    ("near-user", 4, lambda gap: {"user": (100, gap)}),
    ("passes-users", 10, lambda gap: {"user": (100, -gap)}),
    ("station-near-ground", 5, lambda gap: {"hill": (200, -gap), "min_height_m": 2}),
    ("station-near-building", 5, lambda gap: {"roof": (200, -gap)}),
    ("station-in-building", 0, lambda gap: {"roof": (200, -gap)}),
    ("station-in-ground", 0, lambda gap: {"hill": (200, -gap), "min_height_m": 2, "obstacle_clearance_m": 1}),
    ("station-near-user", 10, lambda gap: {"user": (200, -gap)}),
    ("station-near-user", 10, lambda gap: {"user": (200, gap)}),
    ("separation", 8, lambda gap: {"other": gap}),
    ("separation", 8, lambda gap: {"other": -gap}),
    ("tight-separation", 11.9, lambda gap: {"other": gap}),
    ("shared-airspace", 12, lambda gap: {"other": gap}),
]


def found(safety):
    return codes([*safety.faults, *safety.warnings])


@pytest.mark.parametrize("above_pad_m", [100, -100])
@pytest.mark.parametrize(("code", "limit_m", "case"), RULES)
def test_a_rule_holds_through_the_barometers_error(code, limit_m, case, above_pad_m):
    assert code not in found(judge(above_pad_m, **case(limit_m + BARO_M + 0.05)))
    outside = case(limit_m + BARO_M - 0.1)
    assert code in found(judge(above_pad_m, **outside))
    assert code not in found(judge(above_pad_m, **outside, height_error_percent=0))
    assert code not in found(judge(above_pad_m, **outside, position_error_m=0))


def test_the_error_counts_only_where_it_exceeds_the_position_error():
    assert "near-building" not in found(judge(28.5, roof=(100, -5.02)))
    assert "near-building" in found(judge(30.5, roof=(100, -5.02)))
    assert "near-building" not in found(judge(100, roof=(100, -5.02), position_error_m=7))


def test_the_error_is_not_sideways():
    assert "near-building" not in found(judge(100, roof=(214.02, 50)))


@pytest.mark.parametrize(("over_m", "warned"), [(114.9, False), (115.2, True)])
def test_a_hot_day_may_lift_a_flight_over_the_greatest_height(over_m, warned):
    safety = judge(100, over_m=over_m, max_height_m=120)
    assert "too-high" not in found(safety)
    told = [(120.2 in figures(each), figures(each.remedy)) for each in of("high-when-hot", safety.warnings)]
    assert told == [(True, {5})] * warned
