"""Terrain and buildings from public sources. `site.py` puts them together."""
