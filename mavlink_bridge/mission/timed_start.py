"""A start on the clock: a first item that waits on the pad for a time of day."""

import re
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

from mavlink_bridge.mission.items import Command, Item, Mission
from planner.errors import InputError
from planner.wording import option

_TIME_OF_DAY = -1  # in place of a NAV_DELAY's seconds
_FROM_NOW = re.compile(r"\+(?:(\d{1,4}(?:\.\d+)?)h)?(?:(\d{1,5}(?:\.\d+)?)min)?(?:(\d{1,6})s)?", re.ASCII)
_FORMS = "write a time with its zone, such as 2031-05-04T14:30:00Z or 2031-05-04T16:30+02:00, or one such as +10min"


def parse_start(given: str | datetime, now: datetime) -> datetime:
    """The moment that `start_at` names, in UTC. A fraction of a second is rounded up, as the autopilot holds none.

    >>> now = datetime(2031, 5, 4, 23, 55, 0, 300, UTC)
    >>> str(parse_start("+10min", now)), str(parse_start("2031-05-05T02:10+02:00", now))
    ('2031-05-05 00:05:01+00:00', '2031-05-05 00:10:00+00:00')
    """
    moment = given if isinstance(given, datetime) else _read_time(str(given).strip(), now)
    named = option("start_at", str(given))
    if moment.utcoffset() is None:
        raise InputError(f"{named} has no time zone, and a wrong guess would launch at another hour; {_FORMS}")
    if abs(moment.year - now.year) > 1:
        raise InputError(f"{named} is in {moment.year}, and this computer's clock is in {now.year}")
    if moment.microsecond:
        moment = moment.replace(microsecond=0) + timedelta(seconds=1)
    return moment.astimezone(UTC)


def is_from_now(given: str | datetime | None) -> bool:
    return isinstance(given, str) and given.strip().startswith("+")


def as_option(start_at: datetime) -> str:
    """What a crew types to name a moment in UTC."""
    return option("start_at", f"{start_at:%Y-%m-%dT%H:%M:%SZ}")


def _read_time(text: str, now: datetime) -> datetime:
    if (parts := _FROM_NOW.fullmatch(text)) and any(parts.groups()):
        hours, minutes, seconds = (float(part or 0) for part in parts.groups())
        return now + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise InputError(f"{option('start_at', text[:40])} is not a time; {_FORMS}") from None


def leaving_at(mission: Mission, moment: datetime) -> Mission:
    """The mission, held on its pad until a moment. The autopilot keeps the time of day, and not the date."""
    utc = moment.astimezone(UTC)
    wait = Item(Command.DELAY, p1=_TIME_OF_DAY, p2=utc.hour, p3=utc.minute, p4=utc.second)
    moved = (item._replace(p1=item.p1 + 1) if item.command == Command.DO_JUMP else item for item in mission.items)
    return replace(mission, items=(wait, *moved))


def start_time(mission: Mission) -> time | None:
    """The time of day, in UTC, that a mission waits for on its pad. None if it leaves when it is started."""
    if not mission.items:
        return None
    first = mission.items[0]
    if first.command != Command.DELAY or first.p1 > 0:
        return None
    if 0 <= first.p2 < 24 and 0 <= first.p3 < 60 and 0 <= first.p4 < 60:
        return time(int(first.p2), int(first.p3), int(first.p4), tzinfo=UTC)
    return None
