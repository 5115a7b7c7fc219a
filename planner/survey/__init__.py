"""Reads surveys as people save them."""

from planner.survey.model import DEFAULT_HEIGHT_AGL_M, Datum, Survey
from planner.survey.reading import read_survey

__all__ = ["DEFAULT_HEIGHT_AGL_M", "Datum", "Survey", "read_survey"]
