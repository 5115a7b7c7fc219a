"""From booked slots on the map to flights, with their fences."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from planner.flight import Fence, Flight, Pose, Waypoint
from planner.geodesy import GeoPoint
from planner.routing.fence import Fences
from planner.routing.schedule.timetable import STOP_S, Slot
from planner.settings import Settings
from planner.site import Site


def flights_of(slots: Sequence[Slot], stations: Sequence[Pose], site: Site, settings: Settings) -> Iterator[Flight]:
    """A flight for each slot and its station. The first to start does so at 0."""
    if not slots:
        return
    fences = Fences(site, settings)
    rings = [fences.around(np.vstack([slot.outbound, slot.inbound]), slot.outbound[-1]) for slot in slots]
    corners = np.vstack([ring for own in rings for ring in own])
    posts = zip(*(angle.round(7).tolist() for angle in site.frame.from_map(corners)), strict=True)
    places = iter(site.frame.places(np.vstack([p for s in slots for p in (s.outbound[:-1], s.inbound[1:-1])])))
    first_start_s = min(slot.start_s for slot in slots)

    for slot, station, own in zip(slots, stations, rings, strict=True):
        pad, *out = itertools.islice(places, len(slot.outbound) - 1)
        back = list(itertools.islice(places, len(slot.inbound) - 2))
        inside, *outside = (tuple(itertools.islice(posts, len(ring))) for ring in own)
        yield Flight(
            pad=_off_level(pad, [*out, *back, station.position]),
            # ArduCopter stops by itself after the take-off and before the landing.
            outbound=(Waypoint(out[0]), *(Waypoint(place, STOP_S) for place in out[1:])),
            station=station,
            hold_s=slot.hold_s,
            inbound=(*(Waypoint(place, STOP_S) for place in back[:-1]), Waypoint(back[-1])),
            speed_m_per_s=float(settings.vehicle.speed_m_per_s),
            start_s=slot.start_s - first_start_s,
            fence=Fence((inside,), tuple(outside)),
        )


def _off_level(pad: GeoPoint, places: list[GeoPoint]) -> GeoPoint:
    """A mission's altitude of 0 above the pad means "as now", so no place may be level with it to the centimetre."""
    while any(abs(place.alt_m - pad.alt_m) < 0.015 for place in places):
        pad = dataclasses.replace(pad, alt_m=round(pad.alt_m + 0.01, 2))
    return pad
