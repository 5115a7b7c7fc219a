"""Watch a plan's vehicles over their links."""

from collections.abc import Generator, Sequence
from pathlib import Path

from flight_judge.live.fleet import statuses
from flight_judge.live.status import FleetStatus
from hoverlink.folder import folder_path, reading
from mavlink_bridge.link.fleet_monitor import openers
from mavlink_bridge.systems import Choice, choose_systems
from planner.plan_file import load_plan


def watch(
    folder: str | Path,
    connect: str | Sequence[str],
    *,
    aircraft: Choice = None,
    uavs: Choice = None,
    key_file: str | Path | None = None,
) -> Generator[FleetStatus, None, None]:
    """The fleet's status once its vehicles have answered, and then each second, until the generator is closed.

    `aircraft`, or `uavs`, picks some or maps them to system ids; else aircraft N is system N. No vehicle is changed.
    """
    links = openers(connect, key_file)
    with reading(folder_path(folder)):
        plan = load_plan(Path(folder))
    return statuses(Path(folder), plan, links, choose_systems(plan, aircraft, uavs))
