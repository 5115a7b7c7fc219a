"""A plan as Python's users hold it: one that shows, tabulates and saves itself."""

import base64
import html
import io
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import planner.plan
from hoverlink.basemap import require_tiles
from hoverlink.exports import write_exports
from hoverlink.exports.tables import table_of
from hoverlink.folder import folder_path, locked, reading, replacing
from hoverlink.plans.text import headline, summary_lines
from hoverlink.report import write_report
from mavlink_bridge.formats.plan_folder import write_missions
from planner import plan_file
from planner.errors import InputError
from planner.flight import Flight, Pose, Return, Sortie
from planner.network import Uplink
from planner.plain_text import Lines
from planner.wording import counted
from sitl.flight import results

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, slots=True)
class Uav:
    """In `Plan.uavs`, a station with its first flight. In `Plan.sorties`, a sortie with its station's users."""

    id: int
    users: tuple[str, ...]
    station: Pose
    flight: Flight
    pad_suggested: bool
    return_height_m: float | None
    failsafe: Return | None
    channel: int | None
    uplink: Uplink | None
    station_id: int
    aircraft: int


class Plan(planner.plan.Plan):
    """Stations, the aircraft of the fleet, and the rota of sorties that joins them. Look at `faults` before flying."""

    @classmethod
    def _of(cls, plan: planner.plan.Plan, **changes: Any) -> Self:
        """The same plan, with all that has been worked out about it."""
        same = object.__new__(cls)
        vars(same).update(vars(plan), **changes)
        return same

    def summary(self, *, with_findings: bool = True) -> str:
        """What `hoverlink plan` prints."""
        lines = summary_lines(self)
        if with_findings:
            lines += [f"warning: {warning}" for warning in self.warnings]
            lines += [f"fault: {fault}" for fault in self.faults]
            lines += ["NOT FIT TO FLY."] if self.faults else []
        return Lines(*lines)

    def table(self, name: str = "users") -> dict[str, list[Any]]:
        """The columns of "users", "stations", "aircraft" or "sorties", as `pandas.DataFrame` takes them."""
        return table_of(self, name)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the plan from above, on new Matplotlib axes or on yours."""
        from matplotlib.axes import Axes

        from hoverlink.plans.plot import draw

        if ax is None:
            from matplotlib import pyplot

            _, ax = pyplot.subplots(layout="constrained")
        if not isinstance(ax, Axes):
            raise InputError(f"ax is {ax!r:.60}; give one Matplotlib axes. For a file, use plot().figure.savefig(path)")
        draw(self, ax)
        return ax

    def save(self, folder: str | Path, *, tiles: str | Path | None = None) -> None:
        """Write a plan folder, or replace one whole. The report's base map is cut from `tiles`."""
        folder = folder_path(folder)
        require_tiles(tiles)
        with locked(folder, create=True):
            with replacing(folder) as new:
                write_missions(self, new)
                plan_file.save_plan(self, new)
                write_exports(self, new)
                write_report(self, new, None, tiles)
            results.discard(folder)

    def __repr__(self) -> str:
        faults = f"; NOT FIT TO FLY: {counted(len(self.faults), 'fault')}" if self.faults else ""
        return f"<Plan {self.id}: {headline(self)}{faults}>"

    def _repr_html_(self) -> str:
        from matplotlib.figure import Figure

        figure, picture = Figure(), io.BytesIO()
        self.plot(figure.subplots())
        figure.savefig(picture, format="png", bbox_inches="tight")
        source = f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}"
        return f'<pre>{html.escape(self.summary())}</pre><img alt="The plan from above" src="{source}">'

    @cached_property
    def uavs(self) -> tuple[Uav, ...]:
        """Each station that is flown to, with its first flight."""
        firsts = {sortie.station: sortie for sortie in reversed(self.rota)}
        flown_to = [station for station in self.stations if station.id in firsts]
        return tuple(replace(self._view(firsts[each.id]), id=each.id, station=each.pose) for each in flown_to)

    @cached_property
    def sorties(self) -> tuple[Uav, ...]:
        """Every flight of a plan with relief, and none of any other. `rota` has those of any plan."""
        return tuple(map(self._view, self.rota)) if self.settings.mission.relief else ()

    @property
    def missions(self) -> tuple[Uav, ...]:
        """Everything that has a mission file."""
        return self.sorties or self.uavs

    @property
    def aircraft(self) -> int:
        return len(self.fleet)

    def _view(self, sortie: Sortie) -> Uav:
        station, flight, failsafe = self.station_of(sortie), sortie.flight, sortie.failsafe
        launch = self.aircraft_of(sortie).pad_suggested, failsafe.safe_height_m if failsafe else None, failsafe
        network = station.channel, station.uplink
        return Uav(sortie.id, station.users, flight.station, flight, *launch, *network, station.id, sortie.aircraft)


def load_plan(folder: str | Path) -> Plan:
    """The plan in a plan folder, as it was planned. `check` judges its mission files as they are now."""
    with reading(folder_path(folder)):
        return Plan._of(plan_file.load_plan(folder))
