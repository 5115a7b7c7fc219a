"""Watch a plan's vehicles over their links."""

from collections.abc import Generator, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from flight_judge.live.fleet import statuses
from flight_judge.live.status import FleetStatus
from mavlink_bridge.link.fleet_monitor import MonitorLink
from mavlink_bridge.link.ports import parse_url
from mavlink_bridge.link.signing import signing_key
from planner.errors import InputError
from planner.plan_file import load_plan


def watch(
    folder: str | Path,
    connect: str | Sequence[str],
    *,
    uavs: Mapping[int, int] | Iterable[int] | None = None,
    key_file: str | Path | None = None,
) -> Generator[FleetStatus, None, None]:
    """The fleet's status once its vehicles have answered, and then each second, until the generator is closed.

    `uavs` picks UAVs, or maps them to system ids; without it, UAV N is system N. Nothing on a vehicle is changed.
    """
    urls = [connect] if isinstance(connect, str) else connect
    if not [parse_url(url) for url in urls]:
        raise InputError("name a link to watch over, such as udpin:127.0.0.1:14550")
    key = signing_key(Path(key_file) if key_file else None)
    plan = load_plan(Path(folder))
    chosen = sorted({uav.aircraft for uav in plan.missions}) if uavs is None else uavs
    systems = chosen if isinstance(chosen, Mapping) else {uav: uav for uav in chosen}
    return statuses(Path(folder), plan, {url: partial(MonitorLink, url, key=key) for url in urls}, systems)
