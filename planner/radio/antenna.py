"""How much gain an antenna can have across a beam."""

import math

from planner.findings import Finding, about
from planner.radio.presets import PRESETS
from planner.settings import Radio


def most_gain_db(beamwidth_deg: float) -> float:
    """That of an ideal beam, with all its power inside the cone; or of a preset's array that steers over as much.

    >>> round(most_gain_db(180), 1), round(most_gain_db(10), 1)
    (3.0, 27.2)
    """
    share_of_sphere = (1 - math.cos(math.radians(beamwidth_deg / 2))) / 2
    known = [preset.settings.radio for preset in PRESETS.values()]
    steered = [radio.gain_db for radio in known if radio.beamwidth_deg >= beamwidth_deg]
    return max([-10 * math.log10(share_of_sphere), *steered])


def gain_warnings(radio: Radio) -> list[Finding]:
    most_db = most_gain_db(radio.beamwidth_deg)
    if radio.gain_db <= most_db:
        return []
    text = (
        f"no fixed antenna has a gain of {radio.gain_db:g} dB across a beam of {radio.beamwidth_deg:g} deg, so the "
        "planned links may not hold"
    )
    remedy = (
        f"unless it is an array that steers over that width, keep radio.gain_db to {math.floor(10 * most_db) / 10:g} "
        "at the very most, or narrow radio.beamwidth_deg"
    )
    return [Finding("impossible-gain", text, about("setting", "radio.gain_db"), remedy)]
