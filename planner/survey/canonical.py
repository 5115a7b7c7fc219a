"""A survey in its canonical form, which reads back as the same survey."""

import csv
import io
import math
from typing import Any

from planner.survey.columns.height_marks import ABSOLUTE, DATUM_HEADING
from planner.survey.columns.ids import guarded
from planner.survey.model import NUMBERS, Survey


def canonical_csv(survey: Survey) -> str:
    """The canonical columns, and one more that names the datum where heights are not above ground."""
    datum = [] if survey.datum == "ground" else [ABSOLUTE if survey.datum_assumed else survey.datum]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", *NUMBERS, *[DATUM_HEADING] * len(datum)])
    columns = [map(_cell, getattr(survey, name).tolist()) for name in NUMBERS]
    writer.writerows([*row, *datum] for row in zip(map(guarded, survey.ids), *columns, strict=True))
    return text.getvalue()


def canonical_json(survey: Survey) -> dict[str, Any]:
    """The same as a JSON value. A height that is left to the ground is null."""
    columns = [[None if math.isnan(x) else x for x in getattr(survey, name).tolist()] for name in NUMBERS]
    return {
        "summary": survey.summary,
        "datum": survey.datum,
        "datum_assumed": survey.datum_assumed,
        "warnings": list(survey.warnings),
        "users": [dict(zip(("id", *NUMBERS), row, strict=True)) for row in zip(survey.ids, *columns, strict=True)],
    }


def _cell(value: float) -> str:
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
