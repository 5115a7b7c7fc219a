"""Starts simulated vehicles on their pads, and stops them again."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from typing import Literal

from mavlink_bridge.link.channel import Link, Message
from planner.errors import InputError, LinkError
from planner.geodesy import GeoPoint
from planner.progress import Progress, silent
from sitl.builtin.copter import BuiltinCopter
from sitl.conditions import CALM, FASTEST, Wind, checked_speedup
from sitl.flight.sim_commands import Watched, hail, set_parameters, under_every_name, wait_until_ready
from sitl.launch.arducopter import ArduCopter
from sitl.launch.binary import find_arducopter, how_to_get

Kind = Literal["ardupilot", "builtin"]
Simulator = ArduCopter | BuiltinCopter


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
    """Which simulator `--sim` means on this machine."""
    if wanted not in ("auto", "ardupilot", "builtin"):
        raise InputError(f"there is no simulator {wanted!r}; choose auto, ardupilot or builtin")
    if wanted != "builtin" and find_arducopter():
        return "ardupilot"
    if wanted == "ardupilot":
        raise LinkError(f"ArduPilot's simulator was not found: {how_to_get()}. `--sim builtin` needs neither")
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
    progress: Progress = silent,
) -> Iterator[Fleet]:
    """A vehicle on each pad, with a gimbal, ready to arm.

    All get `parameters`, and each its `own_parameters`. A vehicle can fly below its pad only along its entry in
    `routes`. See `ArduCopter` for `console`.
    """
    speedup = checked_speedup(speedup)
    binary = find_arducopter() if choose(kind) == "ardupilot" else None
    simulators: dict[int, Simulator] = {}
    with ExitStack() as stack:
        for sysid, pad in pads.items():
            show = partial(progress, "Starting simulators", len(simulators) / len(pads))
            show()
            own = own_parameters[sysid] if own_parameters else {}
            values = under_every_name({**wind.parameters(), **(parameters or {}), **own})
            if binary:
                route = routes[sysid] if routes else ()
                copter = ArduCopter(binary, sysid, pad, route, {**values, "SIM_SPEEDUP": FASTEST}, console=console)
                simulators[sysid] = stack.enter_context(closing(copter))
                _warm_up(copter, sysid, speedup, show)
            else:
                builtin = BuiltinCopter(sysid, pad, {**values, "SIM_SPEEDUP": speedup})
                simulators[sysid] = stack.enter_context(closing(builtin))
        yield Fleet(simulators)


def _warm_up(copter: ArduCopter, sysid: int, speedup: float, show: Callable[[], None]) -> None:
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
        set_parameters(peer, {"SIM_SPEEDUP": speedup})
