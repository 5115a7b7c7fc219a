"""Give a newcomer something to plan."""

from importlib import resources
from pathlib import Path

from hoverlink.folder import folder_path
from planner.errors import InputError
from planner.radio.presets import preset
from planner.settings import commented_defaults

JOB_NAME = "job.toml"
_JOB = """\
# What to plan. The keys are the keywords of hoverlink.plan, and paths start from this file's folder.
survey = "survey.csv"
settings = "settings.toml"
# homes = [[-35.3625, 149.1655]]     # launch sites, as latitude and longitude
# buildings = ["buildings.geojson"]  # and likewise terrain, zones and area
# max_uavs = 6
"""


def init(folder: str | Path, *, radio: str | None = None) -> tuple[Path, Path]:
    """Write an example survey and a settings file, and return their paths. A job.toml beside them names both.

    The settings are the defaults, or else those of the `radio` "terragraph-60" or "5g-28".
    """
    folder = folder_path(folder)
    defaults = "# Every setting, at its default. Change or delete any line.\n\n" + commented_defaults()
    survey, settings = folder / "survey.csv", folder / "settings.toml"
    texts = {
        survey: resources.files("hoverlink").joinpath("example_survey.csv").read_text(encoding="utf-8"),
        settings: defaults if radio is None else preset(radio).text,
        folder / JOB_NAME: _JOB,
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
