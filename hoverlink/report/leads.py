"""Where on the map a fault, a warning or a button leads."""

import json
from dataclasses import asdict
from typing import Any

from planner.findings import Finding
from planner.plan import Plan


class Leads:
    """Each is the `data-lead` of a button, which web/panels/picks.js answers."""

    def __init__(self, plan: Plan) -> None:
        self._known: dict[str, set[Any]] = {
            "user": set(plan.users.ids),
            "station": {station.id for station in plan.stations},
            "aircraft": {aircraft.id for aircraft in plan.fleet},
            "sortie": {sortie.id for sortie in plan.rota},
            "gateway": set(range(1, len(plan.gateways) + 1)),
        }

    def to(self, kind: str, name: int | str, **more: Any) -> str:
        return json.dumps({"subject": {"kind": kind, "ids": [name]}, **more})

    def of(self, finding: Finding) -> str:
        """Its place, time and first subject. It is blank for a finding that has neither a place nor a subject here."""
        where = {"place": finding.place and asdict(finding.place), "time_s": finding.time_s}
        if (subject := finding.subject) and subject.ids and subject.ids[0] in self._known.get(subject.kind, ()):
            return self.to(subject.kind, subject.ids[0], **where)
        return json.dumps(where) if finding.place else ""
