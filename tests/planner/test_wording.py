import pytest

from planner.wording import option, spelling


def bracketed(keyword, value):
    return f"[{keyword} {value}]"


@pytest.mark.parametrize(
    ("value", "spelt"), [(None, "seed"), (0, "seed=0"), (False, "seed=False"), ("best", "seed='best'")]
)
def test_a_python_caller_sees_its_own_keyword(value, spelt):
    assert option("seed", value) == spelt


def test_a_front_end_spells_options_only_within_its_block():
    with spelling(bracketed):
        with spelling(lambda keyword, value: keyword.upper()):
            assert option("seed", 3) == "SEED"
        assert option("seed", 3) == "[seed 3]"
    assert option("seed", 3) == "seed=3"


def test_an_error_ends_the_spelling_too():
    with pytest.raises(ValueError, match=r"\[seed None\]"), spelling(bracketed):
        raise ValueError(option("seed"))
    assert option("seed") == "seed"
