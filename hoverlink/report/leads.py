"""Where on the map a fault or a warning leads."""

from typing import Any

from hoverlink.exports.tables import rounded
from planner.findings import Finding
from planner.plan import Plan


class Leads:
    """A sortie leads to its aircraft, whose routes the map then shows."""

    def __init__(self, plan: Plan) -> None:
        self._frame = plan.site.frame
        fleet = {aircraft.id: row for row, aircraft in enumerate(plan.fleet)}
        self._rows: dict[str, dict[Any, int]] = {
            "user": {name: row for row, name in enumerate(plan.users.ids)},
            "station": {station.id: row for row, station in enumerate(plan.stations)},
            "aircraft": fleet,
            "sortie": {sortie.id: fleet[sortie.aircraft] for sortie in plan.rota},
        }

    def of(self, finding: Finding) -> dict[str, Any]:
        """A `choice` of scripts/plan.js: the finding's place, and its first subject. It is empty with neither."""
        lead: dict[str, Any] = {}
        if finding.place:
            lead["place"] = rounded(self._frame.map_points([finding.place])[0])
        if (subject := finding.subject) and subject.ids and subject.ids[0] in self._rows.get(subject.kind, ()):
            lead["aircraft" if subject.kind == "sortie" else subject.kind] = self._rows[subject.kind][subject.ids[0]]
        return lead
