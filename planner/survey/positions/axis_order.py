"""Which coordinate is the latitude, and which way "O" points."""

import numpy as np

from planner.survey.columns import vocabulary as v
from planner.survey.positions.coordinates import Coordinates, Source
from planner.survey.positions.extent import MAX_RADIUS_M, distance_m, middle
from planner.survey.table import SurveyError, Table
from planner.wording import option

Place = tuple[float, float]

# Where "O" is Ost or oost: the German and the Dutch lands. Their mirror images are mostly sea.
_EAST_IS_O = ((45.5, 55.5, 5.5, 17.5), (50.4, 53.7, 2.4, 5.5))
_SELDOM_SURVEYED_LAT = (-60, 75)
_RELABEL = "correct the headings"


def is_swapped(table: Table, source: Source, read: Coordinates, near: Place | None) -> bool:
    """Whether degrees were read the wrong way round. Where that cannot be told, ask."""
    name, other_way = source.name(table), source.options(table, swapped=True)
    if read.turned and source.order in ("chosen", "named", "xy"):
        table.warn("axes-swapped", f"hemisphere letters show that {name} are swapped, and were followed", _RELABEL)
    straight, swapped = middle(read.north, read.east), middle(read.east, read.north)
    if read.settled or np.isnan(swapped[0]):
        return False
    too_large = np.abs(read.north[np.isfinite(read.north)]) > 90
    if too_large.mean() > 0.5:
        if source.order == "chosen":
            raise SurveyError(f"the latitudes pass 90, so the columns look swapped; try {other_way}")
        if source.order in ("named", "xy"):
            table.warn("axes-swapped", f"latitude and longitude are swapped in {name}, and were put right", _RELABEL)
        return True
    if (np.abs(read.east) > 90).mean() > 0.5:
        return False
    if near and (nearer := nearer_to(near, straight, swapped)) is not None:
        if nearer and source.order == "named":
            raise SurveyError(
                f"latitude and longitude look swapped, in the survey or in the home or pad at {near[0]:g},{near[1]:g}; "
                f"if it is the survey, give {other_way}"
            )
        return nearer and source.order != "chosen"
    # Custom puts latitude first, which is safe to follow where the other way round is polar.
    polar = not _SELDOM_SURVEYED_LAT[0] < swapped[0] < _SELDOM_SURVEYED_LAT[1]
    if source.order == "unknown" and not polar:
        raise either_way(table, source, straight, swapped)
    if source.order not in ("chosen", "named"):
        text = f"nothing says which of {name} is the latitude, so the users were put near {_shown(straight)}"
        table.warn("order-assumed", text, f"if that is wrong, give {other_way}")
    return False


def nearer_to(near: Place, straight: Place, swapped: Place) -> bool | None:
    """True if only the second place is by `near`, False if only the first, and otherwise None."""
    first_m, second_m = (float(np.nan_to_num(distance_m(*place, *near), nan=np.inf)) for place in (straight, swapped))
    if min(first_m, second_m) > MAX_RADIUS_M or max(first_m, second_m) < 3 * min(first_m, second_m):
        return None
    return second_m < first_m


def either_way(table: Table, source: Source, straight: Place, swapped: Place) -> SurveyError:
    return SurveyError(
        f"nothing says which way round the coordinates in {source.name(table)} are; give {source.options(table)} for "
        f"users near {_shown(straight)}, or {source.options(table, swapped=True)} for {_shown(swapped)}, "
        f"or {option('homes')}"
    )


def settle_o(table: Table, source: Source, read: Coordinates, near: Place | None) -> None:
    """Give longitudes that are marked "O" their sign."""
    marked = read.east_or_west
    if not marked.any():
        return
    lat, lon = middle(read.north[marked], read.east[marked])
    germanic = table.headings[source.east].has(v.GERMANIC_LONGITUDE)
    west = nearer_to(near, (lat, lon), (lat, -lon)) if near else None
    others = read.east[~marked & np.isfinite(read.east)]
    if west is None and len(others):
        # Far from Greenwich a site is on one side; across it, "O" is the side that the other letter is not.
        west = bool(np.median(others) < 0) == (lon > 1.5)
    if west is None:
        inside = any(south < lat < north and low < lon < high for south, north, low, high in _EAST_IS_O)
        west = not (germanic or inside)
        if not germanic and (inside or not table.headings[source.east].has({"longitud", "longitudine"})):
            text = f'"O" means west or east by language, and was read as {"west" if west else "east"}'
            table.warn("hemisphere-assumed", text, f"{option('homes')} settles it")
    table.findings.notes.append(f'"O" is {"west" if west else "east"}')
    read.east[marked] *= -1 if west else 1


def _shown(place: Place) -> str:
    return f"{place[0]:.3f},{place[1]:.3f}"
