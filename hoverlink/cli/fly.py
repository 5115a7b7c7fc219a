"""`hoverlink fly`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hoverlink.cli import terminal
from hoverlink.cli.aircraft_options import AircraftOption, parse_aircraft
from hoverlink.cli.simulator_options import Folder, Sim, SimOption, WindOption, parse_pair, parse_wind
from planner.wording import counted, named

if TYPE_CHECKING:
    from flight_judge.flown.verdict import Verdict

_MAX_ROWS = 30


def fly(
    folder: Folder,
    sim: SimOption = Sim.AUTO,
    aircraft: AircraftOption = None,
    uav: Annotated[list[int] | None, typer.Option(metavar="N", help="Only this station's sorties. Repeatable.")] = None,
    speedup: Annotated[float | None, typer.Option(metavar="X", help="Times real time. By default, flat out.")] = None,
    wind: WindOption = None,
    connect: Annotated[
        str | None, typer.Option(metavar="URL", help="Use a running simulator, such as tcp:127.0.0.1:5762.")
    ] = None,
    gnss_offset: Annotated[
        str | None, typer.Option(metavar="METRES,TOWARD", help="GNSS reads this far off, toward this bearing.")
    ] = None,
    compass_error: Annotated[float, typer.Option(metavar="DEG", help="The compass reads this much too high.")] = 0.0,
    baro_drift: Annotated[float, typer.Option(metavar="M", help="Metres that the barometer gains a minute.")] = 0.0,
    mishap: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND@SECONDS[:AIRCRAFT]", help="link, battery or recall, such as link@300. Repeatable."),
    ] = None,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Fly the missions in a simulator and judge the telemetry.

    Example: hoverlink fly plan --wind 5,270
    """
    air, systems = parse_wind(wind), parse_aircraft(aircraft)
    offset = parse_pair(gnss_offset, "--gnss-offset", "METRES,TOWARD, such as 1.5,90 for 1.5 m to the east")
    with terminal.progress() as progress:
        from hoverlink.jobs import flying
        from sitl.launch.binary import how_to_get

        options: dict[str, Any] = {"sim": sim.value, "speedup": speedup, "wind": air, "connect": connect}
        options |= {"gnss_offset": offset, "compass_error": compass_error, "baro_drift": baro_drift}
        verdict = flying.fly(
            folder, aircraft=systems, uavs=uav or (), mishaps=mishap or (), progress=progress, **options
        )
    terminal.warn_all(verdict.warnings)
    if verdict.simulator == "builtin" and verdict.uavs_in_plan and sim is Sim.AUTO and connect is None:
        cure = how_to_get(terminal.command("sitl", "install"))
        terminal.note(f"ArduPilot's simulator was not found. To fly in it, {cure}.")
    if as_json:
        terminal.say_json(verdict.summary())
    elif verdict.uavs_in_plan:
        _describe(verdict, folder)
    else:
        served = f"{verdict.users_held:,} of {verdict.users_planned:,} planned users are served by masts alone"
        terminal.say(f"{'PASSED' if verdict.passed else 'FAILED'}: {served}. There is nothing to fly.")
        terminal.say_faults(verdict.faults)
    if not verdict.passed:
        raise typer.Exit(1)


def _describe(verdict: "Verdict", folder: Path) -> None:
    flown, wind = len(verdict.uavs), verdict.wind
    whole = flown == verdict.uavs_in_plan
    fleet = counted(flown, "sortie") if whole else f"only {flown} of the plan's {verdict.uavs_in_plan} sorties"
    if verdict.reactions:
        outcome = "PASSED: the fleet came" if verdict.passed else "FAILED: the fleet did not come"
        terminal.say(f"{outcome} through apart, clear of obstacles and back on its pads.")
    heading = "Service" if verdict.reactions else "PASSED" if verdict.passed else "FAILED"
    terminal.say(
        f"{heading}: {verdict.users_held:,} of {verdict.users_planned:,} "
        f"planned users{' and cells of areas' if verdict.has_cells else ''} "
        f"were held for {verdict.service_s / 60:.1f} min by {fleet}."
    )
    state = "its true state" if verdict.true_state else "the autopilot's estimate"
    simulator = f"{verdict.firmware}, judged by {state}" if verdict.firmware else "built-in: not an ArduPilot check"
    terminal.say(f"Simulator         {simulator}")
    if wind:
        air = f"{wind.speed_m_per_s:g} m/s from {wind.from_deg:g} deg" if wind.speed_m_per_s else "calm"
        terminal.say(f"Wind              {air}")
    if verdict.sensors:
        terminal.say(f"Sensors           {verdict.sensors}")
    for mishap in verdict.mishaps:
        terminal.say(f"Mishap            {mishap}")
    if close := verdict.closest:
        pair = named(close.uavs, "aircraft")
        terminal.say(f"Least separation  {close.distance_m:.1f} m, between {pair} at {close.time_s:.0f} s")
    if verdict.min_clearance_m is not None:
        terminal.say(f"Least clearance   {verdict.min_clearance_m:.1f} m from buildings and the ground")
    if verdict.sky_clear_after_s is not None:
        terminal.say(
            f"Last landing      {verdict.sky_clear_after_s:.0f} s after the mishap, of the sorties that it struck"
        )
    if verdict.longest_return_s is not None:
        terminal.say(
            f"Longest return    {verdict.longest_return_s:.0f} s, where the plan allows {verdict.clear_sky_s} s"
        )
    terminal.say(f"Longest gap       {verdict.longest_gap_s:.1f} s without service")
    terminal.say()
    if verdict.reactions:
        _say_reactions(verdict)
    else:
        _say_sorties(verdict)
    terminal.say()
    terminal.say_faults(verdict.faults)
    terminal.say(f"Logs are in {folder / 'flight'}, and the picture is in {folder / 'report.html'}.")
    terminal.say(_advice(verdict, folder))


def _say_sorties(verdict: "Verdict") -> None:
    worst_first = sorted(verdict.uavs, key=lambda r: (r.users_held - r.users_planned, -(r.pointing_error_deg or 0)))
    rows = [
        (
            *(result.id, result.station or result.id, result.aircraft or result.id),
            f"{result.users_held}/{result.users_planned}" if result.users_planned else "relay",
            _figure(result.position_error_m, ".2f", "m"),
            _figure(result.pointing_error_deg, ".2f", "deg"),
            _figure(result.min_snr_db, ".1f", "dB"),
            _figure(result.flight_s, ".0f", "s"),
            _figure(result.predicted_s, ".0f", "s"),
        )
        for result in sorted(worst_first[:_MAX_ROWS], key=lambda result: result.id)
    ]
    figures = "held", "position error", "pointing error", "weakest", "flight", "predicted"
    terminal.say_table(("sortie", "station", "aircraft", *figures), rows)
    if verdict.firmware and verdict.true_state:
        terminal.say(
            "Position errors include the barometer's, which grows with height and which plans allow for apart."
        )
    if len(verdict.uavs) > _MAX_ROWS:
        terminal.say(f"These are the worst {_MAX_ROWS}; --json gives all {len(verdict.uavs)}.")


def _say_reactions(verdict: "Verdict") -> None:
    worst_first = sorted(verdict.reactions, key=lambda each: -(each.strayed_m or 0))
    rows = [
        (
            *(each.sortie, each.aircraft, each.action),
            _figure(each.turned_s, ".0f", "s"),
            _figure(each.down_s, ".0f", "s"),
            _figure(each.strayed_m, ".1f", "m"),
        )
        for each in sorted(worst_first[:_MAX_ROWS], key=lambda each: each.sortie)
    ]
    terminal.say_table(("sortie", "aircraft", "did", "turned at", "down at", "off its route"), rows)
    if len(worst_first) > _MAX_ROWS:
        terminal.say(f"These strayed most; --json gives all {len(worst_first)}.")


def _advice(verdict: "Verdict", folder: Path) -> str:
    from hoverlink.jobs.checking import check

    if verdict.passed and verdict.reactions:
        return f"This did not judge the service. For that: {terminal.command('fly', folder)}"
    if verdict.passed and len(verdict.uavs) == verdict.uavs_in_plan:
        upload = f"{terminal.command('upload', folder)} --connect URL --start-at +10min"
        return f'Next, at the site and after reading "On the day" in the manual: {upload}'
    if verdict.passed:
        return f"Next: {terminal.command('fly', folder)}"
    if not check(folder).passed:
        return f"Mend the missions, or plan again. For what is wrong with them: {terminal.command('check', folder)}"
    if verdict.sensors or verdict.reactions:
        cure = "allowances that cover these errors" if verdict.sensors else "airspace of their own for its flights"
        return (
            f"If it passes with nothing made to go wrong, the plan needs {cure}. "
            f"To find out: {terminal.command('fly', folder)}"
        )
    sound = "The mission files pass their check, so do not edit them for this, and do not fly them yet."
    if not verdict.wind or verdict.wind.speed_m_per_s:
        return (
            f"{sound} The cause may be the wind or the simulator. If it passes in calm air, plan again with larger "
            f"allowances for wind in the settings. To find out: {terminal.command('fly', folder, '--wind', '0,0')}"
        )
    if verdict.firmware:
        return (
            f"{sound} The cause may be this build of {verdict.firmware}, or allowances in the settings that are too "
            f"small for it. To compare: {terminal.command('fly', folder, '--sim', 'builtin')}"
        )
    return f"{sound} The cause may be the built-in simulator. To compare, fly them in ArduPilot's."


def _figure(value: float | None, form: str, unit: str) -> str:
    return "-" if value is None else f"{value:{form}} {unit}"
