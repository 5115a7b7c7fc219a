"""Takes one simulated vehicle through its mission: set up, upload, arm, start, and listen until it is down."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.expected import Expected, duration_s
from flight_judge.flown.rehearsal import Mishap
from flight_judge.recording import INTERVALS_S, Recorder
from mavlink_bridge.link.channel import Channel, Message
from mavlink_bridge.link.gimbal import MOUNT_TYPE, Mount
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.logs.tlog import BUILTIN_SIGNATURE
from mavlink_bridge.protocol.mission_protocol import upload_mission
from mavlink_bridge.protocol.mission_types import RefusedError
from planner.errors import LinkError
from planner.findings import Finding
from sitl.conditions import mount_parameters
from sitl.flight.mishaps import strike
from sitl.flight.outcomes import Outcome
from sitl.flight.sim_commands import (
    Watched,
    hail,
    listen,
    load_parameters,
    order,
    read_parameter,
    request,
    set_parameters,
)
from sitl.flight.tlog import TlogWriter

_ARM_WITHIN_S = 60.0  # simulated
_WAITING_SPEEDUP = 20.0
_FROZEN_S = 30.0  # by the wall clock
_GIVE_UP_S = 30.0  # armed on its pad: it will never take off, or has not noticed that it landed
_PACE_EVERY_S, _SLOW_OVER_S = 0.1, 1.2  # by the wall clock
_SLOWEST_PACE = 2


def conduct(
    channel: Channel,
    sysid: int,
    expected: Expected,
    parameters: Mapping[str, float],
    log: Path,
    speedup: float,
    tick: Callable[[float], None],
    mishaps: Sequence[Mishap] = (),
) -> Outcome:
    """Fly a vehicle that is known to be a simulator. `tick` gets the seconds flown, often, and may raise to stop."""
    vehicle = expected.plan.settings.vehicle
    recorder = Recorder(vehicle)
    with TlogWriter(log) as tlog:

        def watch(message: Message | None) -> None:
            if message and message.get_srcSystem() == sysid:
                recorder.feed(message)
                tlog.write(message, recorder.clock_s)
            tick(recorder.flown_s)

        peer = hail(Watched(channel, watch), sysid)
        # In real time, no hitch on a busy machine can outlast the vehicle's patience with an upload or on the pad.
        set_parameters(peer, {"SIM_SPEEDUP": 1, **mount_parameters(vehicle)})
        load_parameters(peer, parameters)
        read_parameter(peer, MOUNT_TYPE)  # the recorder needs it, and the version, to read the gimbal
        firmware = _firmware(peer)
        try:
            upload_mission(peer, expected.mission)
        except RefusedError as error:
            return Outcome(firmware, None, Finding("mission-refused", f"did not take its mission: {error}"))
        for message_id, interval_s in INTERVALS_S.items():
            order(peer, mav.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, interval_s * 1e6)
        if refusal := _launch(peer, recorder):
            return Outcome(firmware, None, refusal)
        _follow(peer, recorder, expected, [each for each in mishaps if each.may_strike(expected.sortie)], speedup)
    return Outcome(firmware, recorder.track())


def _firmware(peer: Peer) -> str | None:
    about = request(peer, mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION).get(mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
    if not about:
        raise LinkError("the simulator does not say which firmware it runs")
    if bytes(about.flight_custom_version) == BUILTIN_SIGNATURE:
        return None
    return Mount(about.flight_sw_version).firmware


def _launch(peer: Peer, recorder: Recorder) -> Finding | None:
    """Arm and start, or say why the vehicle will not."""
    order(peer, mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mav.COPTER_MODE_GUIDED)
    request(peer, mav.MAVLINK_MSG_ID_ATTITUDE, mav.MAVLINK_MSG_ID_SIM_STATE)  # shows the recorder the clock and the pad
    give_up_s = recorder.clock_s + _ARM_WITHIN_S
    while not order(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 1):
        # Some checks pass only once the sensors have agreed for a while.
        set_parameters(peer, {"SIM_SPEEDUP": _WAITING_SPEEDUP})
        listen(peer, 0.25)
        set_parameters(peer, {"SIM_SPEEDUP": 1})
        if recorder.clock_s > give_up_s:
            return Finding("will-not-arm", f"would not arm: {recorder.arming_complaint or 'it gave no reason'}")
    if not order(peer, mav.MAV_CMD_MISSION_START):
        order(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0)
        return Finding("will-not-start", "would not start its mission, which must begin with a take-off")
    return None


def _follow(peer: Peer, recorder: Recorder, expected: Expected, mishaps: Sequence[Mishap], speedup: float) -> None:
    """Wait for it to land, for long enough to allow for strong wind, but not for a waypoint overseas."""
    flight = expected.sortie.flight
    limit_s = (
        flight.hold_s + 5 * min(expected.predicted_s - flight.hold_s, duration_s(expected.planned.flight) + 3600) + 120
    )
    for mishap in mishaps:
        if not _fly_until(peer, recorder, min(mishap.time_s - flight.start_s, limit_s), speedup, on_time=True):
            break
        # The answer comes after all that the simulator has sent, so the recorder then has its present time.
        set_parameters(peer, {"SIM_SPEEDUP": min(_SLOWEST_PACE, speedup)})
        if recorder.flown_s < limit_s and not recorder.finished:
            strike(mishap, peer, recorder, expected.plan, expected.sortie)
    _fly_until(peer, recorder, limit_s, speedup)
    if not recorder.finished and recorder.standing_s and order(peer, mav.MAV_CMD_COMPONENT_ARM_DISARM, 0):
        request(peer, mav.MAVLINK_MSG_ID_HEARTBEAT)


def _fly_until(peer: Peer, recorder: Recorder, until_s: float, speedup: float, *, on_time: bool = False) -> bool:
    """False if the flight is over first. A fast simulator runs ahead of its reader, so to be `on_time` it is slowed."""
    clock_s, moved_at, pace_at = recorder.clock_s, time.monotonic(), -math.inf
    while not recorder.finished and recorder.standing_s < _GIVE_UP_S:
        if (left_s := until_s - recorder.flown_s) <= 0:
            return True
        if time.monotonic() > pace_at:
            pace = min(max(round(left_s / _SLOW_OVER_S), _SLOWEST_PACE), speedup) if on_time else speedup
            set_parameters(peer, {"SIM_SPEEDUP": pace})
            pace_at = time.monotonic() + _PACE_EVERY_S if on_time else math.inf
        peer.receive(0.5)
        if recorder.clock_s > clock_s:
            clock_s, moved_at = recorder.clock_s, time.monotonic()
        elif recorder.clock_s < clock_s - 5:
            raise LinkError("the simulator has restarted")
        elif time.monotonic() - moved_at > _FROZEN_S and not peer.receive(0):
            raise LinkError(f"the simulator has stalled: its clock stood still for {_FROZEN_S:g} s")
    return False
