"""What the built-in copter does about a lost link, a low battery or a breach, as in ArduCopter's events.cpp."""

from collections.abc import Callable, Mapping

from pymavlink.dialects.v20 import ardupilotmega as mav

from sitl.builtin.body import Body
from sitl.builtin.pilot import AUTO, BRAKE, LAND, RTL, SMART_RTL, Pilot

# The modes that each value of an action tries in turn.
_RETURN, _RETRACE_OR_RETURN, _RETRACE = (RTL,), (SMART_RTL, RTL), (SMART_RTL, LAND)
_LINK_ACTIONS = {0: (), 1: _RETURN, 2: _RETURN, 3: (LAND,), 4: _RETRACE_OR_RETURN, 5: _RETRACE, 7: (BRAKE,)}
_STATION_ACTIONS = _LINK_ACTIONS | {3: _RETRACE_OR_RETURN, 4: _RETRACE, 5: (LAND,)}
_BATTERY_ACTIONS = _STATION_ACTIONS | {1: (LAND,)}
_FENCE_ACTIONS = {0: (), 2: (LAND,), 3: _RETRACE_OR_RETURN, 4: (BRAKE,), 5: _RETRACE}
_AUTO_WITHOUT_RADIO, _AUTO_WITHOUT_STATION, _FINISH_LANDING = 1, 2, 8  # bits of FS_OPTIONS


class Failsafes:
    def __init__(
        self, body: Body, pilot: Pilot, parameters: Mapping[str, float], say: Callable[[int, str], None]
    ) -> None:
        self.active: set[str] = set()
        """Of "Radio", "GCS", "low" and "critical". The last two are the battery's, and never clear."""
        self.station_heard_s: float | None = None
        self._body, self._pilot, self._parameters, self._say = body, pilot, parameters, say
        self._radio_heard_s = 0.0
        self._charged_s = {"low": 0.0, "critical": 0.0}

    @property
    def battery_is_low(self) -> bool:
        return not self.active.isdisjoint(self._charged_s)

    def step(self) -> None:
        values, now_s = self._parameters, self._body.time_s
        if not values["SIM_RC_FAIL"]:
            self._radio_heard_s = now_s
        lost = now_s - self._radio_heard_s > values["RC_FS_TIMEOUT"]
        self._watch_link("Radio", lost, values["FS_THR_ENABLE"], _LINK_ACTIONS, _AUTO_WITHOUT_RADIO)
        lost = self.station_heard_s is not None and now_s - self.station_heard_s > values["FS_GCS_TIMEOUT"]
        self._watch_link("GCS", lost, values["FS_GCS_ENABLE"], _STATION_ACTIONS, _AUTO_WITHOUT_STATION)
        self._watch_battery("low", values["BATT_LOW_VOLT"], values["BATT_FS_LOW_ACT"])
        self._watch_battery("critical", values["BATT_CRT_VOLT"], values["BATT_FS_CRT_ACT"])

    def on_breach(self) -> None:
        self._say(mav.MAV_SEVERITY_NOTICE, "Fence Breached")
        self._try(_FENCE_ACTIONS.get(int(self._parameters["FENCE_ACTION"]), _RETURN))

    def _watch_link(
        self, name: str, lost: bool, action: float, actions: Mapping[int, tuple[int, ...]], bit: int
    ) -> None:
        if lost and action and name not in self.active:
            self.active.add(name)
            self._act(name, actions.get(int(action), _RETURN), bit)
        elif not lost and name in self.active:
            self.active.remove(name)
            self._say(mav.MAV_SEVERITY_WARNING, f"{name} Failsafe Cleared")

    def _watch_battery(self, level: str, least_v: float, action: float) -> None:
        volts, now_s = self._parameters["SIM_BATT_VOLTAGE"], self._body.time_s
        if volts >= least_v or not self._parameters["BATT_MONITOR"]:
            self._charged_s[level] = now_s
        elif now_s - self._charged_s[level] > self._parameters["BATT_LOW_TIMER"] and level not in self.active:
            self.active.add(level)
            self._say(mav.MAV_SEVERITY_WARNING, f"Battery 1 is {level} {volts:.2f}V used 0 mAh")
            self._act("Battery", _BATTERY_ACTIONS.get(int(action), _RETURN), 0)

    def _act(self, name: str, modes: tuple[int, ...], stays_in_auto: int) -> None:
        pilot, options = self._pilot, int(self._parameters["FS_OPTIONS"])
        if not pilot.armed:
            return
        if self._body.landed and not pilot.is_taking_off:
            outcome, modes = " - Disarming", ()
            pilot.disarm()
        elif pilot.is_landing and options & _FINISH_LANDING and modes:
            outcome, modes = " - Continuing Landing", (LAND,)
        elif pilot.mode == AUTO and options & stays_in_auto:
            outcome, modes = " - Continuing Auto", ()
        else:
            outcome = ""
        self._say(mav.MAV_SEVERITY_WARNING, f"{name} Failsafe{outcome}")
        self._try(modes)

    def _try(self, modes: tuple[int, ...]) -> None:
        for mode in modes:
            if self._pilot.set_mode(mode):
                return
            self._say(mav.MAV_SEVERITY_WARNING, "SmartRTL Unavailable")
