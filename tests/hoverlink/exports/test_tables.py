from dataclasses import replace

import pytest

from hoverlink.exports.tables import TABLES, records, table_of
from planner.errors import InputError
from planner.flight import Return
from tests.hoverlink.exports.plans import climbing, fleet_plan, mast_and_spare_plan, network_plan, relief_plan, sheet


def as_written(value):
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else str(value)


@pytest.mark.parametrize("plan", [fleet_plan(0, uncovered=1), network_plan(), relief_plan(), mast_and_spare_plan()])
def test_each_table_has_a_row_for_each_of_its_things_in_plain_values(plan):
    for name, things in zip(TABLES, (plan.users, plan.stations, plan.fleet, plan.rota), strict=True):
        table = table_of(plan, name)
        assert {len(column) for column in table.values()} == {len(things)}
        assert {type(value) for column in table.values() for value in column} <= {bool, int, float, str, type(None)}


@pytest.mark.parametrize(
    ("name", "file"), [("users", "users.csv"), ("stations", "uavs.csv"), ("sorties", "sorties.csv")]
)
def test_a_table_has_the_rows_of_its_file(tmp_path, name, file):
    plan = relief_plan(network_plan(), waves=1)
    for row, written in zip(records(table_of(plan, name)), sheet(plan, tmp_path, file), strict=True):
        written.setdefault("station", written.get("uav"))
        assert {key: as_written(value) for key, value in row.items()}.items() <= written.items()


def test_an_unknown_table_is_refused_with_the_choices():
    with pytest.raises(InputError, match=", ".join(TABLES)):
        table_of(fleet_plan(), "poses")


def test_a_mast_has_no_mission_and_a_spare_aircraft_no_parameters(tmp_path):
    plan = mast_and_spare_plan()
    assert [(row["mast"], row["mission"]) for row in sheet(plan, tmp_path, "uavs.csv")] == [
        ("no", "missions/uav-001.waypoints"),
        ("yes", ""),
    ]
    _, spare = records(table_of(plan, "aircraft"))
    assert (spare["kind"], spare["sorties"], spare["parameters"]) == ("spare", 0, None)


def test_a_sortie_gives_the_top_of_its_route_beside_its_station():
    sorties = table_of(climbing(fleet_plan(1), 48), "sorties")
    assert (sorties["height_above_pad_m"], sorties["highest_above_pad_m"]) == ([25], [48])


def test_an_aircraft_has_the_worst_return_of_its_sorties():
    plan = relief_plan()
    edited = {4: Return(30.0), 5: Return(10.0, "cross a no-fly zone")}
    plan = replace(plan, rota=tuple(replace(each, failsafe=edited.get(each.id, each.failsafe)) for each in plan.rota))
    aircraft = table_of(plan, "aircraft")
    assert aircraft["best_return_height_m"] == [30, 10, 12]
    assert aircraft["return_hazard"] == [None, edited[5].hazard, None]
