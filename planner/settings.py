"""The settings, validated as they are made, and their TOML form."""

import difflib
import json
import math
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, ClassVar, Self

from planner.errors import InputError
from planner.files.text import read_text

MAX_FILE_BYTES = 1_000_000
LONGEST_UNRELIEVED_MIN = 900
"""A loiter is whole seconds in 16 bits, and it also covers the wait for the rest of the fleet."""


Steps = tuple[tuple[float, float], ...]
"""A table of pairs: a threshold, and the Mbit/s that go with it."""
MAX_STEPS = 200


def _number(default: float, low: float, high: float, about: str, *, whole: bool = False) -> Any:
    return field(default=default, metadata={"range": (low, high), "about": about, "whole": whole})


def builtin(value: Any) -> Any:
    """A NumPy number or array, or a pandas column, as Python's own numbers and lists. Anything else stays as it is."""
    return value.tolist() if hasattr(value, "tolist") else value


def nearest(word: str, choices: Collection[str]) -> str | None:
    """The choice that a word may be a slip for, or the start of. An unrelated one would only mislead.

    >>> [nearest(word, ["seed", "max_uavs", "time_limit_s"]) for word in ("max-uav", "time", "speed_kn")]
    ['max_uavs', 'time_limit_s', None]
    """
    word = word.lower().replace("-", "_")[:100]
    begun = [choice for choice in choices if choice.startswith(f"{word}_")]
    return next(iter(difflib.get_close_matches(word, choices, n=1, cutoff=0.8) or begun), None)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and value == value


def _require_number(name: str, value: Any, setting: Field[Any]) -> None:
    low, high = setting.metadata["range"]
    if not _is_number(value):
        raise InputError(f"{name} is {value!r}; write a plain number, such as {setting.default:g}")
    if not low <= value <= high:
        nearest = low if value < low else high
        raise InputError(f"{name} is {value}, outside {low:g} to {high:g}; the nearest valid value is {nearest:g}")
    if setting.metadata["whole"] and value != math.inf and value % 1:
        raise InputError(f"{name} is {value}; write a whole number, such as {math.ceil(value)}")


def _checked_steps(name: str, value: Any, low: float, high: float, unit: str) -> Steps:
    form = f"write pairs of {unit} and Mbit/s, such as [[15, 100], [20, 50]]"
    if not isinstance(value, list | tuple) or len(value) > MAX_STEPS:
        raise InputError(f"{name} is not a list of up to {MAX_STEPS} pairs; {form}")
    value = [[builtin(each) for each in pair] if isinstance(pair, list | tuple) else builtin(pair) for pair in value]
    for pair in value:
        if not (isinstance(pair, list | tuple) and len(pair) == 2 and all(map(_is_number, pair))):
            raise InputError(f"{name} holds {pair!r:.40}; {form}")
        if not (low <= pair[0] <= high and 0 <= pair[1] <= 1e7):
            raise InputError(f"{name} holds {list(pair)}; give {low:g} to {high:g} {unit} first, and then the Mbit/s")
    if value and not any(rate for _, rate in value):
        raise InputError(f"{name} has no rate above 0; {form}")
    return tuple((threshold, rate) for threshold, rate in value)


@dataclass(frozen=True)
class _Table:
    table: ClassVar[str]

    def __new__(cls, /, *_: Any, **values: Any) -> Self:
        for key in values:
            if key not in (known := [setting.name for setting in fields(cls)]):
                cure = _suggestion(key) or f"[{cls.table}] has {', '.join(known)}"
                raise InputError(f"there is no setting {cls.table}.{key}; {cure}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, name = builtin(getattr(self, setting.name)), f"{self.table}.{setting.name}"
            object.__setattr__(self, setting.name, value)
            if "range" in setting.metadata:
                _require_number(name, value, setting)
            elif "steps" in setting.metadata:
                object.__setattr__(self, setting.name, _checked_steps(name, value, *setting.metadata["steps"]))
            elif choices := setting.metadata.get("choices"):
                if value not in choices:
                    raise InputError(f"{name} is {value!r}; write one of {', '.join(map(json.dumps, choices))}")
            elif not isinstance(value, bool):
                raise InputError(f"{name} is {value!r}; write true or false, without quotes")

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
    gain_db: float = _number(10, -20, 80, "the station antenna's gain, taken as flat across its beam")
    bandwidth_mhz: float = _number(1000, 0.001, 100_000, "noise bandwidth")
    noise_dbm_per_hz: float = _number(-174, -200, -100, "noise power density")
    min_snr_db: float = _number(15, -30, 80, "a link needs at least this")
    beamwidth_deg: float = _number(45, 1, 180, "full half-power width of the beam")
    noise_figure_db: float = _number(0, 0, 50, "of the user's receiver")
    user_gain_db: float = _number(0, -30, 80, "of the user's antenna")
    atmosphere: bool = field(default=True, metadata={"about": "oxygen and water vapour; false is free space"})
    rain_mm_per_h: float = _number(0, 0, 300, "rain rate that the links must survive")
    margin_db: float = _number(0, 0, 60, "kept in hand on every wanted link")
    side_lobe_db: float = _number(20, 0, 100, "no antenna's gain falls further below its peak")
    user_beamwidth_deg: float = _number(
        360, 1, 360, "of the user's antenna, which tracks its station; 360 is all round"
    )
    blocked_loss_db: float = _number(20, 0, 200, "taken off an interferer that is hidden or out of view")
    channels: float = _number(math.inf, 1, math.inf, "inf gives each station its own", whole=True)
    max_users: float = _number(math.inf, 1, math.inf, "on one station", whole=True)
    rates: Steps = field(
        default=(),
        metadata={"steps": (-30, 80, "dB of SINR"), "about": "[[SINR in dB, net Mbit/s], ...]; if empty, a formula"},
    )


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
    height_error_percent: float = _number(7, 0, 25, "of the height above the pad; 7 is air within 20 C of standard")
    fence_bytes: float = _number(560, 304, 2000, "the autopilot's store for a fence; 304 on a small board", whole=True)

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
    service_min: float = _number(5, 0.1, 1440, "how long all stations are held at once")
    start_tolerance_s: float = _number(5, 0, 600, "a crew may start this much early or late")
    wind_slowdown_percent: float = _number(40, 0, 80, "wind may take this much off the cruise speed")
    relief: bool = field(default=False, metadata={"about": "true lets fresh aircraft take over"})
    turnaround_min: float = _number(5, 0, 240, "from landing until an aircraft can start again")
    lost_link: str = field(
        default="auto",
        metadata={
            "choices": ("auto", "return", "continue"),
            "about": '"return" or "continue"; "auto" returns if each flight has its own airspace',
        },
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.service_min > LONGEST_UNRELIEVED_MIN and not self.relief:
            raise InputError(
                f"mission.service_min is {self.service_min:g}, and one flight can hold for {LONGEST_UNRELIEVED_MIN}; "
                "lower it, or set mission.relief = true"
            )


@dataclass(frozen=True)
class Demand(_Table):
    """What users need."""

    table = "users"
    demand_mbit_per_s: float = _number(0, 0, 1e6, "of each user for whom the survey gives none")
    movement_m: float = _number(0, 0, 200, "links hold wherever a user goes within this distance")


@dataclass(frozen=True)
class Backhaul(_Table):
    """The second radio, which joins the stations to a gateway. It steers any way and does not interfere."""

    table = "backhaul"
    reach: Steps = field(
        default=((150, 1600), (250, 1000)),
        metadata={"steps": (1, 10_000, "metres"), "about": "[[metres, Mbit/s], ...]; used with a gateway"},
    )
    frequency_ghz: float = _number(60, 1, 1000, "for the Fresnel zone")
    max_links: float = _number(4, 1, math.inf, "at one station, its uplink included", whole=True)
    max_hops: float = _number(15, 1, math.inf, "from a station to its gateway", whole=True)
    gateway_links: float = _number(4, 1, math.inf, "at one gateway", whole=True)
    gateway_mbit_per_s: float = _number(math.inf, 0.001, math.inf, "each gateway's own connection")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.reach:
            raise InputError("backhaul.reach is empty; write pairs of metres and Mbit/s, such as [[250, 1000]]")


@dataclass(frozen=True)
class Settings:
    """All settings. Each table refuses impossible values with an `InputError`."""

    radio: Radio = field(default_factory=Radio)
    airspace: Airspace = field(default_factory=Airspace)
    vehicle: Vehicle = field(default_factory=Vehicle)
    mission: Mission = field(default_factory=Mission)
    users: Demand = field(default_factory=Demand)
    backhaul: Backhaul = field(default_factory=Backhaul)

    def __new__(cls, /, *_: Any, **tables: Any) -> Self:
        for name in tables:
            if name not in TABLES:
                cure = _suggestion(name) or f"the tables are {', '.join(TABLES)}"
                if table := nearest(name, TABLES):
                    cure = f"the nearest is [{table}]"
                raise InputError(f"there is no table [{name}]; {cure}")
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for name, kind in TABLES.items():
            if not isinstance(table := getattr(self, name), kind):
                raise InputError(f"the settings' {name} is {table!r:.40}; give a hoverlink.{kind.__name__}(...)")
        half_beam = self.radio.beamwidth_deg / 2
        if self.vehicle.pointing_error_deg >= half_beam:
            raise InputError(
                f"vehicle.pointing_error_deg ({self.vehicle.pointing_error_deg:g}) uses up the whole beam; "
                f"keep it below {half_beam:g}, half of radio.beamwidth_deg, or widen the beam"
            )


TABLES: dict[str, type[_Table]] = {kind.table: kind for kind in (Radio, Airspace, Vehicle, Mission, Demand, Backhaul)}


def settings_from_tables(tables: Mapping[str, Any]) -> Settings:
    """Settings from nested dictionaries, as TOML gives them."""
    made: dict[str, Any] = {}
    for name, values in tables.items():
        if isinstance(values, Mapping):
            made[name] = TABLES[name](**values) if name in TABLES else values  # `Settings` refuses the others
        else:
            cure = _suggestion(name) or f"the tables are {', '.join(f'[{table}]' for table in TABLES)}"
            raise InputError(f"{name} stands outside a table; {cure}")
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
    return settings_text(Settings(), {})


def settings_text(settings: Settings, comments: Mapping[str, str]) -> str:
    """A settings file with every value and what it means. `comments`, keyed as "radio.gain_db", replace those words."""
    blocks = []
    for name in TABLES:
        table, lines = getattr(settings, name), [f"[{name}]"]
        for setting in fields(table):
            value = json.dumps(getattr(table, setting.name)).replace("Infinity", "inf")
            comment = comments.get(f"{name}.{setting.name}", setting.metadata["about"])
            lines.append(f"{f'{setting.name} = {value}':<27} # {comment}")
        blocks.append("\n".join(lines))
    return "\n\n".join(blocks) + "\n"


def _suggestion(key: str) -> str | None:
    homes = {setting.name: name for name, kind in reversed(TABLES.items()) for setting in fields(kind)}
    meant = nearest(key, homes)
    return meant and f"the nearest valid setting is {meant} under [{homes[meant]}]"
