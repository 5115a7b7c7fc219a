"""`hoverlink check` and `hoverlink report`, which give the same verdict."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import typer

from hoverlink.cli import terminal
from hoverlink.cli.simulator_options import Folder
from planner.findings import findings_json
from planner.wording import counted, listed, percent

if TYPE_CHECKING:
    from hoverlink.jobs.checking import CheckResult

_PAIRS_SHOWN = 3


def check(folder: Folder, as_json: terminal.JsonFlag = False) -> None:
    """Judge the mission files as they are now.

    Coverage and safety are recomputed, so a mission edited in a ground station is judged as it would fly.

    Example: hoverlink check plan
    """
    with terminal.progress() as progress:
        from hoverlink.jobs import checking

        result = checking.check(folder, progress=progress)
    advice = f"Next: {terminal.command('fly', folder)}" if result.passed else "Mend the missions, or plan again."
    _conclude(result, as_json, advice if result.aircraft or result.faults else "There is nothing to fly.")


def report(folder: Folder, tiles: terminal.TilesOption = None, as_json: terminal.JsonFlag = False) -> None:
    """Write the report and the exports again, from the mission files as they are now.

    The report carries the verdict of `check`. The missions and plan.json stay as they are.

    Example: hoverlink report plan
    """
    with terminal.progress() as progress:
        from hoverlink.jobs import reporting

        result = reporting.write_report(folder, tiles=tiles, progress=progress)
    page = str(folder / "report.html")
    _conclude(result, as_json, f"Report            {page}", report=page)


def _conclude(result: "CheckResult", as_json: bool, last_line: str, **keys: str) -> None:
    terminal.warn_all(result.warnings)
    if as_json:
        terminal.say_json(asdict(result) | {"findings": findings_json(result.faults, result.warnings)} | keys)
    else:
        _say_result(result)
        terminal.say(last_line)
    terminal.say_required(result.required_unserved)
    if not result.passed or result.required_unserved:
        raise typer.Exit(1)


def _say_result(result: "CheckResult") -> None:
    left_out = result.users_total - result.users_planned
    terminal.say(
        f"{'PASSED' if result.passed else 'FAILED'}: {result.users_covered:,} of {result.users_planned:,} planned "
        f"{'users' if result.area_share_served is None else 'users and cells of areas'} are served by "
        f"{counted(result.uavs, 'station')}, with {counted(result.aircraft, 'aircraft')}"
        + (f"; the plan leaves out {left_out:,} more." if left_out else ".")
    )
    if result.area_share_served is not None:
        terminal.say(f"Area served       {percent(result.area_share_served)}")
    if result.min_snr_db is not None:
        terminal.say(f"Weakest link      {result.min_snr_db:.1f} dB")
        if neck := result.bottleneck:
            terminal.say(f"All at once       {result.common_rate_mbit_per_s:,.1f} Mbit/s each, set by {neck}")
    if result.min_snr_db is not None and result.aircraft:
        terminal.say(f"Held together     {result.service_s / 60:.1f} min")
        terminal.say(f"Longest gap       {result.longest_gap_s:,.0f} s without service")
        terminal.say(f"Longest sortie    {result.longest_flight_s / 60:.1f} min, in the worst wind allowed for")
    if result.min_separation_m is not None:
        terminal.say(f"Least separation  {result.min_separation_m:.1f} m")
    if result.clear_sky_s:
        _say_bad_day(result)
    terminal.say_faults(result.faults)


def _say_bad_day(result: "CheckResult") -> None:
    from hoverlink.exports.briefing import minutes_up

    if result.own_airspace:
        terminal.say("Airspace          each flight owns its own: the fleet stays apart whoever is late or turns back")
        if result.sorties > result.uavs:
            terminal.say("                  so long as any hold on the crew's sheet is kept")
    else:
        terminal.say("Airspace          NOT ITS OWN: only the timetable is sure to keep the fleet apart")
    if pairs := [f"{one} and {other} ({metres:.1f} m)" for one, other, metres in result.too_near]:
        terminal.say(f"Can meet          sorties {listed(pairs, _PAIRS_SHOWN)}")
    terminal.say(f"Clear sky         within {minutes_up(result.clear_sky_s)} of a recall")
