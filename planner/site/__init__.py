"""The ground, buildings and zones around a survey, and the users placed among them."""

from planner.site.assembly import Surveyed, resurvey_site, survey_site
from planner.site.model import Building, Ceiling, Site, Zones
from planner.site.site_files import SiteFiles
from planner.site.terrain import Terrain

__all__ = ["Building", "Ceiling", "Site", "SiteFiles", "Surveyed", "Terrain", "Zones", "resurvey_site", "survey_site"]
