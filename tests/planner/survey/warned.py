"""A survey's warnings, by code."""

from planner.wording import option


def codes(survey):
    return [finding.code for finding in survey.warnings]


def warning(survey, code):
    """The only one with this code."""
    (finding,) = (finding for finding in survey.warnings if finding.code == code)
    return finding


def choice(**roles):
    """How a message offers these columns."""
    return option("columns", roles)
