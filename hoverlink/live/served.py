"""Who is served, from the measured poses of the whole fleet at one moment."""

from collections.abc import Mapping

import numpy as np

from planner.arrays import Floats
from planner.coverage import judge_links
from planner.plan import Plan


def unserved_users(plan: Plan, poses: Mapping[int, Floats]) -> dict[str, str]:
    """Each planned user who is not served, and why, worded to follow the user's id.

    `poses` has a row (see `planner.coverage.pose_rows`) for each UAV whose whole pose is known, by its id.
    """
    unserved = {
        user: "has a UAV whose pose is not known" for uav in plan.uavs if uav.id not in poses for user in uav.users
    }
    pairs = [(poses[uav.id], user) for uav in plan.uavs if uav.id in poses for user in uav.users]
    if not pairs:
        return unserved
    rows, users = np.array([pose for pose, _ in pairs]), [user for _, user in pairs]
    links = judge_links(rows, plan.users.rows(users), plan.users, plan.site, plan.settings, measured=True)
    return unserved | {user: fault for link, user in enumerate(users) if (fault := links.fault(link))}
