"""From a file to a `Survey`."""

import csv
import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from planner.errors import InputError
from planner.survey.model import DEFAULT_HEIGHT_AGL_M, DEFAULTS, Datum, Survey
from planner.text import read_text


def read_survey(
    path: Path | str,
    *,
    crs: str | None = None,
    heights: Datum | None = None,
    columns: Mapping[str, str] | None = None,
    near: tuple[float, float] | None = None,
    skip_bad_rows: bool = False,
) -> Survey:
    """Read a canonical CSV."""
    rows = list(csv.DictReader(io.StringIO(read_text(Path(path), max_bytes=500_000_000))))
    blanks = {"lat": "", "lon": "", "height_m": DEFAULT_HEIGHT_AGL_M, **DEFAULTS}
    try:
        values = {
            name: np.array([float(str(row.get(name) or blank)) for row in rows]) for name, blank in blanks.items()
        }
    except ValueError as error:
        raise InputError(f"{path} is not a canonical survey: {error}") from None
    ids = tuple(row.get("id") or f"u{number}" for number, row in enumerate(rows, 1))
    return Survey(ids=ids, datum=heights or "ground", summary=f"{len(ids)} users", **values)
