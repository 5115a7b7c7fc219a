"""Who is served, from the measured poses of the whole fleet at one moment."""

from collections.abc import Mapping

import numpy as np

from planner.arrays import Floats
from planner.coverage import pose_rows
from planner.plan import Plan


def unserved_users(plan: Plan, poses: Mapping[int, Floats | None]) -> dict[str, str]:
    """Each planned user who is not served, and why, worded to follow the user's id.

    `poses` has a row (see `planner.coverage.pose_rows`) by UAV id, or None where the position is not known. A UAV that
    it leaves out is taken to be exactly on its planned station.
    """
    rows = pose_rows([uav.station for uav in plan.uavs])
    for row, uav in enumerate(plan.uavs):
        if uav.id in poses:
            rows[row] = np.nan if (pose := poses[uav.id]) is None else pose
    service = plan.service_at(rows, measured=True)
    users = [user for uav in plan.uavs for user in uav.users]
    known = np.asarray(np.isfinite(rows[service.own]).all(axis=1))
    return {
        users[link]: str(service.why_not(link)) if known[link] else "has a UAV whose pose is not known"
        for link in np.flatnonzero(~service.served).tolist()
    }
