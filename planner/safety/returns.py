"""What the autopilot's own failsafe return would do, in words."""

from collections import defaultdict

import numpy as np

from planner.findings import Findings, about
from planner.flight import Return
from planner.safety.failsafe import judge_return
from planner.safety.trajectories import BACK, OUT, Trajectories
from planner.settings import Settings
from planner.site import Site

DEFAULT_RTL_ALT_M = 15.0


def judge_returns(
    fleet: Trajectories, site: Site, settings: Settings, found: Findings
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
    hazards = defaultdict(list)
    for uav, way in returns.items():
        if way.hazard:
            hazards[way.hazard].append(uav)
    if low := [uav for uav, way in returns.items() if way.height_m > DEFAULT_RTL_ALT_M]:
        who, most = about("sortie", *low), _with_parameter(max(returns[uav].height_m for uav in low))
        text = f"a failsafe return at ArduCopter's default height of {DEFAULT_RTL_ALT_M:g} m would not keep clear for"
        cure = f"load each one's .param file, which sets its return height (up to {most})"
        found.warn("stock-return-too-low", f"{text} {who}", who, cure)
    for hazard, uavs in hazards.items():
        who = about("sortie", *uavs)
        text = (
            f"no return height is safe for {who}: the straight way home may {hazard} (it clears known ground "
            f"and buildings at {max(returns[uav].height_m for uav in uavs):g} m above the pad)"
        )
        cure = "set the failsafes and the fence action as the flight card says, so that none flies straight home"
        found.warn("no-safe-return", text, who, cure)
    highest_m = max(way.height_m for way in returns.values())
    summary = (
        "A failsafe return flies straight to the pad, heedless of other aircraft. "
        f"It clears known ground and buildings from {_with_parameter(highest_m)}. "
        "Each .param file sets what its own aircraft needs, or more."
        + (" Even so it is not safe for every sortie." if hazards else "")
    )
    return summary, returns


def _with_parameter(height_m: float) -> str:
    return f"{height_m:g} m above the pad: RTL_ALT {100 * height_m:g} cm, or RTL_ALT_M {height_m:g} from ArduCopter 4.7"
