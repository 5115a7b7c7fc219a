"""The settings of real radios, each figure with where it comes from. docs/settings.md describes them."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from planner.errors import InputError
from planner.radio.link import PEAK_OVER_EDGE_DB, eirp_dbm
from planner.settings import Settings, settings_from_tables, settings_text

_SOURCES = {
    "runbook": "github.com/terragraph/meta-terragraph, docs/runbook/Overview.md and Planning.md",
    "planner": "github.com/terragraph/terragraph-planner, common/constants.py and configuration/configs.py",
    "hover": "github.com/wineslab/uav-to-uav-60-ghz-channel-model, dataset.csv (Polese et al., 2020)",
    "SHARC": "github.com/Radio-Spectrum/SHARC, sharc/input/parameters.yaml: a simulator's sample input, at 24 GHz",
}


@dataclass(frozen=True)
class Preset:
    about: str
    figures: Mapping[str, tuple[Any, str]]
    """A value and its source, keyed as "radio.gain_db". A source is "assumed", or names one of `_SOURCES`."""

    @property
    def settings(self) -> Settings:
        tables: dict[str, dict[str, Any]] = defaultdict(dict)
        for key, (value, _) in self.figures.items():
            table, name = key.split(".")
            tables[table][name] = value
        return settings_from_tables(tables)

    @property
    def text(self) -> str:
        """A settings file."""
        comments = {key: source for key, (_, source) in self.figures.items()}
        cited = [name for name in _SOURCES if any(f"[{name}]" in comment for comment in comments.values())]
        head = [
            self.about,
            f"As written, its EIRP is {eirp_dbm(self.settings.radio):.1f} dBm: "
            f"power_w, gain_db, and {PEAK_OVER_EDGE_DB:g} dB from the beam's edge to its axis.",
            "Flying this transmitter needs your regulator's permission.",
            "",
            'Replace each figure that is marked "assumed" with that of your own equipment.',
            "A line with no such mark and no source holds Hoverlink's default. The sources are:",
            *(f"[{name}] {_SOURCES[name]}" for name in cited),
        ]
        return "".join(f"# {line}".rstrip() + "\n" for line in head) + "\n" + settings_text(self.settings, comments)


_TERRAGRAPH_BACKHAUL = {
    "backhaul.reach": (
        ((150, 1600), (250, 1000)),
        "[runbook] Terragraph's [[metres, Mbit/s], ...] between fixed poles",
    ),
    "backhaul.frequency_ghz": (60, "[runbook] Terragraph's band"),
    "backhaul.max_hops": (15, "[runbook] Terragraph's limit"),
    "backhaul.max_links": (4, "assumed: one link for each of a Terragraph node's four sectors"),
    "backhaul.gateway_links": (4, "assumed, as max_links"),
}
# The planner's SNR and Mbit/s for MCS 4 to 12, and the dB by which the transmitter backs off to send each.
_TERRAGRAPH_MCS = (
    *((4.5, 67.5, 0), (5, 115, 0), (5.5, 260, 0), (7.5, 452.5, 0), (9, 645, 0), (12, 741.25, 0)),
    *((14, 1030, 2), (16, 1415, 4), (18, 1800, 6)),
)

PRESETS = {
    "terragraph-60": Preset(
        "A 60 GHz radio of the Terragraph class, behind one wide antenna.",
        {
            "radio.frequency_ghz": (60.48, "[runbook] the middle of channel 2, of 57.24 to 65.88 GHz"),
            "radio.power_w": (0.5, "[runbook] with gain_db, this makes its limit of 40 dBm average EIRP"),
            "radio.gain_db": (10, "assumed: the edge of a 45 degree beam. Terragraph steers a narrow one of 28 dBi"),
            "radio.beamwidth_deg": (45, "assumed. Terragraph steers over 90 degrees, but only 15 in elevation"),
            "radio.bandwidth_mhz": (2160, "[runbook] one channel"),
            "radio.noise_figure_db": (7, "[planner]"),
            "radio.min_snr_db": (9, "assumed: no link is planned under MCS 8"),
            "radio.user_gain_db": (15, "assumed: a small client with an array that tracks its station"),
            "radio.user_beamwidth_deg": (20, "assumed: as wide as a Terragraph beam is in azimuth"),
            "radio.margin_db": (7.2, "[hover] measured: the worst loss beyond this model, of 27 points at 6 to 40 m"),
            "radio.side_lobe_db": (20, "assumed. A Terragraph array's grating lobe is only 4 dB down; measure yours"),
            "radio.channels": (4, "[runbook]"),
            "radio.max_users": (15, "[planner] links on one sector"),
            "radio.rates": (
                tuple((snr_db + backoff_db, rate) for snr_db, rate, backoff_db in _TERRAGRAPH_MCS),
                "[planner] MCS 4 to 12, with the power backoff of the top three added to their SINR",
            ),
            "users.demand_mbit_per_s": (25, "[planner] for one demand point"),
            **_TERRAGRAPH_BACKHAUL,
        },
    ),
    "5g-28": Preset(
        "A 28 GHz 5G base station as spectrum studies model one, with 60 GHz backhaul. It is no one maker's product.",
        {
            "radio.frequency_ghz": (28, "assumed; write that of your licence"),
            "radio.power_w": (0.82, "[SHARC] 64 elements of 11.1 dBm"),
            "radio.gain_db": (17, "[SHARC] 8 by 8 elements of 5 dBi, less 3.1 dB of loss and 3 dB at the edge"),
            "radio.beamwidth_deg": (65, "[SHARC] one element's width, within which the array is taken to steer"),
            "radio.bandwidth_mhz": (172, "[SHARC] 200 MHz, less a guard band of 14%"),
            "radio.noise_figure_db": (10, "[SHARC] the terminal's"),
            "radio.min_snr_db": (10, "assumed"),
            "radio.user_gain_db": (
                10,
                "[SHARC] 4 by 4 elements of 5 dBi, less 3 dB of feed loss and 4 dB of body loss",
            ),
            "radio.user_beamwidth_deg": (26, "[SHARC] worked out for four elements, half a wavelength apart"),
            "radio.margin_db": (7.2, "assumed: no measurement at 28 GHz backs it. [hover] found this much at 60 GHz"),
            "radio.side_lobe_db": (13, "assumed: the first side lobe of an evenly fed array"),
            "radio.channels": (4, "assumed: a licence for 800 MHz"),
            "users.demand_mbit_per_s": (25, "assumed"),
            **_TERRAGRAPH_BACKHAUL,
        },
    ),
}


def preset(name: str) -> Preset:
    if name not in PRESETS:
        raise InputError(f"there is no radio called {name!r}; choose {' or '.join(PRESETS)}")
    return PRESETS[name]
