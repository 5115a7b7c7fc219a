"""How to search, as opposed to the settings, which say what a plan must obey."""

import math
from dataclasses import dataclass

from planner.errors import InputError
from planner.wording import option

METHODS = ("best", "paper", "nadir", "exact", "given")


@dataclass(frozen=True, slots=True)
class Options:
    method: str = "best"
    max_uavs: int | None = None
    seed: int = 0
    time_limit_s: float | None = None
    grid_step_m: float | None = None
    pads: int | None = None
    """How many exact pads were given."""
    effort: float = 1.0
    """Multiplies the counted work of the search and of the proof."""

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"{option('method')} is {self.method!r}; choose one of {', '.join(METHODS)}")
        if self.max_uavs is not None and self.max_uavs < 1:
            raise InputError(f"{option('max_uavs')} is {self.max_uavs}; give a whole number, 1 or more")
        if not 0 <= self.seed < 2**63:
            raise InputError(f"{option('seed')} is {self.seed}; give a whole number from 0 to 2**63 - 1")
        if self.time_limit_s is not None and not self.time_limit_s > 0:
            raise InputError(f"{option('time_limit_s')} is {self.time_limit_s:g}; give a number of seconds above 0")
        if not 0.1 <= self.effort <= 1000:
            raise InputError(f"{option('effort')} is {self.effort:g}; give 0.1 to 1000, where 1 is the usual work")
        if self.grid_step_m is not None and not 0.5 <= self.grid_step_m <= 1000:
            raise InputError(f"{option('grid_step_m')} is {self.grid_step_m:g}; give 0.5 to 1000 metres")
        if self.grid_step_m is not None and self.method in ("best", "given"):
            raise InputError(
                f"{option('method', self.method)} uses no grid; leave out {option('grid_step_m')}, "
                "or choose exact, paper or nadir"
            )

    @property
    def most_uavs(self) -> float:
        return min(self.max_uavs or math.inf, self.pads or math.inf)
