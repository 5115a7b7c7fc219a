"""Flies in a simulator that someone else has started. Nothing is changed on a vehicle until it has proved to be one."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.expected import Expected
from mavlink_bridge.link.channel import Channel
from mavlink_bridge.link.peer import Peer, find_vehicles
from mavlink_bridge.link.telemetry import bolted_pitch_deg
from planner.errors import CheckError, InputError, LinkError
from planner.geodesy import GeoPoint, ground_distance_m
from planner.progress import Progress
from planner.wording import named, option
from sitl.conditions import Wind, system_id
from sitl.flight.outcomes import Outcome
from sitl.flight.results import log_path
from sitl.flight.sim_commands import listen, order, read_parameter, request, wait_until_ready
from sitl.flight.vehicle_run import conduct

ON_PAD_M = 2.0
_PROOFS = (mav.MAVLINK_MSG_ID_SIM_STATE, mav.MAVLINK_MSG_ID_SIMSTATE)
_COPTERS = (
    *(mav.MAV_TYPE_QUADROTOR, mav.MAV_TYPE_COAXIAL, mav.MAV_TYPE_HELICOPTER, mav.MAV_TYPE_HEXAROTOR),
    *(mav.MAV_TYPE_OCTOROTOR, mav.MAV_TYPE_TRICOPTER, mav.MAV_TYPE_DODECAROTOR, mav.MAV_TYPE_DECAROTOR),
)


@dataclass(frozen=True, slots=True)
class Attached:
    """A proven simulator, standing ready on its pad."""

    peer: Peer
    speedup: float
    expected: Expected


def attach(channel: Channel, sorties: Sequence[Expected], systems: Mapping[int, int]) -> list[Attached]:
    """A vehicle for each sortie: its aircraft's system, or the only one on the link if one aircraft is to fly."""
    peers = {peer.system: peer for peer in find_vehicles([channel])}
    if len(peers) == len(systems) == 1 and all(system_id(number) == systems[number] for number in systems):
        systems = dict(zip(systems, peers, strict=True))
    if absent := sorted(aircraft for aircraft, system in systems.items() if system not in peers):
        for peer in peers.values():
            _prove_simulator(peer)  # the graver news comes first
        heard, choose = named(sorted(peers), "system"), option("aircraft", {"N": "SYSID"})
        raise InputError(
            f"{channel.name} has no vehicle for {named(absent, 'aircraft')}, only {heard}; "
            f"choose with {choose} the aircraft on whose pad the simulator stands"
        )
    return [_inspect(peers[systems[each.sortie.aircraft]], each) for each in sorties]


def fly_attached(
    attached: Attached,
    folder: Path,
    parameters: Mapping[str, float],
    *,
    speedup: float | None,
    wind: Wind | None,
    progress: Progress,
) -> Outcome:
    """What is not given stays as the simulator has it."""
    peer, expected, expected_s = attached.peer, attached.expected, attached.expected.predicted_s
    parameters = {**parameters, **(wind.parameters() if wind else {})}
    shown_s = -1.0

    def tick(flown_s: float) -> None:
        nonlocal shown_s
        if flown_s > shown_s:
            shown_s = flown_s
            progress(f"Flying {expected.sortie.name}", min(flown_s / expected_s, 1.0))

    try:
        log = log_path(folder, expected.sortie)
        return conduct(peer.channel, peer.system, expected, parameters, log, speedup or attached.speedup, tick)
    finally:
        # Only once, and unconfirmed: the link may be what failed.
        with suppress(LinkError):
            peer.channel.send(
                mav.MAVLink_param_set_message(*peer.target, b"SIM_SPEEDUP", attached.speedup, mav.MAV_PARAM_TYPE_REAL32)
            )


def _prove_simulator(peer: Peer) -> float:
    """Returns its speed-up."""
    order(peer, mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_HEARTBEAT)  # teaches the timer the link's round trip
    speedup = read_parameter(peer, "SIM_SPEEDUP") if peer.is_ardupilot else None
    if speedup is None or not request(peer, *_PROOFS):
        lacks = "has no parameter SIM_SPEEDUP" if speedup is None else "sends no simulated state"
        raise CheckError(
            f"vehicle {peer.system} on {peer.channel.name} {lacks}, so it has not proved to be ArduPilot's simulator. "
            "`fly` arms what it flies, so nothing was changed on it; for a real vehicle use `hoverlink upload`"
        )
    # Every answer is heard out, since a real vehicle may share a simulator's number on one link.
    versions = list(request(peer, mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION).values()) + listen(peer, 1.0)
    boards = [message.board_version for message in versions if message.get_type() == "AUTOPILOT_VERSION"]
    if not boards or any(boards):
        raise CheckError(
            f"vehicle {peer.system} on {peer.channel.name} may be a real flight controller, whose motors would turn. "
            "Nothing was changed on it; connect to a simulator that runs on a computer"
        )
    return speedup if speedup > 0 else 1.0


def _inspect(peer: Peer, expected: Expected) -> Attached:
    speedup = _prove_simulator(peer)
    name, pad = f"the simulator on {peer.channel.name}", expected.sortie.flight.pad
    if peer.heartbeat.type not in _COPTERS:
        raise CheckError(f"{name} is not a copter; start ArduCopter")
    if peer.armed:
        raise CheckError(f"{name} is already armed; land it, or start it again")
    wait_until_ready(peer)
    position, gimbal = mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, mav.MAVLINK_MSG_ID_GIMBAL_DEVICE_ATTITUDE_STATUS
    heard = request(peer, position, gimbal)
    if position not in heard:
        raise LinkError(f"{name} does not say where it is")
    here = GeoPoint(heard[position].lat / 1e7, heard[position].lon / 1e7, heard[position].alt / 1000)
    faults = []
    if (off_m := ground_distance_m(here, pad)) > ON_PAD_M:
        faults.append(
            f"stands {off_m:,.0f} m from the pad of aircraft {expected.sortie.aircraft}: "
            f"start it with --home {pad.lat:.7f},{pad.lon:.7f},{pad.alt_m:g},0"
        )
    if gimbal not in heard and bolted_pitch_deg(expected.plan.settings.vehicle) is None:
        faults.append("has no gimbal, so coverage cannot be judged: set MNT1_TYPE to 1 and start it again")
    if faults:
        raise CheckError(f"{name} {'. It also '.join(faults)}")
    return Attached(peer, speedup, expected)
