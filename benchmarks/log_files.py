"""Made-up flights, written as an autopilot's log or a ground station's. The tests use them too."""

import math
import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT
from pymavlink.dialects.v20 import ardupilotmega as mav

from mavlink_bridge.link.gimbal import quaternion
from mavlink_bridge.mission.items import Mission
from mavlink_bridge.mission.read_back import as_stored

_GPS_AHEAD_S = 18 - 315_964_800
_ITEM = "TimeUS,CTot,CNum,CId,Prm1,Prm2,Prm3,Prm4,Lat,Lng,Alt,Frame"
_LAYOUTS = {
    "FMT": ("BBnNZ", "Type,Length,Name,Format,Columns"),
    "BAT": ("QBfffB", "TimeUS,Inst,Volt,Curr,CurrTot,RemPct"),
    "CMD": ("QHHHffffLLfB", _ITEM),
    "ERR": ("QBB", "TimeUS,Subsys,ECode"),
    "EV": ("QB", "TimeUS,Id"),
    "GPS": ("QBBIHLLe", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
    "IMU": ("QBffffffIIfBBHH", "TimeUS,I,GyrX,GyrY,GyrZ,AccX,AccY,AccZ,EG,EA,T,GH,AH,GHz,AHz"),
    "MNT": ("QBfff", "TimeUS,I,Roll,Pitch,YawB"),
    "MODE": ("QMB", "TimeUS,Mode,ModeNum"),
    "MSG": ("QZ", "TimeUS,Message"),
    "PARM": ("QNf", "TimeUS,Name,Value"),
    "POS": ("QLLff", "TimeUS,Lat,Lng,Alt,RelHomeAlt"),
}
LAYOUTS = {
    "3.3": {
        **{name: layout for name, layout in _LAYOUTS.items() if name not in ("POS", "MNT", "BAT")},
        "ATT": ("IccC", "TimeMS,Roll,Pitch,Yaw"),
        "CURR": ("Ihhf", "TimeMS,Volt,Curr,CurrTot"),
        "EV": ("B", "Id"),
        "GPS": ("BIHLLeeI", "Status,TimeMS,Week,Lat,Lng,RelAlt,Alt,T"),
    },
    "4.5.1": _LAYOUTS | {"ATT": ("QccC", "TimeUS,Roll,Pitch,Yaw")},
    "4.7.0": _LAYOUTS
    | {
        "ATT": ("Qfff", "TimeUS,Roll,Pitch,Yaw"),
        "MISE": _LAYOUTS["CMD"],
        "MNT": ("QBBfff", "TimeUS,I,Mode,Roll,Pitch,YawB"),
    },
}
"""Of each firmware's records, the fields that matter here."""


@dataclass(frozen=True)
class MadeFlight:
    """It is armed from just after its first row until just before its last."""

    boot_s: np.ndarray
    poses: np.ndarray
    """Rows of latitude, longitude, altitude, heading, and the beam's elevation."""
    modes: np.ndarray
    items: np.ndarray
    booted_utc_s: float | None
    """None for a vehicle with no GNSS time."""
    mission: Mission | None = None
    nose_up_deg: float = 0.0
    watts: float = 400.0
    lasts_min: float = 30.0
    failsafe_s: float = math.inf

    def states(self) -> Iterator[tuple]:
        """For each row: the clock, the pose, armed, flying, the mode, the item and the battery's percent."""
        flying = self.poses[:, 2] > self.poses[-1, 2] + 0.05
        left = np.maximum(100 - np.cumsum(flying * np.gradient(self.boot_s)) / 60 / self.lasts_min * 100, 0)
        armed = flying | (np.arange(len(flying)) % (len(flying) - 1) > 0)
        columns = self.boot_s, self.poses, armed, flying, self.modes, self.items, left.astype(int)
        return zip(*(column.tolist() for column in columns), strict=True)


class DataFlash:
    """Makes records from their fields' names. Those that a layout lacks are left out."""

    def __init__(self, layouts: dict[str, tuple[str, str]]) -> None:
        self._layouts = {}
        for number, (name, (letters, columns)) in zip(count(0x80), layouts.items()):
            packer = struct.Struct("<BBB" + "".join(FORMAT_TO_STRUCT[letter][0] for letter in letters))
            self._layouts[name] = number, packer, letters, columns

    def formats(self) -> bytes:
        return b"".join(
            self.record("FMT", Type=number, Length=packer.size, Name=name, Format=letters, Columns=columns)
            for name, (number, packer, letters, columns) in self._layouts.items()
        )

    def record(self, name: str, /, **fields: object) -> bytes:
        if name not in self._layouts:
            return b""
        number, packer, letters, columns = self._layouts[name]
        values = []
        for letter, column in zip(letters, columns.split(","), strict=True):
            value, (_, scale, kind) = fields.get(column, 0), FORMAT_TO_STRUCT[letter]
            values.append(value.encode() if kind is str else round(value / scale) if scale else kind(value))
        return packer.pack(0xA3, 0x95, number, *values)


def write_dataflash(path: Path, flights: Iterable[MadeFlight], version: str = "4.5.1", imu_records: int = 0) -> Path:
    """Each row is followed by `imu_records`, of which a real log mostly consists."""
    log = DataFlash(LAYOUTS[version])
    with path.open("wb") as file:
        file.write(log.formats())
        for flight in flights:
            for record in _dataflash(log, flight, version, log.record("IMU") * imu_records):
                file.write(record)
    return path


def _dataflash(log: DataFlash, flight: MadeFlight, version: str, filler: bytes) -> Iterator[bytes]:
    rows = flight.mission.rows if flight.mission else ()
    before, has_failed = (False, False, None, 0), False

    def record(name: str, /, **fields: object) -> bytes:
        return log.record(name, **{"TimeUS": round(boot_s * 1e6), "TimeMS": round(boot_s * 1e3)} | fields)

    def item_record(name: str, number: int) -> bytes:
        item = as_stored(rows[number])
        values = {f"Prm{each}": item[each + 1] for each in (1, 2, 3, 4)} | {"Lat": item.x / 1e7, "Lng": item.y / 1e7}
        return record(name, CTot=len(rows), CNum=number, CId=item.command, Alt=item.z, Frame=item.frame, **values)

    for boot_s, (lat, lon, alt_m, heading_deg, elevation_deg), *now, left_percent in flight.states():
        armed, flying, mode, item = now
        if before[2] is None:
            yield record("MSG", Message=f"ArduCopter V{version} (0123abcd)")
            yield record("PARM", Name="MNT1_TYPE", Value=1) + record("PARM", Name="BATT_CAPACITY", Value=10_000)
            yield record("MSG", Message="New mission") + b"".join(item_record("CMD", n) for n in range(len(rows)))
        if boot_s >= flight.failsafe_s and not has_failed:
            has_failed = True
            yield record("ERR", Subsys=6, ECode=1)
        yield record("MODE", ModeNum=mode) if mode != before[2] else b""
        yield record("EV", Id=28 if flying else 18) if flying != before[1] else b""
        yield record("EV", Id=57 if armed else 11) if armed != before[0] else b""
        yield item_record("MISE" if version == "4.7.0" else "CMD", item) if rows and item != before[3] else b""
        before, height_m = now, alt_m - flight.poses[-1, 2]
        week, week_s = divmod(flight.booted_utc_s + boot_s + _GPS_AHEAD_S, 604_800) if flight.booted_utc_s else (0, 0)
        place = {"Lat": lat, "Lng": lon, "Alt": alt_m, "RelAlt": height_m, "RelHomeAlt": height_m}
        clock = {"GWk": week, "Week": week, "GMS": round(week_s * 1e3), "TimeMS": round(week_s * 1e3)}
        yield record("ATT", Pitch=flight.nose_up_deg, Yaw=heading_deg % 360) + record("POS", **place)
        yield record("GPS", Status=3, T=round(boot_s * 1e3), **place, **clock)
        yield record("MNT", Pitch=elevation_deg - flight.nose_up_deg * (version == "4.7.0"))
        yield record("BAT", Volt=20, Curr=flight.watts / 20, RemPct=left_percent)
        yield record("CURR", Volt=2000, Curr=flight.watts * 5, CurrTot=100 * (100 - left_percent)) + filler


def write_tlog(path: Path, flights: Iterable[tuple[int, MadeFlight]], station_ahead_s: float = 0.0, others: int = 0):
    """Flights of 4.5.1 by their system ids. Each row is followed by so many `others` that a review has no use for."""
    packets = [packet for system, flight in flights for packet in _tlog(system, flight, others)]
    with path.open("wb") as file:
        for utc_s, some in sorted(packets, key=lambda packet: packet[0]):
            time = struct.pack(">Q", round((utc_s + station_ahead_s) * 1e6))
            file.write(time + time.join(some))
    return path


def _tlog(system: int, flight: MadeFlight, others: int) -> Iterator[tuple[float, list[bytes]]]:
    codec, booted_s = mav.MAVLink(None, system, 1), flight.booted_utc_s or 1.9e9
    filler = [mav.MAVLink_raw_imu_message(*range(1, 11)).pack(codec)] * others
    first = [
        mav.MAVLink_autopilot_version_message(0, 0x040501FF, 0, 0, 0, *[[0] * 8] * 3, 0, 0, 0),
        mav.MAVLink_param_value_message(b"MNT1_TYPE", 1, 9, 1, 0),
    ]
    if flight.mission:
        first.append(mav.MAVLink_mission_count_message(255, 0, len(flight.mission.rows)))
        for number, item in enumerate(map(as_stored, flight.mission.rows)):
            first.append(
                mav.MAVLink_mission_item_int_message(255, 0, number, item.frame, item.command, 0, 1, *item[2:])
            )
    beat_s, before = -math.inf, None
    for boot_s, (lat, lon, alt_m, heading_deg, elevation_deg), armed, flying, mode, item, left in flight.states():
        boot_ms, height_mm = round(boot_s * 1e3), round((alt_m - flight.poses[-1, 2]) * 1e3)
        place, aim = (
            (round(lat * 1e7), round(lon * 1e7), round(alt_m * 1e3)),
            quaternion(0, math.radians(elevation_deg), 0),
        )
        messages, first = first, []
        messages += [
            mav.MAVLink_attitude_message(boot_ms, 0, *np.radians([flight.nose_up_deg, heading_deg]), 0, 0, 0),
            mav.MAVLink_global_position_int_message(boot_ms, *place, height_mm, 0, 0, 0, 0),
            mav.MAVLink_gimbal_device_attitude_status_message(0, 0, boot_ms, 12, aim, 0, 0, 0, 0),
            mav.MAVLink_mission_current_message(item),
            mav.MAVLink_sys_status_message(0, 0, 0, 0, 20_000, round(flight.watts * 5), left, *[0] * 6),
            mav.MAVLink_system_time_message(round((booted_s + boot_s) * 1e6) if flight.booted_utc_s else 0, boot_ms),
        ]
        if boot_s >= beat_s + 1 or (armed, mode) != before:
            beat_s, before = boot_s, (armed, mode)
            state = 5 if boot_s >= flight.failsafe_s else 4 if flying else 3
            messages.append(mav.MAVLink_heartbeat_message(2, 3, 1 + 128 * armed, mode, state, 3))
        yield booted_s + boot_s, [*(message.pack(codec) for message in messages), *filler]
