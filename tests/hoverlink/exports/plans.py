"""Plans of every awkward kind, for the exports and the report. None needs the search or the router."""

import csv
from dataclasses import replace

import numpy as np
from shapely import box

from hoverlink.exports import write_exports
from planner.findings import Finding, about
from planner.flight import Flight, Pose, Return, Sortie, Waypoint
from planner.geodesy import LocalFrame
from planner.network import Uplink
from planner.plan import Aircraft, FleetSize, Uncovered
from planner.settings import Demand, Mission, Radio, Settings
from planner.site import Building, Site, Zones
from planner.site.model import Ceiling
from planner.site.terrain import Terrain
from tests.builders import FRAME, make_users, plan_of, with_flight, with_rota

DATE_LINE = LocalFrame(-16.8, 179.9999)
HOSTILE_IDS = (
    "=1+1",
    "</script><script>window.broken=1</script>",
    "<!--<script>",
    '<img src="picture.png" onerror="window.broken=1">',
    "<b>a&amp;b</b> ]]> $[name] %{x}",
    'é;=2,"東京"\n@x',
)


def sheet(plan, folder, name):
    """The rows of one of a plan's CSV files."""
    write_exports(plan, folder)
    with (folder / name).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def fleet_plan(uavs=2, *, site=None, uncovered=0, settings=None):
    """Stations 25 m up and 60 m apart, in rows of 60. Each looks north-east at three users; its pad is 20 m west."""
    site = site or Site.level(FRAME)

    def above_ground(flat, height_m):
        return np.column_stack([flat, site.ground_alt_m(flat) + height_m])

    spots = 60.0 * np.column_stack(np.divmod(np.arange(uavs), 60)[::-1])
    served = (spots[:, None] + [[17, 17], [20, 15], [15, 21]]).reshape(-1, 2)
    strays = np.column_stack([10.0 * np.arange(uncovered), np.full(uncovered, -30.0)])
    users = make_users(above_ground(np.vstack([served, strays]), 1.5), frame=site.frame)
    stations, pads, tops = (
        site.frame.places(above_ground(np.add(spots, [east_m, 0]), height_m))
        for east_m, height_m in ((0, 25), (-20, 0), (-20, 25))
    )
    fleet = []
    for n, (station, pad, top) in enumerate(zip(stations, pads, tops, strict=True)):
        flight = Flight(pad, (Waypoint(top),), Pose(station, 45, -44), 330, (Waypoint(top),), 8, start_s=65 * (n % 2))
        fleet.append(flight)
    left = tuple(Uncovered(name, "its view points at the ground", "raise its view") for name in users.ids[3 * uavs :])
    curve = tuple(FleetSize(n, 3 * n, 3.0 * n) for n in range(1, uavs + 1))
    served = [users.ids[3 * n : 3 * n + 3] for n in range(uavs)]
    others = {"uncovered": left, "lower_bound": min(uavs, 1), "curve": curve}
    return plan_of(fleet, served, users, site, settings or Settings(), pad_suggested=True, **others)


def full_site(frame=FRAME):
    """A slope 500 m above the sea with a void in a corner, a building with a courtyard, and both kinds of zone."""
    ground_m = np.tile(np.linspace(490, 510, 41), (41, 1))
    ground_m[:18, :14] = np.nan
    return Site(
        frame,
        terrain=Terrain.on_map(ground_m, (-200, -200, 200, 200)),
        buildings=(Building(box(0, 40, 40, 70).difference(box(10, 50, 30, 60)), 500, 520),),
        zones=Zones(box(-90, -90, 150, 120), box(-10, -70, 60, -45).difference(box(30, -60, 40, -55))),
        sea_level_known=True,
    )


def renamed(plan, ids):
    """The same plan with its first users under other ids."""
    names = dict(zip(plan.users.ids, (*ids, *plan.users.ids[len(ids) :]), strict=True))
    return replace(
        plan,
        users=replace(plan.users, ids=tuple(names.values())),
        stations=tuple(replace(each, users=tuple(names[name] for name in each.users)) for each in plan.stations),
        uncovered=tuple(replace(user, id=names[user.id]) for user in plan.uncovered),
    )


def turned_away(plan):
    """The same plan with the first station's back to its users."""
    plan = with_flight(plan, 1, station=replace(plan.stations[0].pose, azimuth_deg=225))
    return replace(plan, faults=(Finding("outside-beam", "station 1: user u1 is lost", about("station", 1)),))


def network_plan():
    """Stations 1 and 2 share channel 1 and 3 has 2. All reach a gateway through 4, a relay. A ceiling is near."""
    settings = Settings(radio=Radio(channels=2, margin_db=1), users=Demand(10))
    site = Site(FRAME, zones=Zones(ceilings=(Ceiling(box(100, -60, 200, -20), 45, True),)))
    plan = fleet_plan(4, site=site, settings=settings)
    *stations, relay = plan.stations
    fleet = [replace(uav, channel=c, uplink=Uplink("uav", 4)) for uav, c in zip(stations, (1, 1, 2), strict=True)]
    fleet.append(replace(relay, users=(), uplink=Uplink("gateway", 1)))
    left = tuple(Uncovered(name, "it is left out", "add a station") for name in relay.users)
    return replace(plan, stations=tuple(fleet), uncovered=left, gateways=tuple(FRAME.places(np.array([[300.0, 0, 3]]))))


def mast_and_spare_plan():
    """Station 2 is a mast, and aircraft 2 has no sortie."""
    plan = fleet_plan(2)
    stations = (plan.stations[0], replace(plan.stations[1], mast=True))
    fleet = (plan.fleet[0], Aircraft(2, plan.fleet[1].pad, kind="spare"))
    return replace(plan, stations=stations, fleet=fleet, rota=plan.rota[:1])


def climbing(plan, height_m):
    """The same plan with the first sortie's way out at a height above its pad."""
    pad = plan.rota[0].flight.pad
    return with_flight(plan, 1, outbound=(Waypoint(replace(pad, alt_m=pad.alt_m + height_m)),))


def waiting(plan, waits_for):
    """The same plan with airspace of its own, in which some sorties wait for others."""
    rota = tuple(replace(sortie, waits_for=waits_for.get(sortie.id, ())) for sortie in plan.rota)
    return replace(plan, rota=rota, own_airspace=True)


def relief_plan(base=None, waves=2):
    """One aircraft more than `base` has stations, each sent to the next that is due. A second pose is 12 m higher.

    A station is relieved every 20 min. With two stations, sorties 3 to 6 go to 1, 2, 1 and 2 on aircraft 3, 1, 2 and 3.
    """
    base = base or fleet_plan(2)
    count = len(base.stations)
    pads = base.site.frame.places(np.array([[-40.0, 15.0 * n, 0] for n in range(count + 1)]))
    sorties = []
    for n in range(count * (waves + 1)):
        (wave, station), aircraft = divmod(n, count), n % (count + 1)
        first, pad = base.stations[station], pads[aircraft]
        place, top = first.pose.position, (Waypoint(replace(pad, alt_m=20)),)
        pose = Pose(replace(place, alt_m=place.alt_m + 12), 45, -55) if wave % 2 else first.pose
        start_s, next_s = (1200 * turn - 600 + 600 * station // count * 2 for turn in (wave, wave + 1))
        start_s = max(start_s, 0) if wave else 0
        flight = Flight(pad, top, pose, next_s - start_s + 120, top, 8, start_s)
        sorties.append(Sortie(n + 1, station + 1, aircraft + 1, flight, Return(12.0)))
    mission = Mission(service_min=20 * waves + 5, relief=True, turnaround_min=3)
    return with_rota(replace(base, settings=replace(base.settings, mission=mission)), sorties)
