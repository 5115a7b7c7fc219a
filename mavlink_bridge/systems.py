"""Which vehicle, by its MAVLink system id, each aircraft of a plan is."""

from collections.abc import Iterable, Mapping
from numbers import Integral

from planner.errors import InputError
from planner.plan import Plan
from planner.wording import named, option

Choice = Mapping[int, int] | Iterable[int] | None
"""System ids by aircraft, or aircraft whose numbers are their system ids. None is no choice."""
_MAX_SYSID = 255


def choose_systems(plan: Plan, aircraft: Choice, uavs: Choice = None) -> dict[int, int]:
    """The system id of each chosen aircraft. With no choice, they are all that have a sortie."""
    flying = [each.id for each in plan.fleet if plan.sorties_of(each.id)]
    if not flying:
        why = "has only masts" if plan.masts and not plan.unrouted else "has no sortie"
        raise InputError(f"the plan {why}, so no aircraft has anything to fly")
    systems = as_systems(aircraft, uavs)
    if not systems and max(flying) > _MAX_SYSID:
        choose = option("aircraft", {"N": "SYSID"})
        raise InputError(f"the plan has {len(flying)} aircraft and system ids end at 255; choose some with {choose}")
    taken: dict[int, int] = {}
    for number, system in (systems or as_systems(flying)).items():
        if number not in flying:
            raise InputError(f"the plan has no sortie for aircraft {number!r}, only for {named(flying, 'aircraft')}")
        if taken.setdefault(checked_system(system), int(number)) != number:
            raise InputError(f"aircraft {taken[system]} and {number} cannot both be system {system}")
    return {number: system for system, number in taken.items()}


def as_systems(aircraft: Choice, uavs: Choice = None) -> dict[int, int]:
    """A choice as a mapping, which is empty if none was made. `uavs` is the older keyword for the same thing."""
    if aircraft is not None and uavs is not None:
        raise InputError(f"{option('aircraft')} and {option('uavs')} are the same choice; give one of them")
    if (choice := uavs if aircraft is None else aircraft) is None:
        return {}
    if not isinstance(choice, Iterable) or not (numbers := list(choice)):
        raise InputError(f"{choice!r} lists no aircraft; write {option('aircraft', [1])}, or leave it out for them all")
    return dict(choice) if isinstance(choice, Mapping) else {number: number for number in numbers}


def checked_system(system: object) -> int:
    if not isinstance(system, Integral) or not 1 <= int(system) <= _MAX_SYSID:
        raise InputError(f"{system!r} is not a system id, which is 1 to {_MAX_SYSID}")
    return int(system)
