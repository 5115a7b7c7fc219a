"""The records of an autopilot's own log, by the formats that the log itself declares.

pymavlink knows the formats. Its reader is not used, as it prints what it skips and cannot tell its caller.
"""

import struct
from collections.abc import Collection, Iterator
from typing import Any

from pymavlink.DFReader import FORMAT_TO_STRUCT, DFFormat, null_term

from mavlink_bridge.logs.log_file import LogFile
from planner.progress import Progress

Record = dict[str, Any]

_HEADER_BYTES = 3
_FMT = DFFormat(0x80, "FMT", 89, "BBnNZ", "Type,Length,Name,Format,Columns")


def dataflash_records(log: LogFile, wanted: Collection[str], progress: Progress) -> Iterator[tuple[str, Record]]:
    """The records with the wanted names. Their values are scaled, and their texts are strings."""
    lengths: dict[int, int] = {_FMT.type: _FMT.len}
    formats: dict[int, DFFormat] = {}

    def length_at(data: bytes, at: int) -> int:
        return lengths.get(data[at + 2], 0) if at + 2 < len(data) else _HEADER_BYTES

    for data in log.records(length_at, progress):
        if data[2] == _FMT.type:
            number, length, name, letters, columns = _unpacked(_FMT, data).values()
            if number == _FMT.type or length < _HEADER_BYTES:
                continue
            lengths[number] = length
            formats.pop(number, None)
            if name in wanted and set(letters) <= FORMAT_TO_STRUCT.keys():
                declared = DFFormat(number, name, length, letters, columns)
                if _HEADER_BYTES + struct.calcsize(declared.msg_struct) == length:
                    formats[number] = declared
        elif form := formats.get(data[2]):
            yield form.name, _unpacked(form, data)


def _unpacked(form: DFFormat, data: bytes) -> Record:
    values = struct.unpack_from(form.msg_struct, data, _HEADER_BYTES)
    return {
        column: value * scale if scale else null_term(value) if isinstance(value, bytes) else value
        for column, value, scale in zip(form.columns, values, form.msg_mults, strict=False)
    }
