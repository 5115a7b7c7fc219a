"""A plan for other programs: Google Earth, QGIS and spreadsheets."""

from pathlib import Path

from hoverlink.exports.crew import crew_table
from hoverlink.exports.geojson import write_geojson
from hoverlink.exports.kml import write_kml
from hoverlink.exports.shapes import shapes_of
from hoverlink.exports.sheets import write_sheet
from hoverlink.exports.tables import Tables
from planner.plan import Plan


def write_exports(plan: Plan, folder: Path) -> None:
    """Write plan.kml, plan.geojson, users.csv and uavs.csv, and sorties.csv and crew.csv if anything flies."""
    tables = Tables(plan)
    write_sheet(tables.users, folder / "users.csv")
    write_sheet(tables.uavs, folder / "uavs.csv")
    if plan.rota:
        write_sheet(tables.sorties, folder / "sorties.csv")
        write_sheet(crew_table(tables), folder / "crew.csv")
    shapes = shapes_of(tables)
    write_geojson(tables, shapes, folder / "plan.geojson")
    write_kml(tables, shapes, folder / "plan.kml")
