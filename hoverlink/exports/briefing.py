"""What a crew must know of a bad day, in the words that the terminal, the sheet and the report share."""

import math
from typing import Literal

from planner.plan import Plan

Airspace = Literal["own", "shared", "unplanned"]


def airspace_of(plan: Plan) -> Airspace:
    if plan.own_airspace:
        return "own"
    return "unplanned" if plan.is_older else "shared"


def airspace_advice(plan: Plan) -> str:
    if plan.own_airspace:
        holds = ", so long as each hold on the crew's sheet is kept" if any(s.waits_for for s in plan.rota) else ""
        return f"Each flight owns its airspace: the fleet stays apart whoever is late or turns back{holds}."
    older = "An older release planned this. " if plan.is_older else ""
    return (
        f"{older}Only the timetable is sure to keep the fleet apart: an aircraft that is late, pauses or turns back "
        "may meet another. Never launch late, and be ready to take over in any return."
    )


def minutes_up(seconds: float) -> str:
    """A time to allow for, which is never cut short.

    >>> minutes_up(120), minutes_up(121)
    ('2.0 min', '2.1 min')
    """
    return f"{math.ceil(seconds / 6) / 10:.1f} min"


def full_clock(seconds: int) -> str:
    """Always with the hour, since a spreadsheet takes 10:31 for ten and a half hours.

    >>> full_clock(631), full_clock(86_465), full_clock(-5)
    ('0:10:31', '24:01:05', '-0:00:05')
    """
    minutes, rest = divmod(abs(seconds), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60}:{minutes % 60:02}:{rest:02}"
