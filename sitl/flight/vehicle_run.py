"""Takes one simulated vehicle through its mission: set up, upload, arm, start, and listen until it is down."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path

from pymavlink.dialects.v20 import ardupilotmega as mav

from flight_judge.expected import Expected, duration_s
from flight_judge.recording import INTERVALS_S, Recorder
from mavlink_bridge.link.channel import Channel, Message
from mavlink_bridge.link.gimbal import MOUNT_TYPE, Mount
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.protocol.mission_protocol import upload_mission
from mavlink_bridge.protocol.mission_types import RefusedError
from mavlink_bridge.upload.parameters import FENCE_POLYGON, needed_parameters
from planner.errors import LinkError
from planner.findings import Finding
from sitl.builtin.reports import SIGNATURE
from sitl.conditions import mount_parameters
from sitl.flight.outcomes import Outcome
from sitl.flight.sim_commands import Watched, hail, listen, order, read_parameter, request, set_parameters
from sitl.flight.tlog import TlogWriter

_ARM_WITHIN_S = 60.0  # simulated
_WAITING_SPEEDUP = 20.0
_FROZEN_S = 30.0  # by the wall clock


def parameters_for(expected: Expected) -> dict[str, float]:
    parameters = needed_parameters(expected.plan, expected.planned)
    del parameters["DISARM_DELAY"]  # it is started at once, and should give up if its mission never leaves the pad
    if expected.mission.fence:  # which may have been drawn since the plan was made
        parameters = {"FENCE_ENABLE": 1, "FENCE_TYPE": FENCE_POLYGON, **parameters}
    return parameters


def conduct(
    channel: Channel,
    sysid: int,
    expected: Expected,
    parameters: Mapping[str, float],
    log: Path,
    speedup: float,
    tick: Callable[[float], None],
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
        set_parameters(peer, {"SIM_SPEEDUP": 1, **parameters, **mount_parameters(vehicle)})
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
        set_parameters(peer, {"SIM_SPEEDUP": speedup})
        _follow(peer, recorder, expected)
    return Outcome(firmware, recorder.track())


def _firmware(peer: Peer) -> str | None:
    about = request(peer, mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION).get(mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
    if not about:
        raise LinkError("the simulator does not say which firmware it runs")
    if bytes(about.flight_custom_version) == SIGNATURE:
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


def _follow(peer: Peer, recorder: Recorder, expected: Expected) -> None:
    """Wait for it to land, for long enough to allow for strong wind, but not for a waypoint overseas."""
    hold_s = expected.sortie.flight.hold_s
    limit_s = hold_s + 5 * min(expected.predicted_s - hold_s, duration_s(expected.planned.flight) + 3600) + 120
    clock_s, moved_at = recorder.clock_s, time.monotonic()
    while not recorder.finished and recorder.flown_s < limit_s:
        peer.receive(0.5)
        if recorder.clock_s > clock_s:
            clock_s, moved_at = recorder.clock_s, time.monotonic()
        elif recorder.clock_s < clock_s - 5:
            raise LinkError("the simulator has restarted")
        elif time.monotonic() - moved_at > _FROZEN_S and not peer.receive(0):
            raise LinkError(f"the simulator has stalled: its clock stood still for {_FROZEN_S:g} s")
