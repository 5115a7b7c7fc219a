"""All that the planner is asked, as one value."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, Self

from hoverlink.folder import reading
from hoverlink.jobs.job_file import file_path, read_job_file, write_job_file
from hoverlink.jobs.pinning import station_list
from planner.errors import InputError
from planner.files.vector.shapes import Files, Given
from planner.options import Options
from planner.plan import Plan
from planner.plan_file import FILE_NAME, load_plan
from planner.settings import TABLES, Settings, builtin, nearest, settings_from_tables
from planner.site.site_files import SiteFiles, normalised
from planner.survey import Survey, read_survey
from planner.wording import option

Places = Sequence[Sequence[float | None]]
Names = str | Sequence[str] | None
READING = ("crs", "heights", "columns", "layer", "skip_bad_rows")
"""The keywords that say how to read a survey."""
_TABLE_OF = {setting.name: name for name, table in TABLES.items() for setting in fields(table)}


def _wrong(key: str, value: object, cure: str) -> InputError:
    return InputError(f"{option(key)} is {' '.join(repr(value).split()):.60}; {cure}")


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _number(key: str, value: Any) -> float:
    if not _is_number(value := builtin(value)) or 1e308 < abs(value) < math.inf:
        raise _wrong(key, value, "give a plain number")
    return float(value)


def _whole(key: str, value: Any) -> int:
    if not _is_number(value := builtin(value)) or value % 1 != 0:
        raise _wrong(key, value, "give a whole number")
    return int(value)


def _switch(key: str, value: Any) -> bool:
    if builtin(value) not in (True, False):
        raise _wrong(key, value, "give true or false, without quotes")
    return bool(value)


def _text(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise _wrong(key, value, "give text, in quotes")
    return str(value)


def _crs(key: str, value: Any) -> str:
    """An EPSG number and pyproj's own value are taken too."""
    return f"EPSG:{_whole(key, value)}" if _is_number(value) else _text(key, getattr(value, "srs", value))


def _names(key: str, value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(_text(key, name) for name in names)


def _columns(key: str, value: Any) -> tuple[tuple[str, str], ...]:
    try:
        return tuple((_text(key, role), str(name)) for role, name in dict(value).items())
    except (TypeError, ValueError):
        raise _wrong(key, value, "map each role to a column's name, such as lat to Y") from None


def _places(key: str, value: Any) -> tuple[tuple[float, ...], ...]:
    third = "height_m" if key == "gateways" else "alt_m"
    cure = f"give a list of [lat, lon] or [lat, lon, {third}] in degrees and metres, such as [[46.5191, 6.5668]]"
    if not isinstance(value, Iterable) or isinstance(value, str | Mapping):
        raise _wrong(key, value, cure)
    places = []
    for place in map(builtin, value):
        numbers = [builtin(each) for each in place] if isinstance(place, list | tuple) else []
        if numbers[2:] == [None]:
            numbers.pop()
        if len(numbers) not in (2, 3) or not all(_is_number(each) and abs(each) < 1e9 for each in numbers):
            raise _wrong(key, value, cure)
        if abs(numbers[0]) > 90 or abs(numbers[1]) > 180:
            raise _wrong(key, value, "latitude (to 90) comes first, then longitude (to 180)")
        places.append(tuple(map(float, numbers)))
    return tuple(places)


def _survey(key: str, value: Any) -> Any:
    if not isinstance(value, str | PathLike):
        return value
    with reading(Path(value)):
        return load_plan(Path(value)) if Path(value, FILE_NAME).is_file() else Path(value)


def _stations(key: str, value: Any) -> Any:
    return Path(value) if isinstance(value, str | PathLike) else value


def _start(key: str, value: Any) -> Plan | Path:
    if not isinstance(value, Plan | str | PathLike):
        raise _wrong(key, value, "give an earlier plan, or its folder")
    return value if isinstance(value, Plan) else Path(value)


def _moves(key: str, value: Any) -> tuple[tuple[int, tuple[float, ...]], ...]:
    try:
        moves = {int(str(number)): _places(key, [place])[0] for number, place in dict(value).items()}
    except (TypeError, ValueError, InputError):
        raise _wrong(key, value, "map a station's number to [lat, lon] or [lat, lon, height_m]") from None
    return tuple(moves.items())


def _settings(key: str, value: Any) -> Settings | Path:
    if isinstance(value, Mapping):
        return settings_from_tables({str(name): table for name, table in value.items()})
    if not isinstance(value, Settings | str | PathLike):
        raise _wrong(key, value, "give the path of a settings file, its tables, or a hoverlink.Settings")
    return value if isinstance(value, Settings) else Path(value)


def _key(clean: Callable[[str, Any], object], default: object = None) -> Any:
    is_path = clean in (_survey, _stations, _start, _settings, normalised)
    return field(default=default, metadata={"clean": clean, "is_path": is_path})


@dataclass(frozen=True, kw_only=True, repr=False)
class Job:
    """What to plan. Its fields are the keywords of `plan` and the keys of a job file, and None is each one's default.

    >>> Job(survey="users.csv", max_uavs=6).but(homes=[[46.5, 6.6]]).homes
    ((46.5, 6.6),)
    """

    survey: Survey | Plan | str | Path | Any = _key(_survey)
    """A table in memory is read at once. An earlier plan stands for its users, areas, site and settings, and what it
    was asked fills in for the keywords that are left out."""
    settings: Settings | Mapping[str, Any] | str | Path | None = _key(_settings)
    method: str = _key(_text, "best")
    max_uavs: int | None = _key(_whole)
    homes: Places = _key(_places, ())
    pads: Places = _key(_places, ())
    gateways: Places = _key(_places, ())
    stations: str | Path | Any = _key(_stations)
    """Those that stay where they are: a file or a table, read as a survey is, or a plan or some of its stations."""
    move: Mapping[int, Sequence[float]] | Sequence[tuple[int, Sequence[float]]] = _key(_moves, ())
    """New places for some of an earlier plan's stations. The others stay, and by default none is added."""
    start: Plan | str | Path | None = _key(_start)
    """An earlier plan, or its folder. Its stations are kept, and moved as little as will do."""
    area: Given = _key(normalised, ())
    area_layer: Names = _key(_names, ())
    terrain: Files = _key(normalised, ())
    terrain_unit: str | None = _key(_text)
    terrain_datum: str | None = _key(_text)
    buildings: Given = _key(normalised, ())
    buildings_layer: Names = _key(_names, ())
    building_height: str | None = _key(_text)
    building_unit: str | None = _key(_text)
    zones: Given = _key(normalised, ())
    stay_inside: Given = _key(normalised, ())
    keep_out: Given = _key(normalised, ())
    zones_layer: Names = _key(_names, ())
    site_crs: str | None = _key(_crs)
    geoid_height_m: float | None = _key(_number)
    seed: int = _key(_whole, 0)
    time_limit_s: float | None = _key(_number)
    effort: float = _key(_number, 1.0)
    grid_step_m: float | None = _key(_number)
    crs: str | None = _key(_crs)
    heights: str | None = _key(_text)
    columns: Mapping[str, str] | Sequence[tuple[str, str]] = _key(_columns, ())
    layer: str | None = _key(_text)
    skip_bad_rows: bool = _key(_switch, False)

    def __new__(cls, /, *unnamed: object, **keywords: object) -> Self:
        if unnamed:
            raise InputError("a Job takes only keywords, as in Job(survey=...); for a job file, use Job.read(path)")
        keys = [key.name for key in fields(cls)]
        for name in keywords:
            if name not in keys:
                cure = f"did you mean {meant}?" if (meant := nearest(name, keys)) else f"it has {', '.join(keys)}"
                if name in TABLES:
                    cure = f"[{name}] belongs in the settings, not in the job that names them"
                elif table := _TABLE_OF.get(name):
                    cure = f"it is a setting, and belongs under [{table}] in the settings"
                raise InputError(f"a job has no {name!r:.60}; {cure}")
        job = super().__new__(cls)
        vars(job)["_keywords"] = keywords  # only here is one that was left out told from one at its default
        return job

    def __post_init__(self) -> None:
        values = vars(self).pop("_keywords")
        values["survey"] = _survey("survey", self.survey)
        if isinstance(values["survey"], Plan):
            values = _asked_of(values["survey"], values) | values
        for key in fields(self):
            value = values.get(key.name)
            object.__setattr__(self, key.name, key.default if value is None else key.metadata["clean"](key.name, value))
        if self.heights not in (None, "ground", "sea", "ellipsoid"):
            raise _wrong("heights", self.heights, "choose one of ground, sea, ellipsoid")
        if not isinstance(self.stations, Path | None):
            object.__setattr__(self, "stations", station_list(self.stations, **self.reading_stations))
        if not isinstance(self.survey, Survey | Plan | Path | None):
            object.__setattr__(self, "survey", read_survey(self.survey, **self.reading))
            for name in READING:  # they are spent
                object.__setattr__(self, name, getattr(Job, name))
        self._require_agreement()

    def __repr__(self) -> str:
        return f"Job({', '.join(f'{key}={value!r}' for key, value in self.given.items())})"

    @classmethod
    def read(cls, path: str | Path) -> "Job":
        """The job in a TOML file, whose paths start from its own folder."""
        return read_job_file(file_path(path), [key.name for key in fields(cls) if key.metadata["is_path"]], cls)

    def write(self, path: str | Path) -> None:
        """Write or replace a job file. Its survey and site must be files, as it holds only their paths."""
        write_job_file(self.given, file_path(path))

    def but(self, **changes: Any) -> Self:
        """The same job with other values for some keywords."""
        return replace(self, **(_voided_by(changes) | changes))

    @property
    def given(self) -> dict[str, Any]:
        """The keywords that are not at their defaults."""
        return {key.name: value for key in fields(self) if (value := getattr(self, key.name)) != key.default}

    @property
    def options(self) -> Options:
        limit_s = None if self.time_limit_s == math.inf else self.time_limit_s
        return Options(self.method, self.max_uavs, self.seed, limit_s, self.grid_step_m, effort=self.effort)

    @property
    def site_files(self) -> SiteFiles:
        return SiteFiles(**{key.name: getattr(self, key.name) for key in fields(SiteFiles)})

    @property
    def reading(self) -> dict[str, Any]:
        """The keywords for the survey's reader. Any given place shows it which way round the coordinates are."""
        near = next((place[:2] for place in (*self.homes, *self.pads, *self.gateways)), None)
        return {key: getattr(self, key) for key in READING} | {"columns": dict(self.columns), "near": near}

    @property
    def reading_stations(self) -> dict[str, Any]:
        return {key: self.reading[key] for key in ("near", "crs", "heights")}

    def _require_agreement(self) -> None:
        if self.move and not isinstance(self.survey, Plan):
            raise InputError(
                f"{option('move')} moves a station of an earlier plan; give that plan's folder as the survey"
            )
        if self.move and self.stations is not None:
            raise InputError(f"{option('move')} keeps the plan's own stations; leave out {option('stations')}")
        if self.method == "given" and self.stations is None and not isinstance(self.survey, Plan):
            raise InputError(
                f"{option('method', 'given')} scores your own stations; name them with {option('stations')}"
            )
        reading = [option(key) for key in self.given if key in READING]
        if reading and isinstance(self.survey, Plan):
            raise InputError(f"{reading[0]} says how to read a survey, and a plan's users are read; leave it out")
        if self.survey is None and not self.area:
            raise InputError(f"there is nothing to serve; give {option('survey')}, {option('area')}, or both")
        if reading and self.survey is None:
            raise InputError(
                f"{reading[0]} says how to read a survey, and none was given; "
                f"for {option('area')}, use {option('site_crs')} and {option('area_layer')}"
            )
        _ = self.options, self.site_files  # each refuses what it cannot use


def _asked_of(earlier: Plan, given: Mapping[str, Any]) -> dict[str, Any]:
    """What an earlier plan was asked, less what the given keywords make void."""
    site, request = earlier.site, earlier.request
    ground_m = site.ground_alt_m(site.frame.map_points(earlier.gateways))
    gateways = [(at.lat, at.lon, at.alt_m - below_m) for at, below_m in zip(earlier.gateways, ground_m, strict=True)]
    asked: dict[str, Any] = {"method": earlier.method, "seed": earlier.seed, "gateways": gateways}
    if request:
        asked |= {key: getattr(request.options, key) for key in ("max_uavs", "time_limit_s", "grid_step_m", "effort")}
        asked["homes"] = [(home.lat, home.lon) for home in request.homes]
        asked["pads"] = [(pad.lat, pad.lon) for pad in request.pads]
    else:
        # An older file does not say whether its pads were given or laid out, so no other ground is taken to be free.
        asked["pads"] = [(each.pad.lat, each.pad.lon) for each in earlier.fleet if not each.pad_suggested]
    if given.get("homes") is not None:
        del asked["pads"]  # they would keep the fleet at its old launch site
    return asked | _voided_by(given)


def _voided_by(changes: Mapping[str, Any]) -> dict[str, Any]:
    """A move adds no station unless a method is named. A grid's step goes with the method that used it."""
    if changes.get("move") and changes.get("method") is None:
        return {"method": "given", "grid_step_m": None}
    has_no_grid = isinstance(method := changes.get("method"), str) and method in ("best", "given")
    return {"grid_step_m": None} if has_no_grid else {}
