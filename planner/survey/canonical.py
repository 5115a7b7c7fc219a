"""A survey in its canonical form, which reads back as the same survey."""

import csv
import io
import math
from typing import Any

import numpy as np

from planner.findings import findings_json
from planner.survey.columns.height_marks import ABSOLUTE, DATUM_HEADING
from planner.survey.columns.ids import guarded
from planner.survey.model import NUMBERS, Survey
from planner.survey.table import cell_text
from planner.survey.values import DEMAND, REQUIRED


def canonical_csv(survey: Survey) -> str:
    """The canonical columns, and one more that names the datum where heights are not above ground."""
    columns = {"id": [guarded(name) for name in survey.ids]}
    columns |= {name: [cell_text(value) for value in getattr(survey, name).tolist()] for name in _numbers(survey)}
    if survey.required.any():
        columns[REQUIRED] = ["yes" if required else "no" for required in survey.required]
    if survey.datum != "ground":
        columns[DATUM_HEADING] = [ABSOLUTE if survey.datum_assumed else survey.datum] * len(survey)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(zip(*columns.values(), strict=True))
    return text.getvalue()


def canonical_json(survey: Survey) -> dict[str, Any]:
    """The same as a JSON value. A height that is left to the ground is null, and so is a demand that is not given."""
    names = _numbers(survey)
    columns = [[None if math.isnan(x) else x for x in getattr(survey, name).tolist()] for name in names]
    if survey.required.any():
        names, columns = (*names, REQUIRED), [*columns, survey.required.tolist()]
    return {
        "summary": survey.summary,
        "datum": survey.datum,
        "datum_assumed": survey.datum_assumed,
        "warnings": list(survey.warnings),
        "findings": findings_json(warnings=survey.warnings),
        "users": [dict(zip(("id", *names), row, strict=True)) for row in zip(survey.ids, *columns, strict=True)],
    }


def _numbers(survey: Survey) -> tuple[str, ...]:
    return NUMBERS if np.isnan(survey.demand_mbit_per_s).all() else (*NUMBERS, DEMAND)
