"""The crew's sheet: what happens in a rota and what must be done, in the order of time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from hoverlink.exports.briefing import airspace_advice, full_clock, minutes_up
from hoverlink.exports.recall_steps import RECALL_BY_HAND, RECALL_COMMAND
from hoverlink.exports.roster import SWITCH_ON_S
from hoverlink.exports.tables import Table, Tables, records
from planner.plan import Plan
from planner.vehicle.relief import REUSE_S

_Row = dict[str, Any]


class _Line(NamedTuple):
    time_s: int | None
    """None is before the fleet's clock starts, or at any time."""
    until_s: int | None
    event: str
    instruction: str
    command: str | None = None
    aircraft: int | None = None
    sortie: int | None = None
    station: int | None = None
    from_aircraft: int | None = None


def crew_table(tables: Tables) -> Table:
    plan, lines = tables.plan, list(_lines(tables))
    lines.sort(key=lambda line: (-1 if line.time_s is None else line.time_s, line.event != "handover"))
    if plan.faults:
        lines.insert(0, _Line(None, None, "stop", "NOT FIT TO FLY. The report lists this plan's faults."))
    return {
        "time": [None if line.time_s is None else full_clock(line.time_s) for line in lines],
        "until": [None if line.until_s is None else full_clock(line.until_s) for line in lines],
        **{name: [getattr(line, name) for line in lines] for name in (*_Line._fields[2:], "time_s", "until_s")},
        "plan_id": [plan.id for _ in lines],
    }


def _lines(tables: Tables) -> Iterator[_Line]:
    yield _Line(
        None,
        None,
        "upload",
        "Load every aircraft with its first sortie, which sets the fleet's clock. "
        f"Arm those that launch before {full_clock(SWITCH_ON_S)}.",
        "hoverlink upload DIR --start-at TIME --connect URL",
    )
    yield from _at_any_time(tables.plan, max(tables.roster.unreached_by_s))
    yield _Line(*tables.roster.service_s, "service", "Every station is held, and the service begins.")
    sorties = {sortie["sortie"]: sortie for sortie in records(tables.sorties)}
    waits_for = {sortie.id: sortie.waits_for for sortie in tables.plan.rota}
    last: dict[int, _Row] = {}
    for sortie in sorted(sorties.values(), key=lambda sortie: sortie["start_s"]):
        aircraft, start_s = sortie["aircraft"], sortie["start_s"]
        if before := last.get(aircraft):
            yield _swap(before, sortie)
        elif start_s >= SWITCH_ON_S:
            text = f"Have aircraft {aircraft} switched on by now. Arm it shortly before {full_clock(start_s)}."
            yield _about(sortie, start_s - SWITCH_ON_S, None, "switch on", text + _radios(sortie))
        if earlier := waits_for[sortie["sortie"]]:
            yield _hold(sortie, [sorties[number] for number in earlier])
        radios = ", with its radios off." if sortie["relieves_sortie"] else f".{_radios(sortie)}"
        text = f"Aircraft {aircraft} takes off on sortie {sortie['sortie']} to station {sortie['station']}{radios}"
        yield _about(sortie, start_s, None, "launch", text)
        if old := sorties.get(sortie["relieves_sortie"]):
            yield _handover(old, sortie)
        latest = full_clock(sortie["land_by_s"])
        text = f"Aircraft {aircraft} lands from sortie {sortie['sortie']}, by {latest} at the latest."
        yield _about(sortie, _landing_s(sortie), sortie["land_by_s"], "land", text)
        last[aircraft] = sortie
    yield _Line(tables.roster.service_s[1], None, "end", "The service ends. The aircraft come home by themselves.")


def _at_any_time(plan: Plan, all_down_s: int) -> Iterator[_Line]:
    yield _Line(None, None, "airspace", airspace_advice(plan))
    text = (
        f"To end early, run this or do it by hand, and arm no more. "
        f"Those that answer are down within {minutes_up(plan.clear_sky_s)}. "
        f"One that does not flies its sortie, and the last is down by {full_clock(all_down_s)}."
    )
    yield _Line(None, None, "recall", text, RECALL_COMMAND)
    for step in RECALL_BY_HAND:
        yield _Line(None, None, "by hand", step)


def _hold(sortie: _Row, earlier: list[_Row]) -> _Line:
    """The last to land comes first, as it is the likeliest to be overdue."""
    earlier = sorted(earlier, key=lambda each: -each["land_by_s"])
    awaited = "; ".join(
        f"aircraft {each['aircraft']} from sortie {each['sortie']} (by {full_clock(each['land_by_s'])})"
        for each in earlier
    )
    text = f"Keep aircraft {sortie['aircraft']} unarmed unless these have landed by now: {awaited}."
    return _about(sortie, sortie["start_s"] - REUSE_S, sortie["start_s"], "hold", text)


def _swap(before: _Row, sortie: _Row) -> _Line:
    number, by_s = sortie["sortie"], sortie["upload_by_s"]
    text = (
        f"Once aircraft {sortie['aircraft']} has disarmed, swap its battery. "
        f"Upload sortie {number} by {full_clock(by_s)}, "
        f"and arm it shortly before {full_clock(sortie['start_s'])}.{_radios(sortie)}"
    )
    if by_s <= before["land_by_s"]:
        text += " IT MAY NOT HAVE LANDED IN TIME: plan again with a longer turnaround_min."
    command = f"hoverlink upload DIR --sortie {number} --connect URL"
    return _about(sortie, _landing_s(before), by_s, "swap", text)._replace(command=command)


def _handover(old: _Row, new: _Row) -> _Line:
    from_s, until_s = new["handover_from_s"], new["handover_until_s"]
    text = f"Station {new['station']}: change the radios from aircraft {old['aircraft']} to aircraft {new['aircraft']}."
    if until_s <= from_s:
        text += f" THERE IS NO SURE WINDOW: aircraft {old['aircraft']} may leave at {full_clock(until_s)}."
    line = _about(new, from_s, until_s if until_s > from_s else None, "handover", text)
    return line._replace(from_aircraft=old["aircraft"])


def _about(sortie: _Row, time_s: int, until_s: int | None, event: str, text: str) -> _Line:
    return _Line(time_s, until_s, event, text, None, sortie["aircraft"], sortie["sortie"], sortie["station"])


def _landing_s(sortie: _Row) -> int:
    """A half rounds up, as it does in the page's schedule. Python's `round` would go to the even second."""
    return math.floor(float(sortie["land_s"]) + 0.5)


def _radios(sortie: _Row) -> str:
    """They belong to the station, so an aircraft's change from one sortie to the next."""
    needs = [
        *([] if sortie["users"] else ["relay only, with the users' radio off"]),
        *([f"channel {sortie['channel']}"] if sortie["channel"] else []),
        *([f"uplink to {sortie['uplink']}"] if sortie["uplink"] else []),
    ]
    return f" Radios for station {sortie['station']}: {', '.join(needs)}." if needs else ""
