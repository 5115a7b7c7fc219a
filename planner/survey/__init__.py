"""Reads surveys as people save them: container -> table of text -> positions, heights, views and ids."""

from planner.survey.canonical import canonical_csv, canonical_json
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, Datum, Survey
from planner.survey.reading import read_survey
from planner.survey.stations import read_stations

__all__ = ["DEFAULT_HEIGHT_AGL_M", "Datum", "Survey", "canonical_csv", "canonical_json", "read_stations", "read_survey"]
