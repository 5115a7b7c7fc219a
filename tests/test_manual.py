"""The manual's examples run, and what it lists is what exists."""

import re
import tomllib

import pytest
import typer

import hoverlink
from benchmarks.scenarios import PAPER_WORLD
from hoverlink.cli import app
from planner.settings import commented_defaults, settings_from_tables
from tests.manual import ROOT, blocks

PAGES = [ROOT / "README.md", ROOT / "missions" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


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


def prose(page):
    """Without its code blocks, in which a comment would pass for a heading."""
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def test_a_missing_page_or_heading_is_a_broken_link(tmp_path):
    (tmp_path / "other.md").write_text('## 2. What "served" means\n\n```sh\n# comment\n```\n')
    good = ["other.md", "other.md#2-what-served-means", "#planjson", "https://example.org/#top"]
    bad = ["gone.md", "other.md#planjson", "other.md#comment", "#2-what-served-means"]
    (tmp_path / "page.md").write_text("# `plan.json`\n" + " ".join(f"[text]({link})" for link in good + bad))
    assert broken_links(tmp_path / "page.md") == bad


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_real_pages_and_headings(page):
    assert broken_links(page) == []


def test_the_readme_lists_every_page():
    readme = prose(ROOT / "README.md")
    assert [page.name for page in (ROOT / "docs").glob("*.md") if f"](docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_commands_use_real_options(page):
    for line in "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines():
        if line.startswith("hoverlink "):
            command, words = typer.main.get_command(app), line.partition("#")[0].split()[1:]
            while hasattr(command, "commands") and not words[0].startswith("-"):
                command = command.commands[words.pop(0)]
            known = {name for option in command.params for name in option.opts} | {"--install-completion"}
            assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, line


def commands(group, prefix="hoverlink"):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{prefix} {name}")
        else:
            yield f"{prefix} {name}", command


def test_the_manual_names_every_command_and_option_and_no_other():
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    known = dict(commands(typer.main.get_command(app)))
    assert [name for name in known if name not in text] == []
    options = {name for command in known.values() for option in command.params for name in option.opts}
    of_others = {
        "--most",
        "--count",
        "--file",
        "--install-completion",
        "--network",
        "--seeds",
    }  # of Typer, pyproj and benchmarks
    named = set(re.findall(r"--[a-z][a-z-]*", text)) - of_others
    assert named - options == set()
    assert {name for name in options if name.startswith("--")} - named == {"--output"}  # which is written -o
