"""A small rota that is written out: one station, two aircraft and three sorties, of which 1 and 3 are alike."""

from dataclasses import replace

from planner.flight import Flight, Pose, Return, Sortie, Waypoint
from planner.plan import Station
from planner.settings import Mission, Settings
from tests.builders import make_users, with_rota
from tests.sitl.scenes import GROUND_M, pair_plan, place

PAD, POSE = {1: (0, 0, 0), 2: (0, 14, 0)}, {1: (-30, 0, 20), 2: (-40, 10, 20)}
_AIM = {1: (230.6, -40), 2: (196, -36)}
PADS = {aircraft: place(*spot) for aircraft, spot in PAD.items()}


def rota_plan(turns=((1, 0, 330), (2, 280, 400), (1, 630, 330)), start_tolerance_s=2):
    """Each turn is an aircraft, its start and its hold."""
    users = make_users([[*spot, GROUND_M + 1.5] for spot in ([-47, -14], [-49, -11], [-44, -17])])
    sorties = []
    for number, (aircraft, start_s, hold_s) in enumerate(turns, 1):
        top, station = (Waypoint(place(*PAD[aircraft][:2], 15)),), Pose(place(*POSE[aircraft]), *_AIM[aircraft])
        flight = Flight(PADS[aircraft], top, station, hold_s, top, 8, start_s)
        sorties.append(Sortie(number, 1, aircraft, flight, Return(12.0)))
    mission = Mission(service_min=15, start_tolerance_s=start_tolerance_s, relief=True, turnaround_min=3)
    stations = (Station(1, sorties[0].flight.station, users.ids),)
    plan = replace(pair_plan(), settings=Settings(mission=mission), users=users, stations=stations, lower_bound=1)
    return with_rota(plan, sorties)
