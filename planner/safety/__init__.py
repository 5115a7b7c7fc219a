"""Every rule but coverage, judged on flights from any source and on flown tracks."""

from planner.safety.fleet import Safety, judge_fleet
from planner.safety.given import judge_given, with_given_faults
from planner.safety.track import judge_track

__all__ = ["Safety", "judge_fleet", "judge_given", "judge_track", "with_given_faults"]
