"""The one definition of "served": covered, with a rate, within the airtime, and joined to a gateway."""

from planner.network.roles import Role, Uplink
from planner.network.service import Service, judge_network, pose_choices

__all__ = ["Role", "Service", "Uplink", "judge_network", "pose_choices"]
