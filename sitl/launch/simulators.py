"""Starts simulated vehicles on their pads, and stops them again."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Literal

from mavlink_bridge.link.channel import Link, Message
from mavlink_bridge.link.peer import Peer
from mavlink_bridge.link.queries import read_clock
from planner.errors import InputError, LinkError
from planner.geodesy import GeoPoint
from planner.progress import Progress, silent
from planner.wording import option
from sitl.builtin.copter import BuiltinCopter
from sitl.conditions import CALM, FASTEST, Wind, checked_speedup
from sitl.flight.sim_commands import (
    Watched,
    hail,
    hold_transmitter,
    listen,
    load_parameters,
    set_parameters,
    under_every_name,
    wait_until_ready,
)
from sitl.launch.arducopter import ArduCopter
from sitl.launch.binary import find_arducopter, how_to_get

Kind = Literal["ardupilot", "builtin"]
Simulator = ArduCopter | BuiltinCopter
_BATTERY = {"BATT_MONITOR": 4, "BATT_CAPACITY": 3_000_000}
"""With a sensor, and so many mAh that no flight runs it down. The stock 3,300 would read empty within minutes."""
_WARM_UP_S = 90.0  # simulated, and about twice what it takes
_CATCH_UP_SPEEDUP = 30.0  # any faster, and a hitch on a busy machine sends the clock far ahead
_ON_TIME_S, _CATCH_UP_WITHIN_S = 0.3, 30.0


class Fleet(dict[int, str]):
    """Each vehicle's URL by its system id. Any number of ground stations may connect there."""

    def __init__(self, simulators: Mapping[int, Simulator]) -> None:
        super().__init__({sysid: simulator.url for sysid, simulator in simulators.items()})
        self._simulators = simulators

    def check(self) -> None:
        """Raise a `LinkError` if any has crashed."""
        for sysid, simulator in self._simulators.items():
            if failure := simulator.failure():
                raise LinkError(f"vehicle {sysid}: {failure}" if len(self) > 1 else failure)


def choose(wanted: str) -> Kind:
    """Which simulator a choice means on this machine."""
    if wanted not in ("auto", "ardupilot", "builtin"):
        raise InputError(f"there is no simulator {wanted!r}; choose auto, ardupilot or builtin")
    if wanted != "builtin" and find_arducopter():
        return "ardupilot"
    if wanted == "ardupilot":
        raise LinkError(
            f"ArduPilot's simulator was not found: {how_to_get()}. {option('sim', 'builtin')} needs neither"
        )
    return "builtin"


@contextmanager
def start(
    kind: Kind,
    pads: Mapping[int, GeoPoint],
    *,
    speedup: float = 1.0,
    wind: Wind = CALM,
    parameters: Mapping[str, float] | None = None,
    own_parameters: Mapping[int, Mapping[str, float]] | None = None,
    routes: Mapping[int, Sequence[GeoPoint]] | None = None,
    console: bool = False,
    on_time: bool = False,
    cards: Mapping[int, Path] | None = None,
    progress: Progress = silent,
) -> Iterator[Fleet]:
    """A vehicle on each pad, with a gimbal, ready to arm.

    All boot with `parameters`, and each then loads its `own_parameters`. A vehicle can fly below its pad only along
    its entry in `routes`. See `ArduCopter` for `console` and `cards`. With `on_time`, the clocks are brought to agree
    with this computer's, as GNSS would make them.
    """
    speedup = checked_speedup(speedup)
    binary = find_arducopter() if choose(kind) == "ardupilot" else None
    simulators: dict[int, Simulator] = {}
    with ExitStack() as stack:
        for sysid, pad in pads.items():
            show = partial(progress, "Starting simulators", len(simulators) / len(pads))
            show()
            own = own_parameters[sysid] if own_parameters else {}
            values = under_every_name({**_BATTERY, **wind.parameters(), **(parameters or {})})
            if binary:
                route = routes[sysid] if routes else ()
                values["SIM_SPEEDUP"], boots_ago_s = (_CATCH_UP_SPEEDUP, _WARM_UP_S) if on_time else (FASTEST, 0.0)
                card = cards[sysid] if cards else None
                copter = ArduCopter(
                    binary, sysid, pad, route, values, console=console, boots_ago_s=boots_ago_s, card=card
                )
                simulators[sysid] = stack.enter_context(closing(copter))
                _warm_up(copter, sysid, own, speedup, show, on_time=on_time)
            else:
                builtin = BuiltinCopter(sysid, pad, {**values, **own, "SIM_SPEEDUP": speedup})
                simulators[sysid] = stack.enter_context(closing(builtin))
        yield Fleet(simulators)


def _warm_up(
    copter: ArduCopter, sysid: int, own: Mapping[str, float], speedup: float, show: Callable[[], None], *, on_time: bool
) -> None:
    """Its estimator takes most of a simulated minute to settle, so it boots flat out and is slowed down after."""

    def watch(message: Message | None) -> None:
        show()
        if not message and (failure := copter.failure()):
            raise LinkError(failure)

    with Link(copter.url) as link:
        try:
            peer = hail(Watched(link, watch), sysid)
        except LinkError:
            raise LinkError(copter.failure() or "ArduCopter stalled as it started, and sent no heartbeat") from None
        wait_until_ready(peer)
        hold_transmitter(peer)
        load_parameters(peer, own)
        if on_time:
            _catch_up(peer)
        set_parameters(peer, {"SIM_SPEEDUP": speedup})


def _catch_up(peer: Peer) -> None:
    """Run fast until its clock is right, and slower as it comes near, since it cannot be put back."""
    deadline = time.monotonic() + _CATCH_UP_WITHIN_S
    while time.monotonic() < deadline and (clock := read_clock(peer)) and -clock.ahead_s > _ON_TIME_S:
        set_parameters(peer, {"SIM_SPEEDUP": min(round(2 - 2 * clock.ahead_s, 1), _CATCH_UP_SPEEDUP)})
        listen(peer, 0.1)
