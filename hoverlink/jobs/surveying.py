"""Reading a survey without planning for it."""

from planner.survey import Survey, read_survey

__all__ = ["Survey", "read_survey"]
