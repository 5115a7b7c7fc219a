"""Plan, check, fly, upload, watch and recall missions for drones that serve as millimetre-wave base stations.

The names in `__all__` are the whole public API; docs/api.md describes them. Each is imported at its first use, so that
the command line starts at once.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

__version__ = "0.3.0"

__all__ = [
    "Airspace",
    "Backhaul",
    "CheckError",
    "CheckResult",
    "Demand",
    "DownloadResult",
    "FleetStatus",
    "HoverlinkError",
    "InputError",
    "Job",
    "LinkError",
    "Mission",
    "Plan",
    "Radio",
    "RecallResult",
    "Review",
    "Settings",
    "Survey",
    "UploadResult",
    "Vehicle",
    "Verdict",
    "check",
    "download",
    "fly",
    "init",
    "load_plan",
    "plan",
    "read_settings",
    "read_survey",
    "recall",
    "review",
    "start_simulators",
    "upload",
    "upload_with_dronekit",
    "watch",
    "write_report",
]


def _require_own_packages() -> None:
    """Python looks beside a script first, where a file such as planner.py would be taken for a part of Hoverlink."""
    for name in ("planner", "mavlink_bridge", "flight_judge", "sitl"):
        found = find_spec(name)
        if found and found.origin and Path(found.origin).resolve().parent != Path(__file__).resolve().parents[1] / name:
            message = f"{found.origin} hides Hoverlink's own package {name!r}; rename it, or run from another folder"
            if sys.orig_argv[1:3] == ["-m", "hoverlink"]:
                print(f"error: {message}", file=sys.stderr)
                sys.exit(2)
            raise ImportError(message)


_require_own_packages()

if TYPE_CHECKING:
    from flight_judge.flown.verdict import Verdict
    from flight_judge.live.status import FleetStatus
    from flight_judge.logged.review import Review
    from hoverlink.jobs.checking import CheckResult, check
    from hoverlink.jobs.flying import fly, start_simulators
    from hoverlink.jobs.job import Job
    from hoverlink.jobs.job_file import read_settings
    from hoverlink.jobs.planning import plan
    from hoverlink.jobs.recalling import RecallResult, recall
    from hoverlink.jobs.reporting import write_report
    from hoverlink.jobs.reviewing import review
    from hoverlink.jobs.starting import init
    from hoverlink.jobs.uploading import DownloadResult, UploadResult, download, upload, upload_with_dronekit
    from hoverlink.jobs.watching import watch
    from hoverlink.plans import Plan, load_plan
    from planner.errors import CheckError, HoverlinkError, InputError, LinkError
    from planner.settings import Airspace, Backhaul, Demand, Mission, Radio, Settings, Vehicle
    from planner.survey import Survey, read_survey
else:
    _HOMES = {
        "hoverlink.jobs.checking": ("CheckResult", "check"),
        "hoverlink.jobs.flying": ("fly", "start_simulators"),
        "hoverlink.jobs.planning": ("plan",),
        "hoverlink.jobs.recalling": ("RecallResult", "recall"),
        "hoverlink.jobs.reviewing": ("review",),
        "flight_judge.logged.review": ("Review",),
        "hoverlink.jobs.starting": ("init",),
        "hoverlink.jobs.uploading": ("DownloadResult", "UploadResult", "download", "upload", "upload_with_dronekit"),
        "hoverlink.jobs.watching": ("watch",),
        "flight_judge.live.status": ("FleetStatus",),
        "planner.errors": ("CheckError", "HoverlinkError", "InputError", "LinkError"),
        "hoverlink.jobs.job": ("Job",),
        "hoverlink.jobs.job_file": ("read_settings",),
        "hoverlink.jobs.reporting": ("write_report",),
        "hoverlink.plans": ("Plan", "load_plan"),
        "planner.settings": ("Airspace", "Backhaul", "Demand", "Mission", "Radio", "Settings", "Vehicle"),
        "planner.survey": ("Survey", "read_survey"),
        "flight_judge.flown.verdict": ("Verdict",),
    }

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module 'hoverlink' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
