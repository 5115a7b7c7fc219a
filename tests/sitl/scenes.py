"""A small plan with routes written out, so that recordings of it stay true whatever the router does."""

from dataclasses import replace

import numpy as np

from flight_judge.expected import Expected
from mavlink_bridge.formats.plan_folder import write_missions
from mavlink_bridge.mission.compose import compose_mission
from planner.flight import Flight, Pose, Waypoint
from planner.network import Uplink
from planner.plan_file import save_plan
from planner.settings import Backhaul, Mission, Settings
from planner.site import Site
from tests.builders import FRAME, make_users, plan_of, with_flight, with_station  # noqa: F401

GROUND_M = 400.0
SETTINGS = Settings(mission=Mission(service_min=0.25, start_tolerance_s=0))


def place(east_m, north_m, height_m):
    return FRAME.places(np.array([[east_m, north_m, GROUND_M + height_m]], dtype=float))[0]


def pair_plan():
    """Pads 14 m apart. Sortie 1 goes west and looks south-west; 2 starts 6 s later, goes east and looks north."""
    flights = []
    for pad_m, station_m, aim, hold_s, start_s in ((0, -30, (230.6, -40), 50, 0), (14, 40, (10, -45), 44, 6)):
        top = (Waypoint(place(pad_m, 0, 15), 0),)
        flights.append(Flight(place(pad_m, 0, 0), top, Pose(place(station_m, 0, 20), *aim), hold_s, top, 8, start_s))
    spots = [[-47, -14], [-49, -11], [-44, -17], [43, 18], [40, 20]]
    users = make_users([[*spot, GROUND_M + 1.5] for spot in spots])
    return plan_of(flights, (users.ids[:3], users.ids[3:]), users, Site.level(FRAME, GROUND_M), SETTINGS, lower_bound=2)


def relayed_plan():
    """The same flights, with station 1 as the relay between 2 and a gateway. Hops reach 70.1 m, with no drift."""
    plan = with_station(pair_plan(), 1, users=(), uplink=Uplink("gateway", 1))
    plan = with_station(plan, 2, uplink=Uplink("uav", 1))
    settings = replace(SETTINGS, backhaul=Backhaul(reach=((70.1, 100),)))
    return replace(plan, settings=settings, gateways=(place(-80, 0, 3),))


def expect(plan, sortie, mission=None):
    """A sortie whose files are as planned, or hold this mission."""
    return Expected(plan, sortie, sortie, mission or compose_mission(sortie.flight))


def write_folder(folder, plan=None):
    plan = plan or pair_plan()
    folder.mkdir(exist_ok=True)
    save_plan(plan, folder)
    write_missions(plan, folder)
    return folder


def edit_item(folder, number, command, column, value):
    """Change one field in a .waypoints file, as a ground station would. Columns 4 to 7 are the parameters."""
    path = folder / "missions" / f"uav-{number:03}.waypoints"
    rows = [line.split("\t") for line in path.read_text().splitlines()]
    next(row for row in rows[2:] if row[3] == str(command))[column] = str(value)
    path.write_text("".join("\t".join(row) + "\n" for row in rows))


def spoil_heading(folder):
    edit_item(folder, 1, 115, 4, 290.6)
