"""Flies a fleet, each vehicle in a simulator of its own, as many at a time as the machine has room for."""

import math
import os
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from pathlib import Path

from flight_judge.expected import Expected
from flight_judge.flown.rehearsal import Mishap, SensorErrors
from mavlink_bridge.link.channel import Link
from planner.errors import LinkError
from planner.progress import Progress
from planner.wording import counted
from sitl.conditions import Wind, sensor_parameters
from sitl.crew_parameters import crew_parameters
from sitl.flight.outcomes import Outcome
from sitl.flight.results import log_path
from sitl.flight.vehicle_run import conduct
from sitl.launch.simulators import Kind, start

_SPEEDUP_PER_CORE = 60  # well within what one core gives either simulator
_MOST_AT_ONCE = 32
_SHOW_EVERY_S = 0.2


def fly_fleet(
    kind: Kind,
    sorties: Sequence[Expected],
    systems: Mapping[int, int],
    folder: Path,
    *,
    speedup: float,
    wind: Wind,
    progress: Progress,
    sensors: SensorErrors | None = None,
    mishaps: Sequence[Mishap] = (),
) -> list[Outcome]:
    """The outcome of each sortie. `systems` has their ids, by aircraft. The first simulator to fail stops the rest."""
    expected_s = [sortie.predicted_s for sortie in sorties]
    parameters = [crew_parameters(folder, each.plan, each.planned) for each in sorties]
    flown_s = [0.0] * len(sorties)
    stopping = threading.Event()

    def go_on(*_: object) -> None:
        if stopping.is_set():
            raise CancelledError

    def fly_one(index: int) -> Outcome:
        expected, sortie = sorties[index], sorties[index].sortie
        sysid = systems[sortie.aircraft]
        pads, routes = {sysid: sortie.flight.pad}, {sysid: sortie.flight.route}
        errors, log = sensor_parameters(sensors, sortie.flight.pad), log_path(folder, sortie)

        def tick(seconds: float) -> None:
            flown_s[index] = min(seconds, expected_s[index])
            go_on()
            fleet.check()

        try:
            with (
                start(kind, pads, wind=wind, parameters=errors, routes=routes, console=True, progress=go_on) as fleet,
                Link(fleet[sysid]) as link,
            ):
                return conduct(link, sysid, expected, parameters[index], log, speedup, tick, mishaps)
        except LinkError as error:
            raise LinkError(f"the simulator of {sortie.name} failed: {error}") from None

    simulator = "ArduCopter" if kind == "ardupilot" else "the built-in simulator"
    stage = f"Flying {counted(len(sorties), 'sortie')} in {simulator}"
    progress(f"{stage}...", None)
    with ThreadPoolExecutor(_at_once(kind, speedup)) as pool:
        try:
            futures = [pool.submit(fly_one, index) for index in range(len(sorties))]
            while True:
                done, running = wait(futures, _SHOW_EVERY_S, FIRST_EXCEPTION)
                for future in done:
                    future.result()
                if not running:
                    return [future.result() for future in futures]
                progress(stage, sum(flown_s) / sum(expected_s))
        finally:
            stopping.set()
            pool.shutdown(cancel_futures=True)


def _at_once(kind: Kind, speedup: float) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if kind == "builtin":
        cores = 1  # its copters are threads of this interpreter
    # Twice what fills the cores, since each spends a second or two in real time on its pad.
    return min(cores * max(2, math.floor(_SPEEDUP_PER_CORE / speedup)), _MOST_AT_ONCE)
