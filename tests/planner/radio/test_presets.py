import tomllib

import pytest

from planner import radio
from planner.radio.presets import PRESETS
from planner.settings import read_settings, settings_from_tables
from tests.planner.told import figures


@pytest.mark.parametrize(("name", "eirp_dbm"), [("terragraph-60", 40.0), ("5g-28", 49.1)])
def test_init_writes_a_radio_and_shows_its_eirp(run, name, eirp_dbm):
    status, out, _ = run(f"init demo --radio {name}")
    assert status == 0 and "EIRP" in out and eirp_dbm in figures(out)
    settings = read_settings("demo/settings.toml")
    assert settings == PRESETS[name].settings
    assert radio.eirp_dbm(settings.radio) == pytest.approx(eirp_dbm, abs=0.05)


@pytest.mark.parametrize("preset", PRESETS.values(), ids=list(PRESETS))
def test_each_figure_is_called_assumed_or_cites_a_source_that_the_file_lists(preset):
    assert settings_from_tables(tomllib.loads(preset.text)) == preset.settings
    for _, source in preset.figures.values():
        assert f" # {source}\n" in preset.text
        assert source.startswith("assumed") or f"\n# {source.split()[0]} github.com/" in preset.text


def test_an_unknown_radio_writes_nothing(run, tmp_path):
    status, _, err = run("init demo --radio wifi")
    assert status == 2 and all(name in err for name in PRESETS) and not (tmp_path / "demo").exists()
