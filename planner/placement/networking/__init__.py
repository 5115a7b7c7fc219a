"""Choosing positions, aims, channels, each user's station, relays and uplinks together."""
