"""What a straight return (RTL) would do. No planned failsafe flies one, but a pilot or an older folder's may."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from planner.findings import Findings, about
from planner.flight import Return
from planner.safety.failsafe import judge_return
from planner.safety.trajectories import BACK, OUT, Trajectories
from planner.settings import Settings
from planner.site import Site


def judge_returns(
    fleet: Trajectories, straight: Mapping[int, float], site: Site, settings: Settings, found: Findings
) -> tuple[str, dict[int, Return]]:
    """Returns a summary, and each flight's return. One aircraft's sorties share theirs, so it is set up only once."""
    cruising = np.flatnonzero(np.isin(fleet.phase, (OUT, BACK)))
    own_legs = np.split(fleet.legs[cruising, :6], np.flatnonzero(np.diff(fleet.owner[cruising])) + 1)
    sharing = defaultdict(list)
    for row, (aircraft, pad) in enumerate(zip(fleet.aircraft.tolist(), fleet.pads.tolist(), strict=True)):
        sharing[aircraft, *pad[:2]].append(row)
    returns: dict[int, Return] = {}
    for rows in sharing.values():
        legs = list({leg.tobytes(): leg for row in rows for leg in own_legs[row]}.values())
        way = judge_return(fleet.pads[rows[0]], np.array(legs), site, settings)
        returns |= {fleet.sorties[row].id: way for row in rows}
    returns = dict(sorted(returns.items()))
    flown = {number: way for number, way in returns.items() if number in straight}
    if low := [number for number, way in flown.items() if way.height_m > straight[number]]:
        who, most = about("sortie", *low), _with_parameter(max(returns[number].height_m for number in low))
        text = f"a failsafe of {who} flies straight home, lower than would keep it clear"
        found.warn("return-too-low", text, who, f"plan again, or set each one's return height (up to {most})")
    for hazard in dict.fromkeys(way.hazard for way in flown.values() if way.hazard):
        who = about("sortie", *(number for number, way in flown.items() if way.hazard == hazard))
        text = f"a failsafe of {who} flies straight home, and at any height it may {hazard}"
        found.warn("no-safe-return", text, who, "plan again, and load the new parameter files")
    summary = (
        "RTL flies straight to the pad, heedless of other aircraft, so use SmartRTL, which retraces the route. "
        f"RTL clears known ground and buildings from {_with_parameter(max(way.height_m for way in returns.values()))}."
    )
    return summary + (" For some sorties no height is safe." * any(way.hazard for way in returns.values())), returns


def _with_parameter(height_m: float) -> str:
    return f"{height_m:g} m above the pad: RTL_ALT {100 * height_m:g} cm, or RTL_ALT_M {height_m:g} from ArduCopter 4.7"
