"""Choosing positions, aims, channels, each user's UAV, relays and uplinks together. docs/network.md has the method."""
