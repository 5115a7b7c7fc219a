"""Judging what a fleet was recorded doing."""
