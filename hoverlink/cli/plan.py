"""`hoverlink plan`."""

from collections import defaultdict
from enum import StrEnum
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hoverlink.cli import survey_options as options
from hoverlink.cli import terminal
from planner.wording import counted, listed, percent, square_metres

if TYPE_CHECKING:
    from planner.plan import Plan

_REASONS_SHOWN, _IDS_SHOWN = 6, 5
_WIDE_GAP, _GREAT_EFFORT = 0.05, 10


class Method(StrEnum):
    BEST = "best"
    PAPER = "paper"
    NADIR = "nadir"
    EXACT = "exact"


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


def plan(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The plan folder to write or replace.")],
    survey: Annotated[Path | None, options.SURVEY] = None,
    area: Annotated[
        list[Path] | None,
        _option("--area", "FILE", "Polygons to serve all over, beside or without a survey. Repeatable."),
    ] = None,
    area_layer: Annotated[list[str] | None, _option("--area-layer", "NAME", "Which layer of --area to read.")] = None,
    settings: Annotated[
        Path | None, _option("--settings", "FILE", "TOML settings; `hoverlink init` writes one.")
    ] = None,
    method: Annotated[
        Method,
        typer.Option(
            help="best: fewest UAVs. paper, nadir: the paper's greedy and its baseline. exact: the optimum on a grid."
        ),
    ] = Method.BEST,
    max_uavs: Annotated[
        int | None, _option("--max-uavs", "N", "Cover the greatest weight of users with N aircraft.")
    ] = None,
    home: options.HomeOption = None,
    pad: Annotated[
        list[str] | None,
        _option("--pad", "LAT,LON[,ALT]", "Exactly where one vehicle stands. Repeatable: one UAV at most for each."),
    ] = None,
    gateway: Annotated[
        list[str] | None,
        _option(
            "--gateway",
            "LAT,LON[,HEIGHT]",
            "Where traffic leaves the site, with its antenna's height above ground (3 m). Repeatable.",
        ),
    ] = None,
    terrain: options.TerrainOption = None,
    terrain_unit: options.TerrainUnitOption = None,
    terrain_datum: options.TerrainDatumOption = None,
    buildings: options.BuildingsOption = None,
    buildings_layer: options.BuildingsLayerOption = None,
    building_height: options.BuildingHeightOption = None,
    building_unit: options.BuildingUnitOption = None,
    zones: options.ZonesOption = None,
    stay_inside: options.StayInsideOption = None,
    keep_out: options.KeepOutOption = None,
    zones_layer: options.ZonesLayerOption = None,
    site_crs: options.SiteCrsOption = None,
    geoid_height: options.GeoidHeightOption = None,
    crs: options.CrsOption = None,
    heights: options.HeightsOption = None,
    column: options.ColumnOption = None,
    layer: options.LayerOption = None,
    skip_bad_rows: options.SkipBadRowsFlag = False,
    seed: Annotated[int, _option("--seed", "N", "The same input and seed give the same plan.")] = 0,
    time_limit: Annotated[
        float | None, _option("--time-limit", "SECONDS", "Stop the search early; routing still follows.")
    ] = None,
    effort: Annotated[
        float, _option("--effort", "X", "Work X times as hard on the fleet and on its lower bound (1).")
    ] = 1.0,
    grid_step: Annotated[
        float | None, _option("--grid-step", "METRES", "For exact (10), paper and nadir (20).")
    ] = None,
    require_all: Annotated[
        bool, typer.Option("--require-all", help="Exit with 1 if a user is left uncovered.")
    ] = False,
    as_json: terminal.JsonFlag = False,
) -> None:
    """Plan the fewest UAVs for a survey or an area, and write their missions.

    Example: hoverlink plan users.csv -o plan --home 46.5191,6.5668 --max-uavs 6
    """
    with terminal.progress() as progress:
        from hoverlink.jobs import planning
        from planner.plan_file import summarise

        made = planning.plan(
            survey,
            output,
            settings=settings,
            method=method.value,
            max_uavs=max_uavs,
            homes=options.parse_homes(home),
            pads=options.parse_homes(pad, "--pad"),
            gateways=options.parse_homes(gateway, "--gateway"),
            area=area,
            area_layer=area_layer,
            terrain=terrain,
            terrain_unit=terrain_unit,
            terrain_datum=terrain_datum,
            buildings=buildings,
            buildings_layer=buildings_layer,
            building_height=building_height,
            building_unit=building_unit,
            zones=zones,
            stay_inside=stay_inside,
            keep_out=keep_out,
            zones_layer=zones_layer,
            site_crs=site_crs,
            geoid_height_m=geoid_height,
            seed=seed,
            time_limit_s=time_limit,
            effort=effort,
            grid_step_m=grid_step,
            crs=crs,
            heights=options.parse_heights(heights),
            columns=options.parse_columns(column),
            layer=layer,
            skip_bad_rows=skip_bad_rows,
            progress=progress,
        )
    for note in made.notes:
        terminal.note(note)
    terminal.warn_all(made.warnings)
    summary = summarise(made)
    if as_json:
        terminal.say_json(summary)
        terminal.warn_all(made.faults, "fault", "red")
    else:
        _say_result(made, summary, effort)
        _say_next(made, output)
    if require_all and made.uncovered:
        left = counted(len(summary["uncovered"]), "user") if summary["uncovered"] else "a part of the area"
        terminal.warn(
            f"--require-all was given, and {left} stayed uncovered",
            "error",
            "red",
        )
    if made.faults or (require_all and made.uncovered):
        raise typer.Exit(1)


def _say_result(made: "Plan", summary: dict[str, Any], effort: float) -> None:
    from planner.vehicle.timing import longest_flight_s

    fleet = counted(len(made.uavs), "station" if made.sorties else "UAV")
    if relays := sum(not uav.users for uav in made.uavs):
        fleet += f", {relays:,} of them only to relay"
    served = [f"{summary['users_covered']:,} of {counted(summary['users_total'], 'user')}"] * bool(
        summary["users_total"]
    )
    if made.areas:
        size_m2 = sum(area["size_m2"] for area in summary["areas"])
        served.append(f"{percent(summary['area_share_served'])} of the area's {square_metres(size_m2)}")
    terminal.say(f"Covered {' and '.join(served)} with {fleet}.")
    people_served, people = made.area_people
    if people:
        terminal.say(f"People          {people_served:,} of the {people:,} in the area, if they are spread evenly")
    if made.areas_left_out and len(made.areas) > 1:
        terminal.say(f"Left out whole  {listed(made.areas_left_out, _IDS_SHOWN)}")
    if made.covered:
        gap, fewer = (
            len(made.uavs) - made.lower_bound,
            "fewer stations cover" if made.sorties else "smaller fleet covers",
        )
        terminal.say(
            f"Lower bound     {made.lower_bound:,}: "
            + (
                f"at most {gap:,} could be saved"
                if gap > 0
                else f"no {fewer} {'the same ground' if made.areas else 'these users'}"
            )
        )
        if gap > max(1, _WIDE_GAP * len(made.uavs)) and effort < _GREAT_EFFORT and made.method == "best":
            terminal.say(
                f"                --effort {_GREAT_EFFORT} takes longer, and may shrink the fleet or raise the bound"
            )
        if made.sorties:
            _say_rota(made, summary)
        if proof := made.grid_proof:
            spare = max(len(made.uavs) - proof.bound, 0)
            terminal.say(f"On the grid     at least {proof.bound:,} at {proof.step_m:g} m, a proven gap of {spare:,}")
        terminal.say(
            f"SNR             mean {made.links.snr_db.mean():.1f} dB, weakest {made.links.snr_db.min():.1f} dB"
        )
        _say_network(made, summary)
        longest_s = max(longest_flight_s(uav.flight, made.settings) for uav in made.missions)
        terminal.say(f"Longest flight  {longest_s / 60:.1f} min, in the worst wind allowed for")
        if len(made.curve) > len(made.uavs):
            terminal.say(
                f"One more UAV    would cover about {counted(made.curve[len(made.uavs)].users, 'user')} in all"
            )
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for user in made.uncovered:
        groups[user.reason, user.remedy].append(user.id)
    for (reason, remedy), ids in sorted(groups.items(), key=lambda group: -len(group[1]))[:_REASONS_SHOWN]:
        cells = made.users.is_cell[made.users.rows(ids)]
        names = [listed(users, _IDS_SHOWN)] if (users := list(compress(ids, ~cells))) else []
        if cells.any():
            names.append(square_metres(made.users.size_m2[made.users.rows(ids)][cells].sum()))
        terminal.say(f"Uncovered       {'; '.join(names)}: {reason}\n                To help: {remedy}")
    if len(groups) > _REASONS_SHOWN:
        terminal.say("Uncovered       others too: users.csv has every reason")


def _say_rota(made: "Plan", summary: dict[str, Any]) -> None:
    terminal.say(
        f"Aircraft        {made.aircraft:,}, for {made.settings.mission.service_min:g} min of service; "
        f"the time budget needs at least {summary['aircraft_lower_bound']:,}"
    )
    terminal.say(
        f"Batteries       {len(made.sorties):,}, one for each sortie; "
        f"the time budget needs at least {summary['sorties_lower_bound']:,}"
    )


def _say_network(made: "Plan", summary: dict[str, Any]) -> None:
    service = made.service
    rates = service.rate_mbit_per_s
    terminal.say(
        f"Link rates      {rates.min():,.0f} to {rates.max():,.0f} Mbit/s, at an EIRP of {summary['eirp_dbm']:.1f} dBm"
    )
    if summary["bottleneck"]:
        terminal.say(
            f"All at once     {summary['common_rate_mbit_per_s']:,.1f} Mbit/s each, set by {summary['bottleneck']}"
        )
    if channels := {uav.channel for uav in made.uavs if uav.channel}:
        terminal.say(f"Channels        {len(channels)} in use; the weakest SINR is {service.sinr_db.min():.1f} dB")
    if backhaul := service.backhaul:
        fullest = (backhaul.load_mbit_per_s[: len(made.uavs)] / backhaul.capacity_mbit_per_s.clip(1e-9)).max()
        terminal.say(
            f"Backhaul        up to {counted(backhaul.hops.max(), 'hop')}; the fullest link is {fullest:.0%} used"
        )
    else:
        terminal.say("Backhaul        not planned; give --gateway to plan how the traffic leaves the site")


def _say_next(made: "Plan", output: Path) -> None:
    terminal.say(f"Report          {output / 'report.html'}")
    terminal.say_faults(made.faults)
    if made.faults:
        terminal.say("NOT FIT TO FLY. Change what the faults name, and plan again.")
    elif made.uavs:
        terminal.say(f"Next: {terminal.command('check', output)}")
