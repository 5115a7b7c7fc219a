"""Give a newcomer something to plan."""

from importlib import resources
from pathlib import Path

from planner.errors import InputError
from planner.settings import commented_defaults


def init(folder: str | Path) -> tuple[Path, Path]:
    """Write an example survey and a settings file with every default, and return their paths."""
    survey, settings = Path(folder) / "survey.csv", Path(folder) / "settings.toml"
    texts = {
        survey: resources.files("hoverlink").joinpath("example_survey.csv").read_text(encoding="utf-8"),
        settings: "# Every setting, at its default. Change or delete any line.\n\n" + commented_defaults(),
    }
    try:
        for path, text in texts.items():
            if path.is_symlink() or (path.exists() and path.read_text(encoding="utf-8", errors="replace") != text):
                raise InputError(f"{path} already exists; choose another folder")
        survey.parent.mkdir(parents=True, exist_ok=True)
        for path, text in texts.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}; choose another folder") from None
    return survey, settings
