"""A plan for other programs: Google Earth, QGIS and spreadsheets."""

from pathlib import Path

from hoverlink.exports.crew import crew_table
from hoverlink.exports.geojson import write_geojson
from hoverlink.exports.kml import write_kml
from hoverlink.exports.shapes import shapes_of
from hoverlink.exports.sheets import write_sheet
from hoverlink.exports.sorties import roster_of
from hoverlink.exports.tables import uav_table, user_table
from planner.plan import Plan

__all__ = ["write_exports"]


def write_exports(plan: Plan, folder: Path) -> None:
    """Write plan.kml, plan.geojson, users.csv and uavs.csv into a folder, and with relief sorties.csv and crew.csv."""
    users, uavs, shapes = user_table(plan), uav_table(plan), shapes_of(plan)
    write_sheet(users, folder / "users.csv")
    write_sheet(uavs, folder / "uavs.csv")
    if roster := roster_of(plan):
        write_sheet(roster.sorties, folder / "sorties.csv")
        write_sheet(crew_table(plan, roster), folder / "crew.csv")
    flights = roster.sorties if roster else uavs
    write_geojson(plan, users, uavs, flights, shapes, folder / "plan.geojson")
    write_kml(plan, users, uavs, flights, shapes, folder / "plan.kml")
