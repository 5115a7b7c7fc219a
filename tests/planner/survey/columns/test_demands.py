import math

import pytest

from planner.site import survey_site
from planner.survey import canonical_csv, canonical_json


def survey(heading, first, second=""):
    return f"id,lat,lon,{heading}\na,47.1002,8.5003,{first}\nb,47.1006,8.5009,{second}\n"


@pytest.mark.parametrize(
    ("heading", "cell", "mbit_per_s"),
    [
        ("demand_mbit_per_s", "25", 25),
        ("Demand (Mbps)", "2.5", 2.5),
        ("DEMAND_MBPS", "25", 25),
        ("demandKbps", "500", 0.5),
        ("Required rate [Gbit/s]", "1.2", 1200),
        ("Bedarf MB/s", "2", 16),
        ("demand_bps", "2e6", 2),
        ("demand", "300 kbit/s", 0.3),
        ("demand_mbps", "1Gbps", 1000),
    ],
)
def test_spellings_and_units(read, heading, cell, mbit_per_s):
    first, second = read(survey(heading, cell)).demand_mbit_per_s
    assert first == pytest.approx(mbit_per_s) and math.isnan(second)


@pytest.mark.parametrize("heading", ["demand", "throughput (Mbps)", "water demand (l/s)"])
def test_what_may_be_something_else_is_read_only_when_named(read, heading):
    assert math.isnan(read(survey(heading, 7)).demand_mbit_per_s[0])
    assert read(survey(heading, 7), columns={"demand_mbit_per_s": heading}).demand_mbit_per_s[0] == 7


@pytest.mark.parametrize("cell", ["-1", "fast", "1e9", "5 GB"])
def test_a_bad_demand_is_a_bad_row(refusal, cell):
    assert "line 2" in refusal(survey("demand_mbit_per_s", cell))


def test_demands_are_printed_only_when_given_and_reach_the_users(read):
    given, plain = read(survey("Demand (kbps)", 1500)), read(survey("note", "x"))
    assert "demand" not in canonical_csv(plain) and "demand_mbit_per_s" not in canonical_json(plain)["users"][0]
    assert [user["demand_mbit_per_s"] for user in canonical_json(read(canonical_csv(given)))["users"]] == [1.5, None]
    assert survey_site(given, reach_m=99).users.demand_mbit_per_s[0] == 1.5
