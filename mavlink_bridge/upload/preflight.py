"""Whether a vehicle is fit for its part in a plan, judged from what it reports."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import shapely

from mavlink_bridge.link.peer import Peer
from mavlink_bridge.link.queries import Parameters, read_parameters, read_position
from mavlink_bridge.mission.fence import fence_areas
from mavlink_bridge.mission.items import LOCATED_COMMANDS, Command, Frame, Item, Mission
from mavlink_bridge.mission.read_back import as_stored
from mavlink_bridge.upload.parameters import FENCE_CEILING, FENCE_CIRCLE, FENCE_FLOOR, FENCE_POLYGON, needed_parameters
from planner.errors import InputError
from planner.findings import Findings
from planner.flight import Flight, Ring, Waypoint
from planner.geodesy import GeoPoint, LocalFrame, ground_distance_m
from planner.plan import Plan, Uav
from planner.vehicle import timing
from planner.vehicle.limits import FENCE_MARGIN_M

_COPTERS = {2, 3, 4, 13, 14, 15, 29, 35, 43}  # the MAV_TYPEs of ArduCopter's frames
_PAD_TOLERANCE_M = 3.0
_ALTITUDE_DOUBT_M = 15.0  # GNSS heights are often 10 m out
_LEAST_CONE_SLOPE = 0.5  # ArduCopter ignores a smaller one
_SPEEDS = {
    "WPNAV_SPEED_UP": 100 * timing.CLIMB_M_PER_S,
    "WPNAV_SPEED_DN": 100 * timing.DESCENT_M_PER_S,
    "LAND_SPEED": 100 * timing.LAND_M_PER_S,
}
_FINER_TIMING = {
    "WPNAV_ACCEL": 100 * timing.ACCEL_M_PER_S2,
    "WPNAV_ACCEL_Z": 100 * timing.ACCEL_Z_M_PER_S2,
    "WPNAV_JERK": timing.JERK_M_PER_S3,
    "LAND_SPEED_HIGH": 0,
    "LAND_ALT_LOW": 100 * timing.LAND_SLOW_HEIGHT_M,
}
_PARAMETERS = (
    *_SPEEDS,
    *_FINER_TIMING,
    *("MNT1_TYPE", "MNT1_PITCH_MIN", "MNT1_PITCH_MAX", "RTL_ALT", "RTL_CONE_SLOPE", "RALLY_TOTAL"),
    *("FENCE_ENABLE", "FENCE_TYPE", "FENCE_ALT_MAX", "FENCE_ALT_MIN", "FENCE_RADIUS"),
)


@dataclass
class Preflight(Findings):
    """A fault stops the upload. `to_set` has the parameters that need setting, as this vehicle spells them."""

    to_set: dict[str, float] = field(default_factory=dict)


def check_state(peer: Peer, *, needs_copter: bool) -> Preflight:
    """What its heartbeat tells."""
    found = Preflight()
    if not peer.is_ardupilot:
        found.faults.append("it does not run ArduPilot, so it would fly the home row as a waypoint")
    if needs_copter and peer.heartbeat.type not in _COPTERS:
        found.faults.append(f"it is not a copter (its MAV_TYPE is {peer.heartbeat.type})")
    if peer.armed:
        found.faults.append("it is armed; disarm it first")
    return found


def check_vehicle(
    peer: Peer, plan: Plan, uav: Uav, mission: Mission, flight: Flight, held_fence: Sequence[Item]
) -> Preflight:
    """Check a vehicle before `mission`, which flies `flight`, is sent to it. `held_fence` is the one that it has."""
    if not peer.is_ardupilot or peer.heartbeat.type not in _COPTERS:
        return check_state(peer, needs_copter=True)
    parameters, position = read_parameters(peer, _PARAMETERS), read_position(peer)
    # Those can take a while on a bad link, so whether it is armed is asked last.
    check = _Preflight(plan, uav, mission, flight, parameters, check_state(peer, needs_copter=True))
    check.pad(position)
    check.gimbal()
    check.speeds()
    check.failsafe_return()
    check.fence(held_fence)
    return check.found


@dataclass
class _Preflight:
    """The checks themselves, which add to `found`."""

    plan: Plan
    uav: Uav
    mission: Mission
    flight: Flight
    parameters: Parameters
    found: Preflight

    def pad(self, position: GeoPoint | None) -> None:
        if position is None:
            self.found.faults.append("it does not know where it is; wait for a GNSS fix")
            return
        pad, error_m = self.flight.pad, self.plan.settings.vehicle.position_error_m
        if (off_m := ground_distance_m(position, pad)) > max(_PAD_TOLERANCE_M, error_m):
            self.found.faults.append(
                f"it stands {off_m:.1f} m from its pad at {pad.lat:.7f}, {pad.lon:.7f}; move it there, "
                f"or plan again with --home {position.lat:.7f},{position.lon:.7f}"
            )
            return
        rise_m = abs(position.alt_m - pad.alt_m)
        heights = f"it reports {position.alt_m:.1f} m above sea level and its pad is planned at {pad.alt_m:.1f} m"
        flown = [item for item in self.mission.items if item.command in LOCATED_COMMANDS - {Command.LAND}]
        if rise_m > error_m and any(item.datum is Frame.ABOVE_SEA and item.z for item in flown):
            self.found.faults.append(f"{heights}, so its altitudes above sea level are off; make them relative to home")
        elif rise_m > _ALTITUDE_DOUBT_M and self.plan.site.has_terrain:
            self.found.warnings.append(f"{heights}; if it stands on a roof, the whole flight is that much higher")

    def gimbal(self) -> None:
        if not self.parameters.get("MNT1_TYPE"):
            self.found.faults.append("it has no gimbal set up; set MNT1_TYPE for yours, and restart it")
            return
        # Stored items, because the flight's pitch is already cut to the range in the settings.
        aims = (Command.DO_GIMBAL_MANAGER_PITCHYAW, Command.DO_MOUNT_CONTROL)
        pitches = [as_stored(item).p1 for item in self.mission.items if item.command in aims]
        if pitches and self._has("MNT1_PITCH_MIN", "MNT1_PITCH_MAX"):
            low, high = self.parameters["MNT1_PITCH_MIN"], self.parameters["MNT1_PITCH_MAX"]
            for name, pitch in (("MNT1_PITCH_MIN", min(*pitches, low)), ("MNT1_PITCH_MAX", max(*pitches, high))):
                if not low <= pitch <= high:
                    why = f"and the mission needs a pitch of {pitch:g} deg; widen it only if the gimbal goes that far"
                    self._needs(name, pitch, why)

    def speeds(self) -> None:
        """In a fleet, times keep vehicles apart. Alone, they only tell how long the battery must last."""
        for name, planned in (_SPEEDS | _FINER_TIMING).items():
            if abs(self.parameters.get(name, planned) - planned) <= timing.MODEL_ERROR * planned:
                continue
            why = f"and the plan's times count on {self.parameters.spell(name, planned)[1]:g}"
            if name in _SPEEDS and len(self.plan.uavs) > 1:
                self._needs(name, planned, f"{why} to keep the vehicles apart")
            else:
                spelling, now = self.parameters.spell(name, self.parameters[name])
                self.found.warnings.append(f"{spelling} is {now:g}, {why}")

    def failsafe_return(self) -> None:
        needed = needed_parameters(self.plan, self.uav)
        if self.parameters.get("RALLY_TOTAL"):
            self.found.warnings.append("it holds rally points, and the way to them in a failsafe has not been checked")
        if "RTL_ALT" not in needed:
            self.found.warnings.append(
                "no height makes a straight return clear from everywhere on this route; "
                "set its failsafe actions to SmartRTL or Land"
            )
        elif self._has("RTL_ALT"):
            least_cm, now_cm = needed["RTL_ALT"], self.parameters["RTL_ALT"]
            ceiling_m = self.plan.settings.airspace.max_height_m
            if now_cm < least_cm:
                self._needs("RTL_ALT", least_cm, f"and a failsafe return is clear only from {least_cm / 100:g} m up")
            elif now_cm > max(100 * ceiling_m, least_cm):
                self._needs("RTL_ALT", least_cm, f"so a failsafe return would break the {ceiling_m:g} m ceiling")
        if "RTL_CONE_SLOPE" in needed and self.parameters.get("RTL_CONE_SLOPE", 0) >= _LEAST_CONE_SLOPE:
            self._needs("RTL_CONE_SLOPE", 0, "so a return that starts near the pad stays below the return height")

    def fence(self, held: Sequence[Item]) -> None:
        wanted = bool(self.mission.fence)
        if not (wanted or self.parameters.get("FENCE_ENABLE")) or not self._has("FENCE_ENABLE", "FENCE_TYPE"):
            return
        kinds, flight = int(self.parameters["FENCE_TYPE"]), self.flight
        # With no zones to keep, the plan's fence only catches a stray vehicle, and a crew may fly without it.
        binding, enabled = self.plan.site.has_zones, bool(self.parameters["FENCE_ENABLE"])
        if not enabled:
            self._needs("FENCE_ENABLE", 1, "so the plan's fence does nothing", stops=binding)
        if wanted and not kinds & FENCE_POLYGON:
            self._needs("FENCE_TYPE", kinds | FENCE_POLYGON, "which leaves out the plan's fence", stops=binding)

        route = [corner.position for corner in (*flight.outbound, Waypoint(flight.station.position), *flight.inbound)]
        heights_m = [place.alt_m - flight.pad.alt_m for place in route]
        margin_m = FENCE_MARGIN_M + self.plan.settings.vehicle.position_error_m
        top_m = math.ceil(max(*heights_m, self.uav.return_height_m or 0) + margin_m)
        reach_m = math.ceil(max(ground_distance_m(flight.pad, place) for place in route) + margin_m)
        bottom_m = math.floor(min(heights_m) - margin_m)
        for kind, name, limit, sign, why in (
            (FENCE_CEILING, "FENCE_ALT_MAX", top_m, 1, "too low for the flight and its failsafe return"),
            (FENCE_CIRCLE, "FENCE_RADIUS", reach_m, 1, "too small for the flight"),
            (FENCE_FLOOR, "FENCE_ALT_MIN", bottom_m, -1, "too high for the flight"),
        ):
            if kinds & kind and self._has(name) and sign * self.parameters[name] < sign * limit:
                self._needs(name, limit, why, stops=binding or enabled)
        if kinds & FENCE_POLYGON and not wanted and not _allows(held, [flight.pad, *route]):
            self.found.faults.append("the route crosses the fence that it holds; clear it, or plan with --zones")

    def _has(self, *names: str) -> bool:
        missing = [name for name in names if not math.isfinite(self.parameters.get(name, math.nan))]
        self.found.faults += [f"it did not report {name}, so that could not be checked" for name in missing]
        return not missing

    def _needs(self, name: str, value: float, why: str, *, stops: bool = True) -> None:
        spelling, now = self.parameters.spell(name, self.parameters[name])
        (self.found.faults if stops else self.found.warnings).append(f"{spelling} is {now:g}, {why}")
        self.found.to_set[spelling] = self.parameters.spell(name, value)[1]


def _allows(fence: Sequence[Item], route: list[GeoPoint]) -> bool:
    try:
        areas = fence_areas(fence)
    except InputError:
        return False
    frame = LocalFrame(route[0].lat, route[0].lon)
    path = shapely.make_valid(shapely.LineString(frame.map_points(route)[:, :2]))

    def area(ring: Ring) -> shapely.Geometry:
        lat, lon = zip(*ring, strict=True)
        return shapely.make_valid(shapely.Polygon(frame.to_map(lat, lon)[:, :2]))

    return all(area(ring).covers(path) for ring in areas.inside) and not any(
        area(ring).intersects(path) for ring in areas.outside
    )
