"""A review in words and tables, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from flight_judge.flown.verdict import Verdict
from flight_judge.logged.causes import UNKNOWN
from flight_judge.logged.review import Review
from planner.wording import clock, counted, named

BELIEVED = "A log shows what the autopilot believed, so a steady error of its GNSS, compass or barometer is not seen."

_CLOCKS = {
    "folder": "as the upload recorded it",
    "missions": "by the missions' start times",
    "first start": "by the first start, so a fleet that was all late does not show as late",
}


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]


def headline(review: Review) -> str:
    if not (verdict := review.verdict):
        flights, hovers = (sum(len(getattr(log, name)) for log in review.logs) for name in ("flights", "hovers"))
        found = counted(hovers, "steady hover") if hovers else "no steady hover"
        return f"Found {found} in {counted(flights, 'flight')} of {counted(len(review.logs), 'log')}."
    users = f"{verdict.users_held:,} of {verdict.users_planned:,} planned users"
    users += " and cells of areas" if verdict.has_cells else ""
    logged = sum(each.log is not None for each in review.sorties)
    sorties = f"{logged} of {counted(verdict.uavs_in_plan, 'sortie')}"
    outcome = "PASSED" if verdict.passed else "FAILED"
    return f"{outcome}: {users} were served throughout, by the logs of {sorties}."


def facts(review: Review) -> Iterator[tuple[str, str]]:
    if not (verdict := review.verdict):
        return
    if review.started_at:
        utc = review.started_at.replace("T", " ").removesuffix("+00:00")
        yield "Clock", f"0 is {utc} UTC, {_CLOCKS[review.clock_from or '']}"
    if verdict.window_s:
        from_s, until_s = verdict.window_s
        held = (
            f"every station is known to be held for {verdict.service_s / 60:.1f} of {(until_s - from_s) / 60:.1f} min"
        )
        yield "Service", f"from {clock(from_s)} to {clock(until_s)}; {held}"
    if close := verdict.closest:
        pair = named(close.uavs, "aircraft")
        yield "Least separation", f"{close.distance_m:.1f} m, between {pair} at {close.time_s:z.0f} s"
    if verdict.min_clearance_m is not None:
        yield "Least clearance", f"{verdict.min_clearance_m:.1f} m from buildings and the ground"
    yield "Longest gap", f"{verdict.longest_gap_s:.1f} s without known service"


def tables(review: Review) -> list[Table]:
    verdict = review.verdict
    of_plan = [_sorties(review, verdict), _gaps(verdict), _lost(verdict)] if verdict else [_flights(review)]
    return [table for table in (*of_plan, _hovers(review)) if table.rows]


def _sorties(review: Review, verdict: Verdict) -> Table:
    rows = [
        (
            str(result.id),
            "none" if log.log is None else _name(review, log.log, log.system),
            _figure(log.late_s, "+z.0f", " s"),
            f"{result.users_held}/{result.users_planned}" if result.users_planned else "relay",
            _figure(result.position_error_m, ".2f", " m"),
            _figure(result.pointing_error_deg, ".1f", " deg"),
            f"{_figure(result.flight_s, '.0f', ' s')} ({result.predicted_s:.0f} s)",
            f"{_figure(log.battery_used_percent, '.0f', '%')} ({_figure(log.battery_planned_percent, '.0f', '%')})",
            _figure(log.watt_hours, ".1f", " Wh"),
        )
        for result, log in zip(verdict.uavs, review.sorties, strict=True)
    ]
    header = "sortie", "log", "start", "held", "off station", "off aim", "flight (plan)", "battery (plan)", "energy"
    return Table("Sorties", header, rows)


def _gaps(verdict: Verdict) -> Table:
    rows = [
        (
            *(str(gap.station), clock(gap.from_s), f"{gap.until_s - gap.from_s:,.1f} s", f"{len(gap.users):,}"),
            ("unknown service: " if gap.cause.code in UNKNOWN else "") + gap.cause,
        )
        for gap in sorted(verdict.gaps, key=lambda gap: gap.from_s - gap.until_s)
    ]
    return Table("Gaps, longest first", ("station", "from", "for", "users", "cause"), rows)


def _lost(verdict: Verdict) -> Table:
    from_s, until_s = verdict.window_s or (0, 0)
    rows = [
        (user.id, str(user.uav), f"{user.served_s:,.0f} of {until_s - from_s:,.0f} s")
        for user in sorted(verdict.lost, key=lambda user: user.served_s)
    ]
    return Table("Users not served throughout, least first", ("user", "station", "known to be served for"), rows)


def _flights(review: Review) -> Table:
    rows = [
        (
            *(_name(review, log.path, flight.system), str(flight.number), flight.firmware or "-"),
            *((flight.armed_at or "-").replace("T", " ").removesuffix("+00:00"), f"{flight.seconds:,.0f} s"),
            "; ".join(flight.alarms) or "none",
        )
        for log in review.logs
        for flight in log.flights
    ]
    return Table("Flights", ("log", "flight", "firmware", "armed (UTC)", "for", "alarms"), rows)


def _hovers(review: Review) -> Table:
    hovers = sorted(((log, hover) for log in review.logs for hover in log.hovers), key=lambda each: -each[1].seconds)
    rows = [
        (
            *(_name(review, log.path, log.flights[hover.flight - 1].system), str(hover.flight)),
            f"{hover.seconds:,.0f} s",
            f"{hover.level_rms_m:.2f}/{hover.level_peak_m:.2f} m",
            f"{hover.height_rms_m:.2f}/{hover.height_peak_m:.2f} m",
            f"{hover.heading_rms_deg:.1f}/{hover.heading_peak_deg:.1f} deg",
            f"{hover.tilt_rms_deg:.1f}/{hover.tilt_peak_deg:.1f} deg",
            _figure(hover.watts, ",.0f", " W"),
        )
        for log, hover in hovers
    ]
    header = "log", "flight", "for", "level", "height", "heading", "tilt", "power"
    return Table("Hovers, longest first, with their scatter as rms/peak", header, rows)


def _name(review: Review, path: str, system: int | None) -> str:
    """Every memory card numbers its logs alike, so some need their folders."""
    is_unique = sum(Path(log.path).name == Path(path).name for log in review.logs) == 1
    return (Path(path).name if is_unique else path) + ("" if system is None else f", system {system}")


def _figure(value: float | None, form: str, unit: str) -> str:
    return "-" if value is None else f"{value:{form}}{unit}"
