"""How far an aircraft may be from its place and its aim. Findings are worded to follow its name."""

import numpy as np

from mavlink_bridge.upload.checks.place import PAD_TOLERANCE_M
from planner.arrays import Floats
from planner.findings import Finding
from planner.flight import Pose
from planner.geodesy import LocalFrame, angles_between_deg, unit_vectors
from planner.settings import Vehicle
from planner.vehicle.limits import TRACKING_M

_UNSEEN = 0.05  # of a metre or a degree: a smaller excess would not show in a message
_LIMITS = {
    # The wording, the metres that are added to position_error_m, and the least that is allowed.
    "off-pad": ("is {:.1f} m from its pad", 0.0, PAD_TOLERANCE_M),
    "home-off-pad": ("has its home {:.1f} m from its pad, and a failsafe returns there", 0.0, PAD_TOLERANCE_M),
    "off-route": ("is {:.1f} m from where the plan has it", TRACKING_M, 0.0),
    "off-station": ("is {:.1f} m from where the plan has its hover now", 0.0, TRACKING_M),
    "position-error": ("was {:.1f} m from its planned station, more than position_error_m", _UNSEEN, 0.0),
    "landing-error": ("landed {:.1f} m from its pad", 0.0, TRACKING_M),
}


def judge_place(code: str, off_m: float, vehicle: Vehicle) -> list[Finding]:
    wording, added_m, least_m = _LIMITS[code]
    return [Finding(code, wording.format(off_m))] if off_m > max(vehicle.position_error_m + added_m, least_m) else []


def judge_aim(off_deg: float, vehicle: Vehicle) -> list[Finding]:
    text = f"pointed {off_deg:.1f} deg off its planned aim, more than pointing_error_deg"
    return [Finding("pointing-error", text)] if off_deg > vehicle.pointing_error_deg + _UNSEEN else []


def off_station(poses: Floats, station: Pose, frame: LocalFrame) -> tuple[Floats, Floats]:
    """The metres and the degrees by which each row misses a station's pose. An unknown aim gives NaN."""
    place = frame.to_enu(station.position.lat, station.position.lon, station.position.alt_m)
    aim = unit_vectors(station.azimuth_deg, station.elevation_deg)
    off_m = np.linalg.norm(frame.to_enu(*poses[:, :3].T) - place, axis=1)
    return off_m, angles_between_deg(unit_vectors(poses[:, 3], poses[:, 4]), aim)
