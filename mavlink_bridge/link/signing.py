"""The key for MAVLink 2 signing. It comes from a file or the environment, and appears in no message."""

import hashlib
import os
import re
from pathlib import Path

from planner.errors import InputError
from planner.files.text import read_text

KEY_VARIABLE = "HOVERLINK_SIGNING_KEY"


def signing_key(key_file: Path | None) -> bytes | None:
    """The key in a file, else in the environment, else None: 64 hex digits, or a ground station's passphrase."""
    if key_file is None:
        text = os.environ.get(KEY_VARIABLE, "").strip()
        if not text:
            return None
    else:
        try:
            text = read_text(key_file, max_bytes=10_000).strip()
        except InputError:
            text = ""
        if not text or "\n" in text:
            # The name is not repeated, in case it is the key itself, typed in the wrong place.
            raise InputError("the key file must be a readable text file of one line: 64 hex digits, or the passphrase")
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text)
    return hashlib.sha256(text.encode(errors="surrogateescape")).digest()  # as MAVProxy and Mission Planner do
