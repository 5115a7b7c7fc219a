import numpy as np
import pytest

from planner.errors import InputError
from planner.site import survey_site
from planner.survey import Survey, canonical_csv, canonical_json
from tests.builders import codes


def survey(heading, first, second=""):
    return f"id,lat,lon,{heading}\na,47.1002,8.5003,{first}\nb,47.1006,8.5009,{second}\n"


@pytest.mark.parametrize(
    ("heading", "yes", "no"),
    [
        ("required", "yes", "no"),
        ("Required? (Y/N)", " Y", "n"),
        ("is_required", "TRUE", "FALSE"),
        ("Must be served", "1", "0"),
        ("mandatory", "X", ""),
        ("required", "required", "optional"),
        ("obligatorio", "Sí", "No"),
        ("Pflicht", "WAHR", "FALSCH"),
        ("обязательно", "да", "нет"),
        ("必須", "はい", "n/a"),
    ],
)
def test_spellings(read, heading, yes, no):
    assert read(survey(heading, yes, no)).required.tolist() == [True, False]


@pytest.mark.parametrize(("first", "second"), [("maybe", "no"), ("2", "1"), ("x", "✓"), ("yes?", "")])
def test_an_unclear_value_is_a_bad_row(read, refusal, first, second):
    assert "line 2" in refusal(survey("required", first, second))
    assert not read(survey("required", first, second), columns={"required": "none"}).required.any()


def test_a_required_rate_is_a_demand(read):
    users = read(survey("Required (Mbps)", 1, 0))
    assert users.demand_mbit_per_s.tolist() == [1, 0] and not users.required.any()


def test_what_may_be_something_else_is_read_only_when_named(read):
    unread = read(survey("critical", "yes", "no"))
    assert not unread.required.any() and codes(unread.warnings) == ["column-unread"]
    assert read(survey("critical", "yes", "no"), columns={"required": "critical"}).required.tolist() == [True, False]


def test_it_is_printed_only_when_someone_is_required_and_reaches_the_users(read):
    given, plain = read(survey("required", "y")), read(survey("required", "no"))
    assert "required" not in canonical_csv(plain) and "required" not in canonical_json(plain)["users"][0]
    assert [user["required"] for user in canonical_json(read(canonical_csv(given)))["users"]] == [True, False]
    assert survey_site(given, reach_m=99).users.required.tolist() == [True, False]


@pytest.mark.parametrize("given", [[True, False], [1, 0], np.array([True, False])])
def test_from_arrays(given):
    users = Survey.from_local(east_m=[0, 9], north_m=0, origin=(47, 8), required=given)
    assert users.required.tolist() == [True, False]


@pytest.mark.parametrize("given", [["yes", "no"], [1, 2], [True, None], [True] * 3, [[True, False]], {0, 1}])
def test_unclear_arrays_are_refused(given):
    with pytest.raises(InputError, match="required"):
        Survey.from_arrays(lat=[47, 47.001], lon=8, required=given)
