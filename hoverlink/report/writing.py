"""report.html: what goes into it."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hoverlink.basemap import cut_basemap
from hoverlink.exports.crew import crew_table
from hoverlink.exports.shapes import Shapes, shapes_of
from hoverlink.exports.tables import Tables
from hoverlink.report.cards import cards_of
from hoverlink.report.drawing import drawing_of
from hoverlink.report.drawing.frame import PageFrame
from hoverlink.report.leads import Leads
from hoverlink.report.page import basemap_in, write_page
from hoverlink.report.status import status_of
from hoverlink.report.summary import Summary
from mavlink_bridge.upload.checks.place import ON_THE_PAD_M, PAD_TOLERANCE_M
from planner.plan import Plan

if TYPE_CHECKING:
    from flight_judge.flown.verdict import Verdict

_NAME = "report.html"


def write_report(
    plan: Plan,
    folder: Path,
    verdict: "Verdict | None" = None,
    tiles: str | Path | None = None,
    earlier: Path | None = None,
) -> None:
    """Write or replace `folder`/report.html.

    Its base map is cut from `tiles`. Without, it is that of the report in the folder `earlier`, or else in `folder`.
    """
    tables, frame = Tables(plan), PageFrame(plan.site.frame)
    shapes, summary = shapes_of(tables), Summary(tables)
    data = drawing_of(tables, shapes, verdict)
    if tiles is None:
        basemap = basemap_in((earlier or folder) / _NAME)
    else:
        basemap = cut_basemap(tiles, frame.bounds(data["site"]["extent"])) if frame.is_placed else None
    if basemap and "problem" in basemap:
        warnings.warn(f"the report has no base map: {basemap['problem']}", stacklevel=2)
    write_page(
        folder / _NAME,
        _NAME,
        entry="report/main.js",
        styles=[f"report/styles/{name}.css" for name in ("page", "cards", "print")],
        data=data,
        basemap=basemap,
        embedded={"paperwork": _paperwork(tables, shapes, summary)},
        plan=plan,
        status=status_of(plan, verdict),
        summary=summary,
        leads=Leads(plan),
        verdict=verdict,
    )


def _paperwork(tables: Tables, shapes: Shapes, summary: Summary) -> dict[str, Any]:
    """As hoverlink/web/report/types.d.ts has it."""
    plan, settings = tables.plan, tables.plan.settings
    return {
        "cards": cards_of(tables, shapes),
        "crew": crew_table(tables) if summary.turns else None,
        "curve": [(size.uavs, size.users, size.weight, int(size.planned)) for size in plan.curve],
        "turnaround_s": 60 * settings.mission.turnaround_min,
        "wind_limit_m_per_s": summary.wind_m_per_s,
        "on_the_pad_m": ON_THE_PAD_M,
        "most_off_pad_m": max(PAD_TOLERANCE_M, settings.vehicle.position_error_m),
    }
