"""A flight with a corner, a wait and a fence, and ways to edit its mission."""

from dataclasses import replace

from mavlink_bridge.mission.compose import compose_mission
from mavlink_bridge.mission.items import Command, Frame, Item, Mission
from planner.flight import Fence, Flight, Pose, Waypoint
from planner.geodesy import GeoPoint

PAD = GeoPoint(46.5200001, 6.5700003, 400.0)
SQUARE = ((46.519, 6.569), (46.522, 6.569), (46.522, 6.572), (46.519, 6.572))
YARD = ((46.5195, 6.5710), (46.5196, 6.5710), (46.5196, 6.5712))
FLIGHT = Flight(
    pad=PAD,
    outbound=(Waypoint(replace(PAD, alt_m=420.0)), Waypoint(GeoPoint(46.5203457, 6.5700003, 420.0), 3)),
    station=Pose(GeoPoint(46.5203457, 6.5704567, 425.25), 230.6, -47.0),
    hold_s=29,
    inbound=(Waypoint(GeoPoint(46.5202, 6.5702, 430.0), 1), Waypoint(replace(PAD, alt_m=430.0))),
    speed_m_per_s=8.0,
    start_s=12,
    fence=Fence((SQUARE,), (YARD,)),
)
MISSION = compose_mission(FLIGHT)
TAKEOFF, SPEED, CORNER, ARRIVAL, YAW, GIMBAL, LOITER, BACK, OVER_PAD, LAND = range(1, 11)
OLD = Mission(
    PAD,
    (Item(Command.TAKEOFF, Frame.ABOVE_HOME, z=11), Item(Command.RETURN_TO_LAUNCH)),
    (Item(Command.FENCE_CIRCLE_INCLUSION, Frame.ABOVE_SEA, 900.5, x=465_200_000, y=65_700_000),),
)


def changed(number, mission=MISSION, **fields):
    return spliced(number, 1, mission.items[number - 1]._replace(**fields), mission=mission)


def spliced(number, removed, *added, mission=MISSION):
    """The mission with `removed` items from `number` on replaced by `added`."""
    return replace(mission, items=(*mission.items[: number - 1], *added, *mission.items[number - 1 + removed :]))
