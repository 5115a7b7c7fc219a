"""Terrain, building and zone files, read onto the map."""
