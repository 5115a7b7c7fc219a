"""What the autopilot's own failsafe return would do, in words."""

from collections import defaultdict

from planner.findings import Findings
from planner.flight import Return
from planner.safety.failsafe import Failsafe
from planner.safety.trajectories import Trajectories
from planner.settings import Settings
from planner.site import Site
from planner.wording import named

DEFAULT_RTL_ALT_M = 15.0


def judge_returns(
    fleet: Trajectories, site: Site, settings: Settings, found: Findings
) -> tuple[str, dict[int, Return]]:
    """Returns a summary, and each vehicle's return."""
    failsafe = Failsafe(site, settings)
    returns = {uav: failsafe.judge(own[0], own[1:-1]) for uav, own in zip(fleet.ids, fleet.corners, strict=True)}
    hazards = defaultdict(list)
    for uav, way in returns.items():
        if way.hazard:
            hazards[way.hazard].append(uav)
    if low := [uav for uav, way in returns.items() if way.height_m > DEFAULT_RTL_ALT_M]:
        found.warnings.append(
            f"a failsafe return at ArduCopter's default height of {DEFAULT_RTL_ALT_M:g} m would not keep clear for "
            f"{named(low)}; set each one's RTL_ALT to its return height (up to "
            f"{max(returns[uav].height_m for uav in low):g} m above the pad) and RTL_CONE_SLOPE to 0"
        )
    for hazard, uavs in hazards.items():
        found.warnings.append(
            f"no return height is safe for {named(uavs)}: the straight way home may {hazard} (it clears known ground "
            f"and buildings at {max(returns[uav].height_m for uav in uavs):g} m above the pad); "
            "set the failsafes to SmartRTL or to continue the mission"
        )
    highest_m = max(way.height_m for way in returns.values())
    summary = (
        "A failsafe return flies straight to the pad, heedless of other UAVs. "
        f"With RTL_ALT at {highest_m:g} m it clears known ground and buildings"
        + (", but is not safe for every UAV." if hazards else ".")
    )
    return summary, returns
