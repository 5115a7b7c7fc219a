"""Watch a plan's vehicles over their links."""

from collections.abc import Generator, Sequence
from functools import partial
from pathlib import Path

from flight_judge.live.fleet import statuses
from flight_judge.live.status import FleetStatus
from mavlink_bridge.link.fleet_monitor import MonitorLink
from mavlink_bridge.link.ports import parse_url
from mavlink_bridge.link.signing import signing_key
from mavlink_bridge.systems import Choice, choose_systems
from planner.errors import InputError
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
    urls = [connect] if isinstance(connect, str) else connect
    if not [parse_url(url) for url in urls]:
        raise InputError("name a link to watch over, such as udpin:127.0.0.1:14550")
    key = signing_key(Path(key_file) if key_file else None)
    plan, links = load_plan(Path(folder)), {url: partial(MonitorLink, url, key=key) for url in urls}
    return statuses(Path(folder), plan, links, choose_systems(plan, aircraft, uavs))
