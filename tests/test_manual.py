"""The manual's examples run, and what it lists is what exists."""

import re
import tomllib
from pathlib import Path

import pytest
import typer

import hoverlink
from benchmarks.scenarios import PAPER_WORLD
from hoverlink.cli import app
from planner.settings import commented_defaults, settings_from_tables

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "missions" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def test_the_api_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for code in blocks("docs/api.md", "python"):
        exec(code, {})
    out = capsys.readouterr().out
    assert "17 of 17 users" in out and "nearest valid value is 1" in out


def test_the_api_page_names_the_whole_api():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    assert [
        name for name in hoverlink.__all__ if f"`{name}" not in text or not callable(getattr(hoverlink, name))
    ] == []


def test_the_settings_page_has_the_defaults_and_the_papers_world():
    defaults, paper = blocks("docs/settings.md", "toml")
    assert defaults == commented_defaults()
    assert settings_from_tables(tomllib.loads(paper)) == PAPER_WORLD


def test_the_readmes_walk_through_runs(run):
    (walk,) = [block for block in blocks("README.md", "sh") if block.startswith("hoverlink init")]
    for line in walk.splitlines():
        words = line.partition("#")[0].removeprefix("hoverlink ")
        assert run(words + " --sim builtin" * words.startswith("fly"))[0] == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere_and_commands_use_real_options(page):
    text = page.read_text(encoding="utf-8")
    assert [link for link in re.findall(r"\]\((?!http|#)([^)#]+)", text) if not (page.parent / link).exists()] == []
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("hoverlink "):
            command, words = typer.main.get_command(app), line.partition("#")[0].split()[1:]
            while hasattr(command, "commands") and not words[0].startswith("-"):
                command = command.commands[words.pop(0)]
            known = {name for option in command.params for name in option.opts} | {"--install-completion"}
            assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, line
