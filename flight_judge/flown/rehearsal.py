"""What was made to go wrong in a flight, and what came of it. Each value is also a sentence."""

from dataclasses import dataclass

from planner.flight import Sortie

MISHAPS = {"link": "a lost transmitter", "battery": "a low battery", "recall": "a recall"}


@dataclass(frozen=True, slots=True)
class SensorErrors:
    """By how much each sensor reads too far or too high. The aircraft is off the other way."""

    gnss_offset_m: float = 0.0
    gnss_toward_deg: float = 0.0
    compass_deg: float = 0.0
    baro_m_per_min: float = 0.0

    def __str__(self) -> str:
        parts = (
            (self.gnss_offset_m, f"GNSS {self.gnss_offset_m:g} m off toward {self.gnss_toward_deg:g} deg"),
            (self.compass_deg, f"compass {self.compass_deg:+g} deg"),
            (self.baro_m_per_min, f"barometer {self.baro_m_per_min:+g} m a minute"),
        )
        return ", ".join(text for error, text in parts if error)


@dataclass(frozen=True, slots=True)
class Mishap:
    """One of `MISHAPS`, at a time on the fleet's clock."""

    kind: str
    time_s: float
    aircraft: int | None = None
    """None for all of them."""

    def __str__(self) -> str:
        who = "all aircraft" if self.aircraft is None else f"aircraft {self.aircraft}"
        return f"{MISHAPS[self.kind]} at {self.time_s:g} s, for {who}"

    def may_strike(self, sortie: Sortie) -> bool:
        """It does, unless the sortie has landed by then."""
        return self.aircraft in (None, sortie.aircraft) and sortie.flight.start_s <= self.time_s

    def calls_off(self, sortie: Sortie) -> bool:
        """Nothing starts after a recall, or without its transmitter. A later sortie has a fresh battery, though."""
        is_later = self.aircraft in (None, sortie.aircraft) and sortie.flight.start_s > self.time_s
        return is_later and self.kind != "battery"


@dataclass(frozen=True, slots=True)
class Reaction:
    """What a sortie did about a mishap."""

    sortie: int
    aircraft: int
    action: str
    """One of "retraced", "returned straight", "landed", "carried on" and "stayed on its pad"."""
    turned_s: float | None = None
    """When it left its mission."""
    down_s: float | None = None
    strayed_m: float | None = None
    """From its route, after the mishap. The barometer's error is left out, since plans count that apart."""

    def __str__(self) -> str:
        text = f"sortie {self.sortie} (aircraft {self.aircraft}) {self.action}"
        text += "" if self.turned_s is None else f" from {self.turned_s:.0f} s"
        text += "" if self.strayed_m is None else f", within {self.strayed_m:.1f} m of its route"
        return text + ("" if self.down_s is None else f", and was down at {self.down_s:.0f} s")
