"""Judging a fleet as it flies, for `hoverlink watch` and the MAVProxy plugin's `status`."""
