"""The one thing that a reader must know of a plan, which opens every page that shows it."""

from typing import TYPE_CHECKING, NamedTuple

from planner.plan import Plan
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


def status_of(plan: Plan, verdict: "Verdict | None" = None) -> Status:
    if plan.faults:
        detail = f"This plan has {counted(len(plan.faults), 'fault')}. Change what they name, and plan again."
        return Status("faults", False, "bad", "NOT FIT TO FLY", detail)
    if verdict and not verdict.passed:
        return Status("flight-failed", False, "bad", "SIMULATED FLIGHT FAILED", "Mend what it found before you fly.")
    checked = "Hoverlink's checks found no fault, on the site as it was given."
    if missed := len(plan.required_unserved):
        title = f"{counted(missed, 'required user')} not served".upper()
        flights = f"The flights themselves are fit to fly: {checked}" if plan.rota else "There is nothing to fly."
        return Status("required-unserved", bool(plan.rota), "bad", title, flights)
    if plan.rota:
        return Status("fit", True, "good", "Fit to fly", checked)
    if plan.served.any():
        return Status("masts-only", False, "good", "Nothing to fly: every station is a mast", checked)
    return Status("nobody-served", False, "warn", "Nobody is served", "There is nothing to fly.")
