"""Parameter files: .param for Mission Planner and MAVProxy, and .params for QGroundControl.

Each of them passes over a name that the vehicle lacks, so one file serves the firmware before and after a renaming.
"""

import math
import re
from collections.abc import Iterable, Mapping

from mavlink_bridge.upload.parameters import as_in_4_7

_AUTOPILOT = 1  # MAV_COMP_ID_AUTOPILOT1
_REAL32 = 9  # MAV_PARAM_TYPE. QGroundControl takes the type from the vehicle, where that has the parameter.


def format_param(values: Mapping[str, float], remarks: Iterable[str]) -> str:
    return _text(remarks, (f"{name},{value:g}" for name, value in _under_both_names(values).items()))


def format_qgc_params(values: Mapping[str, float], remarks: Iterable[str], system: int) -> str:
    rows = (
        f"{system}\t{_AUTOPILOT}\t{name}\t{value:g}\t{_REAL32}" for name, value in _under_both_names(values).items()
    )
    return _text(remarks, rows)


def settings_in(text: str) -> dict[str, float]:
    """What a file of either format sets. A value that is no number is NaN.

    >>> settings_in("# a remark\\nRTL_ALT, 1500 # cm\\n1\\t1\\tFENCE_ENABLE\\t1\\t9")
    {'RTL_ALT': 1500.0, 'FENCE_ENABLE': 1.0}
    """
    rows = re.findall(r"(?m)^(?:[ \t]*\d+[ \t]+\d+)?[ \t]*([A-Za-z]\w*)[ \t,=]+([^\s,#]+)", text)
    return {name.upper(): float(value) if re.fullmatch(r"-?\d+\.?\d*", value) else math.nan for name, value in rows}


def _under_both_names(values: Mapping[str, float]) -> dict[str, float]:
    return dict(pair for setting in values.items() for pair in (setting, as_in_4_7(*setting)))


def _text(remarks: Iterable[str], rows: Iterable[str]) -> str:
    return "".join([*(f"# {remark}\n" for remark in remarks), *(f"{row}\n" for row in rows)])
