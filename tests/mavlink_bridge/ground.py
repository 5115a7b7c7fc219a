"""Another ground station, which uses none of Hoverlink's protocol code, to set vehicles up and see what they hold."""

import contextlib
import dataclasses
import time

import shapely
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from mavlink_bridge.formats.plan_folder import write_missions
from mavlink_bridge.link.channel import Link
from mavlink_bridge.upload.parameters import safe_parameters
from planner.plan_file import save_plan
from planner.site import Zones
from tests.builders import make_plan


def plan_folder(folder, stations=1, *, zones=False, **options):
    """Write a sound plan, and return it."""
    plan = make_plan(stations, ground_alt_m=400.0, **options)
    plan = with_zones(plan) if zones else plan
    folder.mkdir(exist_ok=True)
    save_plan(plan, folder)
    write_missions(plan, folder)
    return plan


def with_zones(plan):
    """The plan on a site with a boundary, which is far from every flight."""
    zones = Zones(shapely.box(-900, -900, 900, 900), None)
    return dataclasses.replace(plan, site=dataclasses.replace(plan.site, zones=zones))


def prepared(plan):
    """What a crew sets on the plan's first aircraft, which suits the others of a small plan too."""
    battery = {"BATT_MONITOR": 4, "BATT_CAPACITY": 10_000, "BATT_LOW_MAH": 2000}
    return safe_parameters(plan, plan.rota[0]) | battery | {"FLTMODE3": 21, "BARO_GND_TEMP": 15}


def pads(plan):
    return {aircraft.id: aircraft.pad for aircraft in plan.fleet}


def points(items):
    return [(item.command, item.x, item.y) for item in items]


class Ground:
    def __init__(self, link, system):
        self.link, self.target = link, (system, 1)

    def ask(self, request, reply, fits=lambda message: True):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            self.link.send(request)
            again = time.monotonic() + 0.5
            while message := self.link.receive(max(0, again - time.monotonic())):
                if message.get_type() == reply and fits(message):
                    return message
        raise AssertionError(f"no {reply}")

    def holds(self, kind=0):
        """The command and position of each item, without the home row."""
        request = mavlink.MAVLink_mission_request_list_message(*self.target, kind)
        count = self.ask(request, "MISSION_COUNT", lambda message: message.mission_type == kind).count
        return points(
            self.ask(
                mavlink.MAVLink_mission_request_int_message(*self.target, seq, kind),
                "MISSION_ITEM_INT",
                lambda message, seq=seq: (message.seq, message.mission_type) == (seq, kind),
            )
            for seq in range(kind == 0, count)
        )

    def set(self, **parameters):
        for name, value in parameters.items():
            request = mavlink.MAVLink_param_set_message(*self.target, name.encode(), value, 9)
            self.ask(request, "PARAM_VALUE", lambda m, wanted=(name, value): (m.param_id, m.param_value) == wanted)

    def command(self, command, *parameters):
        request = mavlink.MAVLink_command_long_message(*self.target, command, 0, *(*parameters, *[0] * 7)[:7])
        self.ask(request, "COMMAND_ACK", lambda message: (message.command, message.result) == (command, 0))

    def arm(self):
        self.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 4)
        self.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def set_key(self, key):
        request = mavlink.MAVLink_setup_signing_message(*self.target, list(key), int((time.time() - 1420070400) * 1e5))
        self.ask(request, "HEARTBEAT", lambda message: message.get_header().incompat_flags)


@contextlib.contextmanager
def ground(url, system=1, key=None):
    with Link(url, key=key) as link:
        yield Ground(link, system)
