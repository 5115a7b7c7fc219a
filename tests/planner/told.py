"""The facts in a finding, whatever its wording."""

import re

from tests.builders import FRAME


def of(code, findings):
    return [finding for finding in findings if finding.code == code]


def figures(text):
    """Every number that a message gives."""
    return {float(number.replace(",", "")) for number in re.findall(r"-?\d+(?:,\d{3})*(?:\.\d+)?", text)}


def spot(finding):
    """Its place on the map."""
    return FRAME.map_points([finding.place])[0]
