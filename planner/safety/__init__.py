"""Every rule but coverage, judged on flights from any source and on flown tracks."""

from planner.safety.fleet import Safety, judge_fleet
from planner.safety.track import judge_track

__all__ = ["Safety", "judge_fleet", "judge_track"]
