import math
import tomllib

import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st

from planner.errors import InputError
from planner.settings import Radio, Settings, commented_defaults, read_settings, settings_from_tables


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    return read_settings(tmp_path / "s.toml")


def test_the_commented_file_holds_the_defaults():
    assert settings_from_tables(tomllib.loads(commented_defaults())) == Settings()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_from_windows_editors_read_the_same(tmp_path, encoding):
    settings = read(
        tmp_path, "# 45° beam\r\n[radio]\r\npower_w =\xa02\r\n[vehicle]\r\nendurance_min = inf\r\n", encoding
    )
    assert (settings.radio.power_w, settings.vehicle.endurance_min, settings.radio.gain_db) == (2, math.inf, 10)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[radio]\nfrequency = 28", r"no setting radio.frequency; .* frequency_ghz under \[radio\]"),
        ("[radio]\nmax_height_m = 28", r"max_height_m under \[airspace\]"),
        ("power_w = 1", r"outside a table; .* power_w under \[radio\]"),
        ("[vehical]\nspeed_m_per_s = 1", r"nearest is \[vehicle\]"),
        ("[radio]\nfrequency_ghz = 0.4", "frequency_ghz is 0.4.*nearest valid value is 1"),
        ("[radio]\npower_w = nan", "power_w is nan"),
        ("[radio]\npower_w = true", "plain number"),
        ('[radio]\npower_w = "1"', "plain number"),
        ("[radio]\natmosphere = 0", "true or false"),
        ("[airspace]\nmin_height_m = 130", r"min_height_m \(130\) is above airspace.max_height_m \(120\)"),
        ("[vehicle]\npitch_min_deg = -45.7\npitch_max_deg = -45.2", "no whole degree"),
        ("[radio]\nbeamwidth_deg = 6", "uses up the whole beam"),
        ("[radio]\npower_w = 0,5", "not TOML.*line 2"),
    ],
)
def test_a_bad_setting_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(InputError, match=rf"s\.toml.*{message}"):
        read(tmp_path, text)


def test_settings_made_in_python_are_checked_too():
    with pytest.raises(InputError, match=r"radio\.beamwidth_deg"):
        Radio(beamwidth_deg=400)


VALUES = st.recursive(st.floats() | st.integers() | st.booleans() | st.text(max_size=4), st.lists, max_leaves=3)
KEYS = st.sampled_from(["radio", "vehicle", "airspace", "power_w", "pitch_min_deg", "min_height_m", "", "table"])


@hypothesis_settings(derandomize=True, max_examples=150, deadline=None)
@given(st.dictionaries(KEYS, VALUES | st.dictionaries(KEYS, VALUES, max_size=2), max_size=2))
def test_any_tables_give_settings_or_a_message(tables):
    try:
        made = settings_from_tables(tables)
    except InputError as error:
        assert ";" in str(error), "a message gives the cause, and then the cure"
    else:
        assert all(getattr(getattr(made, name), key) == value for name in tables for key, value in tables[name].items())
