"""A plan in a few lines of words, for the terminal and for notebooks."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import compress

from hoverlink.exports.briefing import airspace_of, full_clock, minutes_up
from hoverlink.exports.roster import roster_of
from planner import radio
from planner.findings import about
from planner.plan import Plan, Uncovered
from planner.vehicle.relief import rota_bounds
from planner.vehicle.timing import longest_flight_s
from planner.vehicle.wind import wind_limit_m_per_s
from planner.wording import counted, listed, option, percent, square_metres

_REASONS_SHOWN, _IDS_SHOWN = 6, 5
_WIDE_GAP, _GREAT_EFFORT = 0.05, 10

_AIRSPACE = {
    "own": "each flight owns its own: the fleet stays apart whoever is late or turns back",
    "shared": "SHARED: only the timetable keeps the fleet apart; the warning names the pairs",
    "unplanned": "not planned by this older release: keep to the timetable, or plan again",
}

Rows = Iterator[tuple[str, str]]


def headline(plan: Plan) -> str:
    served = []
    if surveyed := int((~plan.users.is_cell).sum()):
        left_out = int((~plan.users.is_cell[plan.users.rows([user.id for user in plan.uncovered])]).sum())
        served.append(f"{surveyed - left_out:,} of {counted(surveyed, 'user')}")
    if plan.areas:
        size_m2 = sum(area.outline.area for area in plan.areas)
        served.append(f"{percent(plan.share_served())} of the area's {square_metres(size_m2)}")
    only_masts = bool(plan.stations) and len(plan.masts) == len(plan.stations)
    stations = counted(len(plan.stations), "mast" if only_masts else "station")
    relayed = {each.uplink.number for each in plan.stations if each.uplink and each.uplink.kind == "uav"}
    unused = [station.id in relayed for station in plan.stations if not station.users]
    parts = (
        (0 if only_masts else len(plan.masts), "on a mast"),
        (sum(unused), "only to relay"),
        (unused.count(False), "serving nobody"),
    )
    stations += "".join(f", {count:,} of them {words}" for count, words in parts if count)
    return f"{' and '.join(served)} with {stations}"


def summary_lines(plan: Plan) -> list[str]:
    rows = [*_required(plan), *_areas(plan)]
    required = {user.id for user in plan.required_unserved}
    if plan.covered:
        rows += [*_bounds(plan), *_fleet(plan), *_bad_day(plan), *_network(plan)]
    rows += _uncovered(plan, "Uncovered", [user for user in plan.uncovered if user.id not in required])
    return [f"Covered {headline(plan)}.", *(f"{label:<16}{text}" for label, text in rows)]


def _required(plan: Plan) -> Rows:
    if count := int(plan.users.required.sum()):
        yield "Required", f"{count - len(plan.required_unserved):,} of {count:,} are covered"
        yield from _uncovered(plan, "NOT SERVED", plan.required_unserved)


def _areas(plan: Plan) -> Rows:
    served, people = plan.area_people
    if people:
        yield "People", f"{served:,} of the {people:,} in the area, if they are spread evenly"
    if plan.areas_left_out and len(plan.areas) > 1:
        yield "Left out whole", listed(plan.areas_left_out, _IDS_SHOWN)


def _bounds(plan: Plan) -> Rows:
    stations = len(plan.stations)
    if given := sum(bool(station.name) for station in plan.stations):
        yield "Given", f"{given:,} of the stations, and {stations - given:,} added"
    if plan.method == "given":
        return
    if plan.weight_bound is None:
        yield from _fewest(plan)
    else:
        yield from _heaviest(plan, plan.weight_bound)
    for size in plan.curve:
        if size.uavs > len(plan.fleet) and size.users > plan.covered:
            least = "" if size.planned else "at least "
            yield f"With {size.uavs:,}", f"{least}{counted(size.users, 'user')}, of weight {size.weight:,.6g}"
            break


def _fewest(plan: Plan) -> Rows:
    stations = len(plan.stations)
    gap = stations - plan.lower_bound
    if gap > 0 and any(warning.code == "cut-short" for warning in plan.warnings):
        yield "Lower bound", f"{plan.lower_bound:,}, as far as the proof had come"
        return
    proven = f"no fewer stations cover {'the same ground' if plan.areas else 'these users'}"
    yield "Lower bound", f"{plan.lower_bound:,}: " + (f"at most {gap:,} could be saved" if gap > 0 else proven)
    effort = plan.request.options.effort if plan.request else 1
    if gap > max(1, _WIDE_GAP * stations) and effort < _GREAT_EFFORT and plan.method == "best":
        yield "", f"{option('effort', _GREAT_EFFORT)} takes longer, and may save stations or raise the bound"
    if proof := plan.grid_proof:
        spare = max(stations - proof.bound, 0)
        yield "On the grid", f"at least {proof.bound:,} at {proof.step_m:g} m, a proven gap of {spare:,}"


def _heaviest(plan: Plan, bound: float) -> Rows:
    """With a limited fleet the question is whom it serves, and the bound on stations would only read as praise."""
    served = float(plan.users.weight[plan.served].sum())
    proven = "serves more" if served >= bound else f"serves over {bound:,.6g}"
    fleet = "no fleet within the limit" + " that keeps the given stations" * any(each.name for each in plan.stations)
    yield "Weight", f"{served:,.6g} of {plan.users.weight.sum():,.6g} is served; {fleet} {proven}"


def _fleet(plan: Plan) -> Rows:
    if plan.unrouted:
        who = about("station", *(station.id for station in plan.unrouted))
        yield "No route", f"to {who}; the users there count as if there were one"
    if not plan.rota:
        return
    aircraft = f"{len(plan.fleet):,}, for {plan.settings.mission.service_min:g} min of service"
    sorties = f"{len(plan.rota):,}, each on a full battery"
    if plan.least_flown_to and not all(sortie.is_first for sortie in plan.rota):
        least = rota_bounds(plan.least_flown_to, plan.settings)
        aircraft += f"; the time budget needs at least {least.aircraft_lower_bound:,}"
        sorties += f"; the time budget needs at least {least.sorties_lower_bound:,}"
    yield "Aircraft", aircraft
    yield "Sorties", sorties
    longest_s = max(longest_flight_s(sortie.flight, plan.settings) for sortie in plan.rota)
    yield "Longest sortie", f"{longest_s / 60:.1f} min, in the worst wind allowed for"


def _bad_day(plan: Plan) -> Rows:
    if not plan.rota:
        return
    yield "Airspace", _AIRSPACE[airspace_of(plan)]
    if plan.own_airspace and (held := sum(bool(sortie.waits_for) for sortie in plan.rota)):
        yield "", f"{counted(held, 'sortie')} must wait for others to land, as the crew's sheet says"
    unreached = f"the last that cannot be reached is down by {full_clock(max(roster_of(plan).unreached_by_s))}"
    yield "Clear sky", f"within {minutes_up(plan.clear_sky_s)} of a recall; {unreached}"
    yield "Wind", f"at most {wind_limit_m_per_s(plan.settings):g} m/s for a stock copter, gusts included"


def _network(plan: Plan) -> Rows:
    service, eirp_dbm = plan.service, radio.eirp_dbm(plan.settings.radio)
    snr_db, rates = service.links.snr_db, service.rate_mbit_per_s
    yield "SNR", f"mean {snr_db.mean():.1f} dB, weakest {snr_db.min():.1f} dB"
    yield "Link rates", f"{rates.min():,.0f} to {rates.max():,.0f} Mbit/s, at an EIRP of {eirp_dbm:.1f} dBm"
    if service.common_rate:
        rate, bottleneck = service.common_rate
        yield "All at once", f"{rate:,.1f} Mbit/s each, set by {bottleneck}"
    if channels := {station.channel for station in plan.stations if station.channel}:
        yield "Channels", f"{len(channels)} in use; the weakest SINR is {service.sinr_db.min():.1f} dB"
    if backhaul := service.backhaul:
        fullest = (backhaul.load_mbit_per_s[: len(plan.stations)] / backhaul.capacity_mbit_per_s.clip(1e-9)).max()
        yield "Backhaul", f"up to {counted(backhaul.hops.max(), 'hop')}; the fullest link is {fullest:.0%} used"
    else:
        yield "Backhaul", f"not planned; give {option('gateways')} to plan how the traffic leaves the site"


def _uncovered(plan: Plan, label: str, left_out: list[Uncovered]) -> Rows:
    groups: dict[tuple[str, str], list[str]] = defaultdict(list)
    for user in left_out:
        groups[user.reason, user.remedy].append(user.id)
    for (reason, remedy), ids in sorted(groups.items(), key=lambda group: -len(group[1]))[:_REASONS_SHOWN]:
        rows = plan.users.rows(ids)
        cells = plan.users.is_cell[rows]
        names = [listed(users, _IDS_SHOWN)] if (users := list(compress(ids, ~cells))) else []
        if cells.any():
            names.append(square_metres(plan.users.size_m2[rows][cells].sum()))
        yield label, f"{'; '.join(names)}: {reason}"
        yield "", f"To help: {remedy}"
    if len(groups) > _REASONS_SHOWN:
        yield label, "others too: the table of users has every reason"
