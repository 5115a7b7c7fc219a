"""The one thing that a reader must know of a plan, which opens every page that shows it."""

from typing import TYPE_CHECKING, NamedTuple

from planner.plan import Plan
from planner.site import Site
from planner.wording import counted

if TYPE_CHECKING:
    from flight_judge.flown.verdict import Verdict


class Status(NamedTuple):
    code: str
    fit: bool
    """Whether there is something to fly, and neither a check nor a simulated flight has found a fault in it."""
    tone: str
    """One of "good", "warn" and "bad"."""
    title: str
    detail: str
    caveat: str = ""
    """What of the site the checks could not know. The detail ends with it."""


def status_of(plan: Plan, verdict: "Verdict | None" = None) -> Status:
    if plan.faults:
        detail = f"This plan has {counted(len(plan.faults), 'fault')}. Change what they name, and plan again."
        return Status("faults", False, "bad", "NOT FIT TO FLY", detail)
    if verdict and not verdict.passed:
        return Status("flight-failed", False, "bad", "SIMULATED FLIGHT FAILED", "Mend what it found before you fly.")
    caveat = _caveat(plan.site)
    checked = f"Hoverlink's checks found no fault, on the site as it was given. {caveat}".rstrip()
    if missed := len(plan.required_unserved):
        title = f"{counted(missed, 'required user')} not served".upper()
        flights = f"The flights themselves are fit to fly: {checked}" if plan.rota else "There is nothing to fly."
        return Status("required-unserved", bool(plan.rota), "bad", title, flights, caveat if plan.rota else "")
    if plan.rota:
        return Status("fit", True, "good", "Fit to fly", checked, caveat)
    if plan.served.any():
        return Status("masts-only", False, "good", "Nothing to fly: every station is a mast", checked, caveat)
    return Status("nobody-served", False, "warn", "Nobody is served", "There is nothing to fly.")


def _caveat(site: Site) -> str:
    buildings = "" if site.buildings or site.known else "No buildings were given, so none is avoided."
    terrain = "" if site.has_terrain else "The ground is taken as level."
    return f"{buildings} {terrain}".strip()
