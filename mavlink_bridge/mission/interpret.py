"""The flight that ArduCopter would make of a mission, whoever wrote it. What cannot be told is a fault.

The source is mode_auto.cpp and AP_Mission.cpp of ArduCopter 4.5.
"""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from mavlink_bridge.mission.aim import AIMING_COMMANDS, Aim
from mavlink_bridge.mission.compose import MAX_WAIT_S
from mavlink_bridge.mission.fence import fence_areas
from mavlink_bridge.mission.items import Command, Frame, Item, Mission, describe
from mavlink_bridge.mission.read_back import as_stored
from mavlink_bridge.mission.timed_start import start_time
from planner.findings import Finding, Findings
from planner.flight import Flight, Pose, Waypoint
from planner.geodesy import GeoPoint, ground_distance_m
from planner.settings import Vehicle
from planner.wording import option

_SAME_PLACE_M = 1.0
_LEAST_TAKEOFF_M = 1.0
_MAX_ALTITUDE_M = 83_000
_RETURN_PAUSE_S = 5  # the default of RTL_LOIT_TIME
_MAX_STEPS = 20_000  # the longest hold takes 17,476
_SPEEDS_M_PER_S = (0.2, 30)
_LAST_NAVIGATION_COMMAND = 95
_CAMERA_COMMANDS = frozenset({202, 203, 206, 531, 532, 2000, 2001, 2500, 2501})
_LOITERS = (Command.LOITER_TIME, Command.LOITER_UNLIM)
_GOES_TO = (Command.WAYPOINT, Command.SPLINE_WAYPOINT, *_LOITERS)


@dataclass(frozen=True, slots=True)
class Reading:
    """With a fault, `flight` is only the nearest thing to the mission. It is None if no station can be told."""

    flight: Flight | None
    faults: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    hold_items: tuple[int, ...] = ()
    """The numbers that MISSION_CURRENT shows during the hold. With no station, those of the longest loiter."""


@dataclass
class _Hold:
    """An unbroken stay in one place with one aim, which may take many items."""

    corner: int
    station: Pose | None
    """None if the aim is not fixed."""
    late_s: int
    """How much of it a slow turn takes."""
    numbers: set[int]


def interpret(mission: Mission, planned: Flight, limits: Vehicle) -> Reading:
    """Follow a mission from the planned pad. The pad and the start time are all that is taken from `planned`.

    A first item that waits for a time of day is passed over: the flight begins when that time comes.
    """
    walk = _Walk(planned.pad, Aim(limits))
    if mission.home:
        walk.compare_home(mission.home)
    waits_on_pad = start_time(mission) is not None
    for number, item in _in_flown_order(mission.items, 2 if waits_on_pad else 1, walk.found):
        walk.step(number, item)
    flight = walk.finish(planned)
    if flight:
        flight = replace(flight, fence=fence_areas(mission.fence))
    hold = walk.longest_hold()
    hold_items = tuple(sorted(hold.numbers)) if hold else ()
    faults, warnings = dict.fromkeys(walk.found.faults), dict.fromkeys(walk.found.warnings)
    return Reading(flight, tuple(faults), tuple(warnings), hold_items)


def _in_flown_order(items: tuple[Item, ...], number: int, found: Findings) -> Iterator[tuple[int, Item]]:
    """The items from `number` on, with the jumps followed."""
    visits: Counter[int] = Counter()
    for _ in range(_MAX_STEPS):
        if number > len(items):
            return
        item, following = items[number - 1], number + 1
        if item.command != Command.DO_JUMP:
            yield number, item
        elif not 1 <= item.p1 < len(items) + 1:
            found.fault("bad-jump", f"{describe(number, item)} jumps to an item that is not there")
        elif not 0 <= item.p2 < 2**15:
            found.fault("endless-loop", f"{describe(number, item)} repeats without end, so the vehicle may never land")
        elif repeats := int(item.p2):
            visits[number] += 1
            if visits[number] <= repeats:
                following = int(item.p1)
            elif visits[number] > repeats + 1:
                found.fault("nested-loop", f"{describe(number, item)} nests loops, which 4.5 and 4.7 count differently")
        number = following
    found.fault("too-many-items", f"it runs through more than {_MAX_STEPS:,} items, which is too many to judge")


class _Walk:
    def __init__(self, pad: GeoPoint, aim: Aim) -> None:
        self.found = Findings()
        self._pad, self._aim = pad, aim
        self._corners: list[Waypoint] = []
        self._holds: list[_Hold] = []
        self._why_no_station = "it has no LOITER_TIME"
        self._speed: float | None = None
        self._speeds: set[float | None] = set()
        self._queued: list[tuple[int, Item]] = []
        self._landed = False
        self._number, self._item = 0, Item(0)

    @property
    def _here(self) -> GeoPoint:
        return self._corners[-1].position if self._corners else self._pad

    def compare_home(self, home: GeoPoint) -> None:
        # The vehicle replaces row 0 with where it stands, so an edit there moves nothing but the editor's picture.
        if (moved_m := ground_distance_m(home, self._pad)) > _SAME_PLACE_M:
            text = f"its home row is {moved_m:.1f} m from the planned pad"
            self.found.fault("home-moved", text, remedy=f"put it back, or plan again with {option('pads')} there")
        if abs(home.alt_m - self._pad.alt_m) > _SAME_PLACE_M:
            text = f"its home row is at {home.alt_m:g} m and the planned pad at {self._pad.alt_m:g} m"
            self.found.warn("home-altitude", f"{text}; the vehicle ignores that row, so heights count from the pad")

    def step(self, number: int, written: Item) -> None:
        self._number, self._item = number, as_stored(written)
        item = self._item
        if written.refused_blanks() and item.command not in _CAMERA_COMMANDS:
            self._fault("unset-value", "has an unset (NaN) parameter, which the vehicle refuses", "write a number")
        if self._landed:
            self._fault("after-landing", "comes after the landing", "remove it")
        elif item.command <= _LAST_NAVIGATION_COMMAND:
            before = self._here
            self._navigate(item)
            self._check_queue(item, before)
            self._aim.leave()
        else:
            self._queued.append((number, item))
            if item.command in AIMING_COMMANDS:
                self._aim.obey(item, f"item {number}")
            elif item.command == Command.DO_CHANGE_SPEED:
                self._change_speed(item)
            elif item.command not in _CAMERA_COMMANDS:
                self._fault("unknown-effect", "has an effect that Hoverlink cannot judge", "remove it")

    def longest_hold(self) -> _Hold | None:
        """One with a fixed aim, if there is any."""
        return max(self._holds, key=lambda hold: (bool(hold.station), self._corners[hold.corner].wait_s), default=None)

    def finish(self, planned: Flight) -> Flight | None:
        if not self._landed:
            self.found.fault(
                "no-landing", "it does not land, so it hovers until its battery fails", remedy="add a LAND"
            )
        hold = self.longest_hold()
        if not hold or not hold.station:
            self.found.fault("no-hold", f"it has no station: {self._why_no_station}")
            return None
        if (stations := sum(bool(each.station) for each in self._holds)) > 1:
            self.found.fault("several-holds", f"it aims and loiters {stations} times, and a sortie has one station")
        speeds = sorted(speed for speed in self._speeds if speed)
        if None in self._speeds:
            self.found.fault("no-speed", "some legs come before any DO_CHANGE_SPEED, so their times cannot be judged")
        if len(speeds) > 1:
            self.found.fault("several-speeds", f"it flies at {speeds[0]:g} and {speeds[-1]:g} m/s, but is timed at one")
        index, station, late_s = hold.corner, hold.station, hold.late_s
        outbound, loiter_s = self._corners[:index], self._corners[index].wait_s
        if len(outbound) > 1 and outbound[-1] == Waypoint(station.position):
            outbound.pop()
        if late_s := min(late_s, loiter_s):
            outbound.append(Waypoint(station.position, late_s))
        inbound = self._corners[index + 1 :] or [Waypoint(station.position)]
        speed = speeds[0] if speeds else self._speed or planned.speed_m_per_s
        return Flight(self._pad, tuple(outbound), station, loiter_s - late_s, tuple(inbound), speed, planned.start_s)

    def _fault(self, code: str, text: str, remedy: str = "", item: tuple[int, Item] | None = None) -> None:
        """Of the item in hand, unless another is given with its number."""
        self.found.fault(code, f"{describe(*item or (self._number, self._item))} {text}", remedy=remedy)

    def _change_speed(self, item: Item) -> None:
        if item.p2 <= 0:
            return
        if item.p1 in (2, 3) or not _SPEEDS_M_PER_S[0] <= item.p2 <= _SPEEDS_M_PER_S[1]:
            self._fault("odd-speed", "sets a climb, descent or speed that cannot be timed", "set a usual ground speed")
        else:
            self._speed = item.p2

    def _navigate(self, item: Item) -> None:
        here = self._here
        if item.command == Command.TAKEOFF:
            # A takeoff goes straight up whatever its position says, and never down.
            least_m = here.alt_m if self._corners else here.alt_m + _LEAST_TAKEOFF_M
            self._corners.append(Waypoint(replace(here, alt_m=max(self._altitude_m(item), least_m))))
            return
        if not self._corners:
            self._fault("no-takeoff", "comes before any TAKEOFF, so the vehicle may disarm on its pad and never leave")
            if item.command == Command.DELAY:
                return
            self._corners.append(Waypoint(replace(here, alt_m=here.alt_m + _LEAST_TAKEOFF_M)))
        if item.command in _GOES_TO:
            self._go_to(item)
        elif item.command == Command.DELAY and 0 < item.p1 <= MAX_WAIT_S:
            self._delay(math.ceil(item.p1))
        elif item.command == Command.LAND:
            self._land(GeoPoint(*item.lat_lon, here.alt_m) if item.x or item.y else here, 0)
        elif item.command == Command.RETURN_TO_LAUNCH:
            self.found.warn(
                "return-to-launch",
                f"item {self._number} returns to launch, and is judged as a straight line at the height that it starts "
                "from; a vehicle with a higher RTL_ALT climbs first, and one with rally points may go to one of those",
            )
            self._land(replace(self._pad, alt_m=here.alt_m), _RETURN_PAUSE_S)
        else:
            self._fault("unknown-path", "flies in a way that Hoverlink cannot judge", "use waypoints")

    def _go_to(self, item: Item) -> None:
        lat, lon = item.lat_lon if item.x or item.y else (self._here.lat, self._here.lon)
        # The altitude is stored in whole centimetres before it is tested for zero.
        place = GeoPoint(lat, lon, self._altitude_m(item) if abs(item.z) >= 0.01 else self._here.alt_m)
        wait_s = int(item.p1)
        if item.command == Command.SPLINE_WAYPOINT:
            self._fault("curved-path", "flies a curve, whose clearances cannot be judged", "make it a plain waypoint")
        elif item.command == Command.LOITER_UNLIM:
            self._fault("endless-loiter", "never ends, so the vehicle does not come back", "use LOITER_TIME")
        if not 0 <= wait_s <= MAX_WAIT_S:
            self._fault("bad-wait", f"waits {item.p1:g} s, and the autopilot stores only 0 to {MAX_WAIT_S}")
            wait_s = 0
        if item.command in _LOITERS:
            self._loiter(place, wait_s)
        else:
            self._fly(place, wait_s)

    def _loiter(self, place: GeoPoint, wait_s: int) -> None:
        station, hold = self._station_at(place), self._hold_in_hand()
        if hold and station and hold.station == station:
            self._check_new_aim()
            self._prolong(hold, wait_s)
        else:
            self._fly(place, wait_s)
            late_s = math.ceil(min(self._aim.delay_s, MAX_WAIT_S))
            self._holds.append(_Hold(len(self._corners) - 1, station, late_s, {self._number}))

    def _delay(self, wait_s: int) -> None:
        """A delay leaves the place and the aim as they are."""
        hold = self._hold_in_hand()
        if hold and not any(item.command in AIMING_COMMANDS for _, item in self._queued):
            self._prolong(hold, wait_s)
        else:
            self._corners.append(Waypoint(self._here, wait_s))

    def _hold_in_hand(self) -> _Hold | None:
        if self._holds and self._holds[-1].corner == len(self._corners) - 1:
            return self._holds[-1]
        return None

    def _prolong(self, hold: _Hold, wait_s: int) -> None:
        hold.numbers.add(self._number)
        self._corners[-1] = Waypoint(self._here, self._corners[-1].wait_s + wait_s)

    def _check_new_aim(self) -> None:
        """Each loiter takes the heading back, and only a plain yaw that runs at once keeps the body still."""
        for place_in_queue, (number, item) in enumerate(self._queued):
            if item.command == Command.CONDITION_YAW and (place_in_queue or item.p3):
                remedy = "put it before the other commands of its loiter, and give it no direction (param 3)"
                self._fault("yaw-swings", "swings the vehicle each time that it repeats", remedy, (number, item))

    def _station_at(self, place: GeoPoint) -> Pose | None:
        aim = self._aim
        if aim.unknown:
            self._why_no_station = f"the aim at the loiter in item {self._number} is not fixed, as {aim.unknown}"
            return None
        if aim.held_pitch_deg != aim.pitch_deg:
            self._fault("gimbal-stop", f"needs {aim.pitch_deg:g} deg of pitch, and gets only {aim.held_pitch_deg:g}")
        if aim.locked_to_north or aim.mount_yaw_deg:
            self.found.warn("gimbal-yaw", "the gimbal does some of the turning, and is judged as if it has no stops")
        return Pose(place, aim.azimuth_deg, aim.held_pitch_deg)

    def _land(self, above: GeoPoint, wait_s: int) -> None:
        if above != self._here:
            self._fly(above, wait_s)
        if (off_m := ground_distance_m(above, self._pad)) > _SAME_PLACE_M:
            self._fault("lands-off-pad", f"lands {off_m:.1f} m from the pad, on ground that nobody has checked")
        self._landed = True

    def _fly(self, place: GeoPoint, wait_s: int) -> None:
        if (place.lat, place.lon) != (self._here.lat, self._here.lon):
            self._speeds.add(self._speed)
        self._corners.append(Waypoint(place, wait_s))

    def _altitude_m(self, item: Item) -> float:
        if item.datum is Frame.ABOVE_TERRAIN:
            self._fault("terrain-frame", "follows terrain data that cannot be judged", "make it relative to home")
        elif item.datum is None:
            self._fault("bad-frame", f"has frame {item.frame}, which is refused", "make it relative to home (3)")
        elif item.datum is Frame.ABOVE_SEA:
            text = f"altitudes above sea level hold only if the vehicle finds its pad at {self._pad.alt_m:g} m"
            self.found.warn("above-sea", text, remedy="make them relative to home")
        if abs(item.z) >= _MAX_ALTITUDE_M:
            self._fault("bad-altitude", f"has an altitude of {item.z:g} m, which the vehicle refuses")
            return self._here.alt_m
        return round(round(item.z, 2) + (0 if item.datum is Frame.ABOVE_SEA else self._pad.alt_m), 6)

    def _check_queue(self, item: Item, before: GeoPoint) -> None:
        """Commands run one by one beside the navigation item that follows them, and are dropped when it ends."""
        queued, self._queued = self._queued, []
        if len(queued) < 2 or (item.command == Command.LOITER_TIME and not self._aim.unknown):
            return
        brief = ground_distance_m(before, self._here) + abs(before.alt_m - self._here.alt_m) < _SAME_PLACE_M
        at_risk = brief and not (self._corners and self._corners[-1].wait_s)
        for (_, earlier), (number, later) in pairwise(queued):
            at_risk = at_risk or earlier.command == Command.CONDITION_YAW
            if at_risk and later.command not in _CAMERA_COMMANDS | {Command.CONDITION_YAW}:
                self._fault("command-dropped", f"is dropped if item {self._number} ends first", item=(number, later))
