"""Zones: where vehicles may fly, and how high."""
