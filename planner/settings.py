"""The settings, validated as they are made, and their TOML form."""

import difflib
import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar

from planner.errors import InputError
from planner.files.text import read_text

MAX_FILE_BYTES = 1_000_000


def _number(default: float, low: float, high: float, about: str) -> Any:
    return field(default=default, metadata={"range": (low, high), "about": about})


@dataclass(frozen=True)
class _Table:
    table: ClassVar[str]

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, name = getattr(self, setting.name), f"{self.table}.{setting.name}"
            if "range" not in setting.metadata:
                if not isinstance(value, bool):
                    raise InputError(f"{name} is {value!r}; write true or false, without quotes")
                continue
            low, high = setting.metadata["range"]
            if isinstance(value, bool) or not isinstance(value, int | float) or value != value:
                raise InputError(f"{name} is {value!r}; write a plain number, such as {setting.default:g}")
            if not low <= value <= high:
                nearest = low if value < low else high
                raise InputError(
                    f"{name} is {value}, outside {low:g} to {high:g}; the nearest valid value is {nearest:g}"
                )

    def _require_order(self, low: str, high: str) -> None:
        least, most = getattr(self, low), getattr(self, high)
        if least > most:
            raise InputError(
                f"{self.table}.{low} ({least:g}) is above {self.table}.{high} ({most:g}); "
                f"lower the first to {most:g} or raise the second to {least:g}"
            )


@dataclass(frozen=True)
class Radio(_Table):
    """The link budget. The defaults are Table I of the paper, with the atmosphere added."""

    table = "radio"
    frequency_ghz: float = _number(60, 1, 1000, "carrier frequency")
    power_w: float = _number(0.5, 1e-6, 1000, "transmit power")
    gain_db: float = _number(10, -20, 80, "the UAV antenna's gain, taken as flat across its beam")
    bandwidth_mhz: float = _number(1000, 0.001, 100_000, "noise bandwidth")
    noise_dbm_per_hz: float = _number(-174, -200, -100, "noise power density")
    min_snr_db: float = _number(15, -30, 80, "a link needs at least this")
    beamwidth_deg: float = _number(45, 1, 180, "full half-power width of the beam")
    noise_figure_db: float = _number(0, 0, 50, "of the user's receiver")
    user_gain_db: float = _number(0, -30, 80, "of the user's antenna")
    atmosphere: bool = field(default=True, metadata={"about": "oxygen and water vapour; false is free space"})
    rain_mm_per_h: float = _number(0, 0, 300, "rain rate that the links must survive")


@dataclass(frozen=True)
class Airspace(_Table):
    """Where vehicles may be."""

    table = "airspace"
    min_height_m: float = _number(10, 1, 3000, "stations, above ground")
    max_height_m: float = _number(120, 1, 3000, "stations and routes, above ground")
    separation_m: float = _number(8, 0, 500, "between vehicles")
    user_clearance_m: float = _number(10, 0, 1000, "from a station to any user")
    obstacle_clearance_m: float = _number(5, 0, 500, "from a station or route to buildings and ground")
    transit_height_m: float = _number(20, 0, 3000, "routes keep this far above ground where they can")
    user_standoff_m: float = _number(0, 0, 1000, "sideways, from a station or pad to any user")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_order("min_height_m", "max_height_m")
        self._require_order("obstacle_clearance_m", "max_height_m")


@dataclass(frozen=True)
class Vehicle(_Table):
    """What the aircraft and its gimbal can do."""

    table = "vehicle"
    pitch_min_deg: float = _number(-90, -90, 90, "the gimbal's lowest pitch")
    pitch_max_deg: float = _number(20, -90, 90, "the gimbal's highest pitch")
    position_error_m: float = _number(2, 0, 100, "links hold this far from the station")
    pointing_error_deg: float = _number(3, 0, 89, "links hold with the beam this far off its axis")
    speed_m_per_s: float = _number(8, 0.5, 20, "cruise speed")
    endurance_min: float = _number(30, 1, math.inf, "flight time on one battery; inf for no limit")
    reserve_percent: float = _number(20, 0, 90, "of the endurance, left when the slowest flight lands")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_order("pitch_min_deg", "pitch_max_deg")
        if math.ceil(self.pitch_min_deg) > self.pitch_max_deg:
            raise InputError(
                "vehicle.pitch_min_deg to pitch_max_deg holds no whole degree, and the autopilot stores no other; "
                f"raise pitch_max_deg to {math.ceil(self.pitch_min_deg)}"
            )

    @property
    def usable_min(self) -> float:
        """The endurance less its reserve."""
        return self.endurance_min * (1 - self.reserve_percent / 100)


@dataclass(frozen=True)
class Mission(_Table):
    """The service that the fleet gives."""

    table = "mission"
    # A loiter is whole seconds in 16 bits, and it also covers the wait for the rest of the fleet.
    service_min: float = _number(5, 0.1, 900, "how long all stations are held at once")
    start_tolerance_s: float = _number(5, 0, 600, "a crew may start this much early or late")
    wind_slowdown_percent: float = _number(40, 0, 80, "wind may take this much off the cruise speed")


@dataclass(frozen=True)
class Settings:
    """All settings. Each table refuses impossible values with an `InputError`."""

    radio: Radio = field(default_factory=Radio)
    airspace: Airspace = field(default_factory=Airspace)
    vehicle: Vehicle = field(default_factory=Vehicle)
    mission: Mission = field(default_factory=Mission)

    def __post_init__(self) -> None:
        half_beam = self.radio.beamwidth_deg / 2
        if self.vehicle.pointing_error_deg >= half_beam:
            raise InputError(
                f"vehicle.pointing_error_deg ({self.vehicle.pointing_error_deg:g}) uses up the whole beam; "
                f"keep it below {half_beam:g}, half of radio.beamwidth_deg, or widen the beam"
            )


TABLES: dict[str, type[_Table]] = {kind.table: kind for kind in (Radio, Airspace, Vehicle, Mission)}


def settings_from_tables(tables: Mapping[str, Any]) -> Settings:
    """Settings from nested dictionaries, as TOML gives them."""
    homes = {setting.name: name for name, kind in TABLES.items() for setting in fields(kind)}
    made: dict[str, Any] = {}
    for name, values in tables.items():
        if name in homes or not isinstance(values, Mapping):
            raise InputError(f"{name} stands outside a table; {_suggestion(name, homes)}")
        if name not in TABLES:
            raise InputError(f"there is no table [{name}]; the nearest is [{_nearest(name, list(TABLES))}]")
        for key in values:
            if homes.get(key) != name:
                raise InputError(f"there is no setting {name}.{key}; {_suggestion(key, homes)}")
        made[name] = TABLES[name](**values)
    return Settings(**made)


def read_settings(path: Path | str) -> Settings:
    """Settings from a TOML file. What it leaves out keeps its default."""
    text = read_text(Path(path), max_bytes=MAX_FILE_BYTES)
    try:
        return settings_from_tables(tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " ")))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not TOML: {error}. Write lines such as power_w = 0.5 under [radio]") from None


def commented_defaults() -> str:
    """A settings file with every default and what it means."""
    blocks = []
    for name, kind in TABLES.items():
        lines = [f"{f'{s.name} = {str(s.default).lower()}':<28}# {s.metadata['about']}" for s in fields(kind)]
        blocks.append("\n".join([f"[{name}]", *lines]))
    return "\n\n".join(blocks) + "\n"


def _suggestion(key: str, homes: dict[str, str]) -> str:
    nearest = _nearest(key, list(homes))
    return f"the nearest valid setting is {nearest} under [{homes[nearest]}]"


def _nearest(word: str, choices: list[str]) -> str:
    return difflib.get_close_matches(word.lower()[:100], choices, n=1, cutoff=0)[0]
