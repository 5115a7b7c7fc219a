"""How nearly a limit must be met."""

SLACK_M = 0.04
"""Missions hold positions to about a centimetre, so a limit is met if it is missed by less than this."""
