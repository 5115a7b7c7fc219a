"""A job's keywords as TOML, and back. In the file, paths start from the file's own folder."""

import json
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

from planner import settings
from planner.errors import InputError
from planner.files.text import read_text
from planner.plan import Plan
from planner.settings import MAX_FILE_BYTES, Settings
from planner.wording import spelling

Made = TypeVar("Made")
_SLASHES = "put / between folders, as a backslash in double quotes changes the letter after it"


def file_path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"{given!r:.60} is not the path of a file; give its name as text")
    return Path(given)


def is_job_file(source: object) -> bool:
    """Notepad adds .txt to a name, and Windows then hides it."""
    return isinstance(source, str | os.PathLike) and Path(source).name.lower().endswith((".toml", ".toml.txt"))


def read_settings(path: Path | str) -> Settings:
    """Settings from a TOML file. What it leaves out keeps its default."""
    return settings.read_settings(file_path(path))


def job_keywords(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))
    except (ValueError, RecursionError) as error:
        cure = 'Write lines such as survey = "users.csv"' + (f", and {_SLASHES}" if "\\" in text else "")
        raise InputError(f"{path} is not TOML: {error}. {cure}") from None


def read_job_file(path: Path, path_keys: Iterable[str], make: Callable[..., Made]) -> Made:
    keywords = job_keywords(read_text(path, max_bytes=MAX_FILE_BYTES), path)
    try:
        keywords |= {key: from_folder(path.parent, key, keywords[key]) for key in path_keys if key in keywords}
        with spelling(lambda key, value: key if value is None else f"{key} = {value!r}"):
            return make(**keywords)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def from_folder(folder: Path, key: str, value: Any) -> Any:
    if key == "settings" and isinstance(value, dict):
        return value
    if key not in ("survey", "stations", "start", "settings") and isinstance(value, list):
        return [from_folder(folder, key, each) for each in value]
    if not (isinstance(value, str) and value):
        raise InputError(f"{key} holds {value!r:.60}; write a file's name, in quotes")
    if any(character < " " for character in value):
        raise InputError(f"{key} holds {value!r:.60}; {_SLASHES}")
    named = Path(value.replace("\\", "/"))  # a job from Windows must read anywhere
    return named.expanduser() if named.parts[:1] == ("~",) else folder / named


def write_job_file(keywords: Mapping[str, Any], path: Path) -> None:
    try:
        lines = [f"{key} = {_toml(key, value, path.parent.resolve())}\n" for key, value in keywords.items()]
        path.write_bytes("".join(lines).encode())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', error)}; choose another folder") from None


def _toml(key: str, value: Any, folder: Path) -> str:
    if isinstance(value, Path):
        value = Path(os.path.relpath(value.parent.resolve() / value.name, folder)).as_posix()
    elif isinstance(value, Settings):
        value = asdict(value)
    elif key == "columns" and isinstance(value, tuple):
        value = dict(value)

    if isinstance(value, dict):
        pairs = (f"{_toml(key, name, folder)} = {_toml(key, each, folder)}" for name, each in value.items())
        return f"{{{', '.join(pairs)}}}"
    if isinstance(value, tuple):
        return f"[{', '.join(_toml(key, each, folder) for each in value)}]"
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, Plan):
        raise InputError('this job holds an earlier plan, and not its path; write the file by hand: survey = "FOLDER"')
    raise InputError(f"this job's {key} is in memory, and a job file holds only paths; save it, and give its path")
