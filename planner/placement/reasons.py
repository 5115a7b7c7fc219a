"""Why a user cannot be covered. Rules are lifted until a station for that user alone turns up."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from planner import radio
from planner.arrays import Floats
from planner.options import Options
from planner.placement.kernels.growth import NOBODY, draw, reseed, thorough_tries
from planner.placement.problem import VIEW_HALF, VIEW_Z, Problem, Z
from planner.placement.rules import make_problem
from planner.settings import Settings
from planner.site import Site, Zones
from planner.site.overhead import OUT_FROM_UNDER, wire_round
from planner.wording import option


class Reason(NamedTuple):
    """What stands in a user's way, what would help, and a code for programs: the fields of `Uncovered` after its id."""

    text: str
    remedy: str
    code: str


CROWDED_OUT = Reason(
    "every position found for it is too near another station", "lower airspace.separation_m", "crowded-out"
)
NO_PAIR = Reason(
    "relief needs two positions that serve it, clear of each other, and only one was found",
    "lower airspace.separation_m or vehicle.position_error_m",
    "no-second-pose",
)

_STRONGER = "raise radio.power_w or gain_db, or lower radio.min_snr_db"
_ALONE = np.zeros(1, np.int64)


def search_missed() -> Reason:
    remedy = f"try another {option('seed')}, or widen its view"
    return Reason("only a sliver of space covers it, and the search missed that", remedy, "search-missed")


def fleet_limit(options: Options, *, with_relief: bool, needed: int | None = None) -> Reason:
    """`needed` is the size of a fleet that was found to serve everyone who can be served."""
    most = options.most_uavs
    if most == math.inf:
        text = "no rota was found that keeps its station filled too"
        return Reason(text, f"raise vehicle.endurance_min, or add {option('homes')} nearer to it", "no-rota")
    cure = f"raise {option('max_uavs')}"
    if options.pads == most:
        cure = f"add to {option('pads')} for each further aircraft" + (", beside the others" if with_relief else "")
    if with_relief:
        return Reason(f"no rota of {most} aircraft was found that serves it too", cure, "fleet-limit")
    cure += f"; {needed} cover all who can be" if needed else ""
    return Reason(f"the fleet is limited to {most}", cure, "fleet-limit")


@dataclass(frozen=True, eq=False)
class _Rule:
    """A rule, how to lift it, and what to say when that is enough."""

    name: str
    reason: Reason
    settings: dict[str, dict[str, float]] = field(default_factory=dict)
    site: dict[str, Any] = field(default_factory=dict)


class Diagnosis:
    """Questions about the users of one problem. `wider` has ever wider ones, each with why it is not allowed."""

    def __init__(
        self, problem: Problem, site: Site, settings: Settings, wider: Sequence[tuple[Problem, Reason]]
    ) -> None:
        self._wider = wider
        self._problem, self._site, self._settings = problem, site, settings
        self._rules = list(_rules(site, settings, float(problem.users[:, Z].min())))
        self._lifted: dict[tuple[_Rule, ...], Problem] = {}

    def obstacle(self, user: int) -> Reason | None:
        """Why no station can cover a user, or None if one can."""
        if reason := self.plain_cause(user):
            return reason
        if _can_cover(self._problem, user):
            return None
        for wider, why in self._wider:
            if _can_cover(wider, user):
                return why
        for rule in self._rules:
            if _can_cover(self._without(rule), user):
                return rule.reason
        if not _can_cover(self._without(*self._rules), user):
            text = "the search found no position for it, even with the rules lifted"
            return Reason(text, "check its height and its view", "no-position")
        needed = list(self._rules)
        for rule in reversed(self._rules):
            if _can_cover(self._without(*(other for other in needed if other is not rule)), user):
                needed.remove(rule)
        *others, last = [rule.name for rule in needed] or ["the rules"]
        names = f"{', '.join(others)} and {last} together leave" if others else f"{last} left"
        remedy = "; and ".join(rule.reason.remedy for rule in needed)
        return Reason(f"{names} no position that covers it", remedy, "several-rules")

    def _without(self, *rules: _Rule) -> Problem:
        if rules not in self._lifted:
            site, settings = self._site, self._settings
            for rule in rules:
                site = replace(site, **rule.site) if rule.site else site
                tables = {name: replace(getattr(settings, name), **values) for name, values in rule.settings.items()}
                settings = replace(settings, **tables)
            self._lifted[rules] = make_problem(self._problem.users, site, settings)
        return self._lifted[rules]

    def plain_cause(self, user: int) -> Reason | None:
        """One that takes no search to tell."""
        row = self._problem.users[user]
        rules, air, point = self._problem.rules, self._settings.airspace, row[None, :3]
        height = float(row[Z] - self._site.ground_alt_m(point)[0])
        if height < -0.001:
            remedy = f"check its height, and {option('heights')}"
            return Reason(f"it is {-height:.2f} m below the ground", remedy, "below-ground")
        if self._site.building_gap_m(point + np.array([0, 0, 0.002]), 1.0)[0] == 0:
            if wire := wire_round(self._site, point[0]):
                text = f"it is within the radius of a wire or mast ({wire.name}), which counts as solid to the ground"
                return Reason(text, OUT_FROM_UNDER, "under-wire")
            return Reason("it is inside a building", "move it outdoors, or give a height above the roof", "indoors")
        if rules.reach <= max(rules.nearest, air.user_clearance_m):
            range_m = radio.range_m(self._settings.radio)
            text = f"the radio reaches {range_m:.1f} m, less than the hover error and the user clearance need"
            remedy = f"{_STRONGER}; or lower vehicle.position_error_m or airspace.user_clearance_m"
            return Reason(text, remedy, "weak-radio")
        if self._site.has_terrain:
            return None
        if _highest_sight(row) <= 0 and height < air.min_height_m:
            return Reason(
                "its view points at the ground", "raise its view_elevation_deg, or widen its view", "looks-down"
            )
        if height - rules.reach > air.max_height_m:
            text = f"it is {height:.0f} m up, out of range of the ceiling"
            return Reason(text, f"raise airspace.max_height_m, or {_STRONGER}", "above-reach")
        return None


def _rules(site: Site, settings: Settings, lowest_user_m: float) -> Iterator[_Rule]:
    """The rules that can stand in the way, those that say most first."""
    air, vehicle = settings.airspace, settings.vehicle
    if movement_m := settings.users.movement_m:
        text = f"it can be covered where it is, but no position found covers every place within {movement_m:g} m of it"
        other = "move it away from walls that it could walk behind" if site.buildings else "widen its view and the beam"
        why = Reason(text, f"lower users.movement_m, or {other}", "movement")
        yield _Rule("its movement", why, {"users": {"movement_m": 0}})
    if site.zones != Zones():
        text = "every position that covers it is in or at the edge of a forbidden zone"
        text += ", or over a zone's ceiling" if site.zones.ceilings else ""
        why = Reason(text, "change the zones, or use a radio that reaches farther", "zones")
        yield _Rule("the zones", why, site={"zones": Zones()})

    text = f"it needs a gimbal pitch outside {vehicle.pitch_min_deg:g} to {vehicle.pitch_max_deg:g} deg"
    why = Reason(text, "widen vehicle.pitch_min_deg to pitch_max_deg, if the gimbal allows", "gimbal-range")
    yield _Rule("the gimbal's range", why, {"vehicle": {"pitch_min_deg": -90, "pitch_max_deg": 90}})
    if site.buildings:
        text = "buildings hide it from every position found within the hover error and the clearance"
        why = Reason(text, "raise it or move it from the walls", "buildings")
        yield _Rule("the buildings", why, site={"buildings": ()})

    text = f"its view reaches only places above the {air.max_height_m:g} m ceiling"
    why = Reason(text, "raise airspace.max_height_m", "max-height")
    yield _Rule("the ceiling", why, {"airspace": {"max_height_m": 3000}})

    if site.has_terrain:
        text = "it is so far above or below the pads that the barometer's error leaves no position for it"
        remedy = "launch from nearer its own height, or lower vehicle.height_error_percent if the day allows"
        why = Reason(text, remedy, "barometer")
        yield _Rule("the barometer's error", why, {"vehicle": {"height_error_percent": 0}})

    remedy = "widen its view, or lower vehicle.position_error_m and pointing_error_deg"
    why = Reason("its view leaves no room for the hover error", remedy, "hover-error")
    yield _Rule("the hover error", why, {"vehicle": {"position_error_m": 0, "pointing_error_deg": 0}})

    text = f"within range, its view reaches only places below {max(air.min_height_m, air.obstacle_clearance_m):g} m"
    text += (" or beside a building" if site.buildings else "") + (" or beside a slope" if site.has_terrain else "")
    why = Reason(text, "raise its view, or lower airspace.min_height_m and obstacle_clearance_m", "min-height")
    yield _Rule("the lowest height", why, {"airspace": {"min_height_m": 1, "obstacle_clearance_m": 0}})

    text = f"every position that covers it is within {air.user_clearance_m:g} m of a user"
    why = Reason(text, "lower airspace.user_clearance_m", "user-clearance")
    yield _Rule("the user clearance", why, {"airspace": {"user_clearance_m": 0}})
    if air.user_standoff_m:
        text = f"every position that covers it is less than {air.user_standoff_m:g} m to the side of a user"
        why = Reason(text, "lower airspace.user_standoff_m, or widen its view", "user-standoff")
        yield _Rule("the sideways distance from users", why, {"airspace": {"user_standoff_m": 0}})

    why = Reason("no allowed position in its view is within range", _STRONGER, "radio-range")
    yield _Rule("the radio's range", why, {"radio": {"min_snr_db": max(settings.radio.min_snr_db - 15, -30)}})
    if site.has_terrain:
        text = "its view points at the ground, or at ground that the terrain file does not have"
        why = Reason(text, "raise the user or its view, or give a larger terrain file", "terrain")
        far_below = {"terrain": None, "known": None, "level_alt_m": lowest_user_m - air.min_height_m - 100}
        yield _Rule("the terrain", why, {"airspace": {"max_height_m": 3000}}, far_below)
    else:
        text = "it is so low that the ground cuts the Fresnel zone of every link in its view"
        why = Reason(text, "raise the user or its view", "fresnel-zone")
        yield _Rule("its nearness to the ground", why, site={"level_alt_m": site.level_alt_m - 0.5})


def _highest_sight(row: Floats) -> float:
    """The greatest elevation in a user's view."""
    return float(math.asin(min(1.0, max(-1.0, row[VIEW_Z]))) + row[VIEW_HALF])


def _can_cover(problem: Problem, user: int) -> bool:
    reseed(user)
    return draw(problem.part(np.array([user])), _ALONE, thorough_tries(problem) // 3, NOBODY, np.empty(5))
