"""The battery's failsafe should fire in time, and the barometer should reckon as the plan does. Both only warn."""

from mavlink_bridge.upload.checks.inspection import Inspection
from mavlink_bridge.upload.crew_settings import barometer_matters, low_battery_reserve
from planner.vehicle.barometer import SEA_LEVEL_C

SENSORS = ("BATT_MONITOR", "BATT_CAPACITY", "BATT_LOW_MAH", "BATT_LOW_VOLT", "BARO_GND_TEMP")
_VOLTAGE_ONLY = 3  # a BATT_MONITOR that counts no charge
_STOCK_LOW_V = 10.5


def check_battery(seen: Inspection) -> None:
    reserve = low_battery_reserve(seen.part.plan, seen.part.sortie)
    monitor, low_v = seen.option("BATT_MONITOR"), seen.option("BATT_LOW_VOLT")
    low_mah = 0.0 if monitor == _VOLTAGE_ONLY else seen.option("BATT_LOW_MAH")
    if not monitor:
        text = "it has no battery monitor, so a low battery brings no failsafe"
        seen.say("no-battery-monitor", text, "set BATT_MONITOR for yours", stops=False, parameter="BATT_MONITOR")
        return
    if low_mah <= 0 and low_v in (0, _STOCK_LOW_V):
        code, text = "battery-threshold-unset", "its low-battery thresholds are off, or as they came for three cells"
    elif low_mah <= 0:
        code, text = (
            "battery-threshold-unjudged",
            f"its only low-battery threshold is {low_v:g} V, which was not judged",
        )
    elif 100 * low_mah < (reserve.percent or 0) * (capacity_mah := seen.option("BATT_CAPACITY")):
        code, text = "battery-threshold-low", f"it turns back with only {low_mah:g} of {capacity_mah:g} mAh left"
    else:
        return
    remedy = f"set BATT_LOW_MAH and BATT_LOW_VOLT to leave the way home from its farthest point: {reserve}"
    seen.say(code, text, remedy, stops=False, parameter="BATT_LOW_MAH")


def check_barometer(seen: Inspection) -> None:
    """ArduCopter 4.5 takes BARO_GND_TEMP, or else its own warm sensor, for the air at sea level (AP_Baro.cpp).

    Setting it moves the height at once, so the autopilot must then be restarted.
    """
    is_4_7 = bool(seen.vehicle.parameters.renamed)
    if is_4_7 or not barometer_matters(seen.part.plan, seen.part.sortie):
        return
    if seen.value("BARO_GND_TEMP") not in (None, SEA_LEVEL_C):
        why = "so its heights may be out by more than the plan allows, and unset it flies low"
        seen.remark("BARO_GND_TEMP", why, f"set it to {SEA_LEVEL_C:g} in any weather, and then restart the autopilot")
