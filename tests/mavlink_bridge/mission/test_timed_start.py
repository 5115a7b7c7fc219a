from dataclasses import replace
from datetime import UTC, datetime, time, timedelta, timezone

import pytest

from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.interpret import interpret
from mavlink_bridge.mission.items import Command, Item, Mission
from mavlink_bridge.mission.read_back import as_stored
from mavlink_bridge.mission.timed_start import leaving_at, parse_start, start_time
from planner.errors import InputError
from planner.settings import Vehicle
from tests.mavlink_bridge.samples import FLIGHT, MISSION

NOW = datetime(2031, 5, 4, 23, 55, tzinfo=UTC)


@pytest.mark.parametrize(
    ("given", "later_s"),
    [
        ("+10min", 600),
        (" +90s ", 90),
        ("+1h30min", 5400),
        ("+1.5min", 90),
        ("2031-05-05T00:05:00Z", 600),
        ("2031-05-04 20:05-04:00", 600),
        ("2031-05-04T23:55:00.2Z", 1),
        (datetime(2031, 5, 5, 5, 35, tzinfo=timezone(timedelta(hours=5.5))), 600),
    ],
)
def test_a_start_is_read_as_a_whole_second_in_utc(given, later_s):
    moment = parse_start(given, NOW)
    assert (moment - NOW, moment.tzinfo) == (timedelta(seconds=later_s), UTC)


@pytest.mark.parametrize(
    ("given", "why"),
    [
        ("2031-05-05T00:05", "no time zone"),
        ("2031-05-05", "no time zone"),
        ("9999-12-31T23:59:59.5-10:00", "is in 9999"),
        *((text, "is not a time") for text in ("", "+", "+10", "+10m", "-5min", "10min", "soon", "+99999999999h")),
    ],
)
def test_a_start_that_could_be_misread_is_refused(given, why):
    with pytest.raises(InputError, match=why):
        parse_start(given, NOW)


def test_a_timed_mission_flies_the_same_flight_and_gives_its_time_back():
    flight = replace(FLIGHT, hold_s=67)
    timed = leaving_at(compose_mission(flight), datetime(2031, 5, 5, 2, 0, 7, tzinfo=timezone(timedelta(hours=2))))
    held = replace(timed, items=tuple(map(as_stored, timed.items)))
    reading = interpret(held, flight, Vehicle())
    assert (reading.flight, reading.faults, reading.hold_items) == (flight, (), (8, 10))
    assert start_time(held) == time(0, 0, 7, tzinfo=UTC)


@pytest.mark.parametrize("first", [MISSION.items[0], Item(Command.DELAY, p1=5), Item(Command.DELAY, p1=-1, p2=-1)])
def test_other_first_items_are_no_start_time(first):
    assert start_time(Mission(items=(first,))) is start_time(Mission()) is None
