import pytest
import typer

from hoverlink.cli import app


def single_options(command, words=()):
    for name, inner in getattr(command, "commands", {}).items():
        yield from single_options(inner, (*words, name))
    for option in command.params:
        if option.param_type_name == "option" and not (option.multiple or option.is_flag):
            yield " ".join(words), max(option.opts, key=len)


def test_every_option_that_takes_one_value_refuses_a_second(run):
    options = list(single_options(typer.main.get_command(app)))
    assert {("plan", "--settings"), ("fly", "--wind"), ("sitl install", "--version")} <= set(options)
    for command, option in options:
        status, out, err = run(f"{command} {option} 1 {option}=2")
        assert (status, out) == (2, "")
        assert f"{option} takes one value, and was given '1' and '2'; keep the one" in err


def test_the_short_and_the_long_name_are_one_option(run):
    assert "--output takes one value" in run("plan survey.csv -oa --output b")[2]


@pytest.mark.parametrize("words", ["--sim builtin --sim builtin", "--uav 1 --uav 2", "--json --json"])
def test_a_repeat_that_loses_nothing_is_taken(run, words):
    assert "nowhere" in run(f"fly nowhere {words}")[2]
