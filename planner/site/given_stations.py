"""Puts the stations that the user gave on a site."""

from collections.abc import Sequence
from dataclasses import replace

from planner.errors import InputError
from planner.findings import about
from planner.flight import GivenStation
from planner.geodesy import GeoPoint
from planner.site.geoid import geoid_cure, sea_level_cure
from planner.site.model import Site
from planner.site.reading import Reading
from planner.survey.stations import StationRow
from planner.wording import option, tallied

_ROUNDED_M = 0.015
"""A plan's table gives heights and altitudes to the centimetre."""


def place_stations(rows: Sequence[StationRow], site: Site, reading: Reading) -> tuple[GivenStation, ...]:
    """Each as a mission would store it, with the masts last."""
    findings, placed, at_odds, turned = reading.findings, [], [], []
    for row in rows:
        station, at = row.station, row.station.position
        alt_m = _alt_m(row, site, reading)
        if row.alt_m is not None and abs(row.alt_m - alt_m) <= _ROUNDED_M:
            alt_m = row.alt_m
        elif row.alt_m is not None:
            at_odds.append(station.name)
        station = replace(station, position=GeoPoint(round(at.lat, 7), round(at.lon, 7), round(alt_m, 2)))
        if station.azimuth_deg is not None and station.elevation_deg is not None:
            pitch_deg = round(station.elevation_deg, 2 if station.mast else 0) + 0.0
            if not station.mast and pitch_deg != station.elevation_deg:
                turned.append(station.name)
            station = replace(station, azimuth_deg=round(station.azimuth_deg, 2) % 360, elevation_deg=pitch_deg)
        placed.append(station)
    if at_odds:
        text = f"The height above ground was followed, and not alt_m, which differs for {tallied('station', at_odds)}"
        remedy = "if alt_m was meant, give a table with no other column of heights"
        findings.warn("station-heights-differ", text, about("option", "stations"), remedy)
    if turned:
        findings.notes.append(
            f"A mission holds whole degrees of pitch, so it is rounded for {tallied('station', turned)}."
        )
    return tuple(sorted(placed, key=lambda station: station.mast))


def _alt_m(row: StationRow, site: Site, reading: Reading) -> float:
    at = row.station.position
    if row.datum == "ground":
        return float(site.ground_alt_m(site.frame.to_map(at.lat, at.lon))) + at.alt_m
    if row.datum == "plan":
        return at.alt_m
    heights = f"the heights in {option('stations')} are above {'sea level' if row.datum == 'sea' else 'the ellipsoid'}"
    if not site.sea_level_known:
        cure = f"give them above the ground, or {sea_level_cure()}"
        raise InputError(f"{heights}, and the ground's own altitude is not known; {cure}")
    if row.datum == "sea":
        return at.alt_m
    if not (geoid := reading.geoid.heights_m(at.lat, at.lon)):
        raise InputError(f"{heights}, and no geoid grid is installed; {geoid_cure()}")
    return at.alt_m - float(geoid[0])
