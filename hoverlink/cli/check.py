"""`hoverlink check`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from hoverlink.cli import terminal
from planner.findings import findings_json
from planner.wording import counted, percent


def check(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A plan folder.")], as_json: terminal.JsonFlag = False
) -> None:
    """Judge the mission files as they are now.

    Coverage and safety are recomputed, so a mission edited in a ground station is judged as it would fly.

    Example: hoverlink check plan
    """
    with terminal.progress() as progress:
        from hoverlink.jobs import checking

        result = checking.check(folder, progress=progress)
    terminal.warn_all(result.warnings)
    if as_json:
        terminal.say_json(asdict(result) | {"findings": findings_json(result.faults, result.warnings)})
    else:
        fleet = f"{counted(result.aircraft, 'aircraft')} in {counted(result.sorties or result.uavs, 'sortie')}"
        left_out = result.users_total - result.users_planned
        terminal.say(
            f"{'PASSED' if result.passed else 'FAILED'}: {result.users_covered:,} of {result.users_planned:,} planned "
            f"{'users' if result.area_share_served is None else 'users and cells of areas'} are served by {fleet}"
            + (f"; the plan leaves out {left_out:,} more." if left_out else ".")
        )
        if result.area_share_served is not None:
            terminal.say(f"Area served       {percent(result.area_share_served)}")
        if result.min_snr_db is not None:
            terminal.say(f"Weakest link      {result.min_snr_db:.1f} dB")
            if result.bottleneck:
                terminal.say(
                    f"All at once       {result.common_rate_mbit_per_s:,.1f} Mbit/s each, set by {result.bottleneck}"
                )
            terminal.say(f"Held together     {result.service_s / 60:.1f} min")
            terminal.say(f"Longest gap       {result.longest_gap_s:,.0f} s without service")
            terminal.say(f"Longest flight    {result.longest_flight_s / 60:.1f} min, in the worst wind allowed for")
        if result.min_separation_m is not None:
            terminal.say(f"Least separation  {result.min_separation_m:.1f} m")
        terminal.say_faults(result.faults)
        terminal.say(
            f"Next: {terminal.command('fly', folder)}" if result.passed else "Mend the missions, or plan again."
        )
    if not result.passed:
        raise typer.Exit(1)
