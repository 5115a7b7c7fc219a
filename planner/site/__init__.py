"""The ground, buildings and zones around a survey, and the users placed among them."""

from planner.site.model import Building, Site, Zones
from planner.site.terrain import Terrain

__all__ = ["Building", "Site", "Terrain", "Zones"]
