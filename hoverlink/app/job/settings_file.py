"""A job's settings, wherever it keeps them: in a file, in the job file itself, in an earlier plan, or nowhere."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import Item, Table

from hoverlink.app.forms import SETTINGS
from hoverlink.app.job.draft import Draft, parsed
from hoverlink.jobs.job_file import job_keywords
from planner.errors import InputError
from planner.radio.presets import PRESETS, Preset, preset
from planner.settings import Settings, settings_from_tables, settings_text

FIELDS = {field.key: field for fields in SETTINGS.values() for field in fields}
RADIOS = {"default": Preset("The paper's model of a 60 GHz radio. It is no maker's product.", {}), **PRESETS}
_SOURCES = {(key, f"# {source}") for each in PRESETS.values() for key, (_, source) in each.figures.items()}


def settings_of(draft: Draft, inherited: Settings) -> Settings:
    if isinstance(tables := draft.value("settings"), dict):
        return _checked(tables, draft.folder.job_file)
    for path in draft.paths("settings"):
        return _checked(job_keywords(draft.text(path), path), path)
    return inherited


def _checked(tables: Mapping[str, Any], path: Path) -> Settings:
    try:
        return settings_from_tables(tables)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def change_settings(
    draft: Draft, inherited: Settings, values: Mapping[str, Any], sources: Mapping[str, str] | None = None
) -> None:
    """None restores a default. A file outside the job's folder is copied into it first."""
    path = next(iter(draft.paths("settings")), None)
    tables: Any
    if isinstance(draft.value("settings"), dict):
        tables = draft.job["settings"]
    else:
        tables = parsed(draft.text(path), path) if path else tomlkit.parse(settings_text(inherited, {}))
        if not (path and draft.folder.holds(path)):
            path = draft.new_path("settings.toml")
            draft.attach("settings", path)
    for key, value in values.items():
        if key not in FIELDS:
            raise InputError(f"there is no setting {key!r:.60}")
        _set(tables, key, FIELDS[key].default if value is None else value, (sources or {}).get(key))
    settings_from_tables(tables.unwrap())
    if path:
        draft.write_toml(path, tables)


def choose_radio(draft: Draft, inherited: Settings, name: str) -> None:
    """No figure of the radio that was there before is left behind."""
    figures = (RADIOS.get(name) or preset(name)).figures
    cleared = [key for key in FIELDS if key.startswith("radio.") or any(key in of.figures for of in PRESETS.values())]
    values = dict.fromkeys(cleared) | {key: value for key, (value, _) in figures.items()}
    change_settings(draft, inherited, values, {key: source for key, (_, source) in figures.items()})


def radio_of(settings: Settings) -> str | None:
    """Its name, while no figure has been changed."""
    return next((name for name, each in RADIOS.items() if each.settings.radio == settings.radio), None)


def _set(tables: Any, key: str, value: Any, source: str | None) -> None:
    table_name, name = key.split(".")
    if not isinstance(table := tables.setdefault(table_name, {}), dict):
        raise InputError(f"the settings' {table_name} is not a table; mend it in a text editor")
    try:
        table[name] = math.inf if value == "inf" else value
    except (TypeError, ValueError):
        raise InputError(f"{key} cannot be {value!r:.60}; fill in every part of it") from None
    # A comment that says where a preset's figure came from would be untrue of another. The user's own stay.
    if isinstance(table, Table) and isinstance(line := table.item(name), Item):
        trivia, about = line.trivia, f"# {FIELDS[key].help}"
        if trivia.comment == about or (key, trivia.comment) in _SOURCES:
            trivia.comment = f"# {source}" if source else about
