"""`hoverlink watch`."""

import json
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hoverlink.cli import terminal
from hoverlink.cli.aircraft_options import AircraftOption, UavOption, parse_aircraft
from hoverlink.cli.simulator_options import Folder
from planner.wording import clock, counted, listed

if TYPE_CHECKING:
    from flight_judge.live.status import FleetStatus, Handover, UavStatus

_COLUMNS = ("aircraft", "system", "state", "countdown", "battery", "off plan", "serves", "not served")
_ROTA_COLUMNS = ("sortie", "station", "to load")
_MOST_ALERTS = 10
_NAMED_USERS = 3
_PLAIN_EVERY_S = 10.0
_SHOWN_SAG_V = 0.1


def watch(
    folder: Folder,
    connect: Annotated[
        list[str], typer.Option(metavar="URL", help="A link, such as udpin:127.0.0.1:14561. Repeat for several.")
    ],
    aircraft: AircraftOption = None,
    uav: UavOption = None,
    once: Annotated[bool, typer.Option("--once", help="Look once, and exit with 1 if there is an alert.")] = False,
    key_file: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The signing key, as for upload. Or set HOVERLINK_SIGNING_KEY.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each status as one line of JSON.")] = False,
) -> None:
    """Show each vehicle's state and who is served now, until Ctrl-C.

    It only reads: it changes nothing on a vehicle.

    Example: hoverlink watch plan --connect udpin:127.0.0.1:14561
    """
    from hoverlink.jobs import watching

    with closing(watching.watch(folder, connect, aircraft=parse_aircraft(aircraft, uav), key_file=key_file)) as coming:
        with terminal.progress() as progress:
            progress("Listening for vehicles...", None)
            first = next(coming)
        show = _as_json if as_json else _in_place if sys.stdout.isatty() and not once else say_statuses
        with suppress(KeyboardInterrupt):
            show([first] if once else chain([first], coming))
    if once and not first.passed:
        raise typer.Exit(1 if any(each.heard for each in first.uavs) else 3)


def say_statuses(statuses: Iterable["FleetStatus"]) -> None:
    """Print the first, then each one with news, and one now and then to show that there is none."""
    said, said_at = None, 0.0
    for status in statuses:
        rows = [(each.state, each.sortie, each.served, len(each.alerts)) for each in status.uavs]
        news = [alert.code for alert in status.alerts], rows, [each.begins_in_s <= 0 for each in status.handovers]
        if news != said or time.monotonic() - said_at >= _PLAIN_EVERY_S:
            if said:
                terminal.say()
            said, said_at = news, time.monotonic()
            for text, _ in _lines(status):
                terminal.say(text)


def _as_json(statuses: Iterable["FleetStatus"]) -> None:
    for status in statuses:
        print(json.dumps(status.summary(), allow_nan=False), flush=True)


def _in_place(statuses: Iterable["FleetStatus"]) -> None:
    """Redraw the screen, and ring the bell for each new alert and each handover that falls due."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    console, before = Console(), set[object]()
    with Live(console=console, auto_refresh=False) as screen:
        for status in statuses:
            lines = (Text(terminal.plain(text), style) for text, style in _lines(status))
            screen.update(Text("\n").join(lines), refresh=True)
            news: set[object] = {(alert.code, alert.subject) for alert in status.alerts}
            news |= {each.station for each in status.handovers if each.begins_in_s <= 0 and each.ready}
            if news - before:
                console.bell()
            before = news


def _lines(status: "FleetStatus") -> Iterator[tuple[str, str]]:
    """Text and its style. Alerts come before the table, which may not fit on the screen."""
    served = f"{status.users_served:,} of {status.users_planned:,} planned users are served now"
    verdict = "No alert" if status.passed else counted(len(status.alerts), "ALERT").upper()
    headline = f"{time.strftime('%H:%M:%S', time.gmtime())} UTC, plan {status.plan_id}: {served}. {verdict}."
    yield headline, "bold" if status.passed else "bold white on red"
    for alert in status.alerts[:_MOST_ALERTS]:
        yield f"ALERT: {alert}", "bold red"
    if len(status.alerts) > _MOST_ALERTS:
        yield f"ALERT: and {len(status.alerts) - _MOST_ALERTS} more; --json lists them all", "bold red"
    for warning in status.warnings:
        yield f"warning: {warning}", "yellow"
    for handover in status.handovers:
        is_in_doubt = any(uav.alerts for uav in status.uavs if uav.id == handover.to_uav)
        yield _handover(handover, is_in_doubt), "bold" if handover.begins_in_s <= 0 else ""
    columns = (*_COLUMNS, *_ROTA_COLUMNS) if status.relief else _COLUMNS
    header, *rows = terminal.table_lines(columns, (_row(uav)[: len(columns)] for uav in status.uavs))
    yield header, "bold"
    for row, uav in zip(rows, status.uavs, strict=True):
        yield row, "red" if uav.alerts else ""


def _handover(handover: "Handover", is_in_doubt: bool) -> str:
    old, new = f"aircraft {handover.from_uav}", f"aircraft {handover.to_uav}"
    change = f"Station {handover.station}: change the radios from {old} to {new}"
    if handover.begins_in_s > 0 and is_in_doubt:
        return (
            f"Station {handover.station}: its relief, {new}, has an alert and MAY NOT COME; "
            f"{old} is sure to stay for only {clock(handover.ends_in_s)}"
        )
    if handover.begins_in_s > 0:
        return f"{change} in {clock(handover.begins_in_s)}"
    if handover.ready:
        return f"{change} NOW, within {clock(handover.ends_in_s)}"
    return f"Station {handover.station}: its handover is due, but {new} is not seen to be ready"


def _row(uav: "UavStatus") -> tuple[object, ...]:
    battery = []
    if uav.battery_percent is not None:
        battery.append(f"{uav.battery_percent}%")
    if uav.battery_v is not None:
        battery.append(f"{uav.battery_v:.1f} V")
        if (sag_v := (uav.battery_rested_v or 0) - uav.battery_v) >= _SHOWN_SAG_V:
            battery.append(f"(-{sag_v:.1f})")
    serves = f"{len(uav.served)} of {len(uav.served) + len(uav.unserved)}" if uav.served or uav.unserved else "relay"
    to_load = f"sortie {uav.next_sortie}" if uav.next_sortie else "-"
    if uav.next_starts_in_s is not None:
        to_load += f", starts in {clock(uav.next_starts_in_s)}"
    return (
        uav.id,
        uav.sysid,
        uav.state,
        _countdown(uav),
        " ".join(battery) or "?",
        "?" if uav.off_plan_m is None else f"{uav.off_plan_m:.1f} m",
        serves if uav.has_station else "-",
        (listed(uav.unserved, _NAMED_USERS) or "-") if uav.served or not uav.unserved else "all",
        uav.sortie or "?",
        uav.station or "?",
        to_load,
    )


def _countdown(uav: "UavStatus") -> str:
    if uav.leaves_in_s is not None:
        return f"leaves in {clock(uav.leaves_in_s)}"
    if uav.starts_in_s is None:
        return "-"
    return f"starts in {clock(uav.starts_in_s)}" if uav.starts_in_s > 0 else f"start + {clock(-uav.starts_in_s)}"
