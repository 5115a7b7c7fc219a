"""Hoverlink at MAVProxy's prompt: `module load hoverlink.mavproxy`."""

from typing import Any


def init(mpstate: Any) -> Any:
    """MAVProxy's entry point. MAVProxy is an optional extra, so nothing imports it before this."""
    from hoverlink.mavproxy.module import HoverlinkModule

    return HoverlinkModule(mpstate)
