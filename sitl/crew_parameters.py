"""What a crew sets on a stock vehicle. A simulator gets these, its hardware, and nothing else."""

from pathlib import Path

from mavlink_bridge.formats.mission_file import MAX_FILE_BYTES
from mavlink_bridge.formats.parameter_file import settings_in
from mavlink_bridge.upload.parameters import fence_room, safe_parameters
from planner.errors import InputError
from planner.files.text import read_text
from planner.flight import Sortie
from planner.plan import Plan


def crew_parameters(folder: Path, plan: Plan, sortie: Sortie) -> dict[str, float]:
    """The sortie's .param file as it is now, and the fence where the card leaves that to the crew.

    A folder of release 0.1.0 has no such file, and its crews type the values from the card.
    """
    path, planned = folder / "missions" / f"{sortie.file_stem}.param", safe_parameters(plan, sortie)
    values = settings_in(read_text(path, max_bytes=MAX_FILE_BYTES)) if path.exists() else planned
    if unreadable := [name for name, value in values.items() if not abs(value) < 1e38]:
        raise InputError(f"{path}: the value of {unreadable[0]} is not a plain number; mend it, or plan again")
    values = {name: value for name, value in values.items() if not name.startswith("SIM_")}  # no vehicle has these
    fence = sortie.flight.fence
    if "FENCE_ENABLE" in planned or not (fence.inside or fence.outside):
        return values
    room = fence_room(plan, sortie)
    return {"FENCE_ALT_MAX": room.ceiling_m, "FENCE_RADIUS": room.radius_m, "FENCE_ENABLE": 1} | values
