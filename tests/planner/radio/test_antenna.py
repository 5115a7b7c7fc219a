import pytest

from planner.radio.antenna import gain_warnings
from planner.radio.presets import PRESETS
from planner.settings import Radio
from tests.builders import codes


# A cone of 120 degrees is a quarter of the sphere, and one of 10 degrees is a 526th. The 5G array steers over 65.
@pytest.mark.parametrize(("width_deg", "most_db"), [(120, 6.02), (10, 27.2), (65, 17), (66, 10.93)])
def test_a_gain_is_doubted_just_above_what_its_beam_allows(width_deg, most_db):
    assert not gain_warnings(Radio(beamwidth_deg=width_deg, gain_db=most_db))
    assert "impossible-gain" in codes(gain_warnings(Radio(beamwidth_deg=width_deg, gain_db=most_db + 0.02)))


@pytest.mark.parametrize("radio", [Radio(), *(preset.settings.radio for preset in PRESETS.values())])
def test_the_papers_radio_and_the_presets_are_not_doubted(radio):
    assert not gain_warnings(radio)
