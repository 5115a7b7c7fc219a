import numpy as np
import pytest

from planner.radio import budget, range_m, snr_db, wavelength_m
from planner.radio.gases import gas_db_per_km
from planner.radio.rain import rain_db_per_km
from planner.settings import Radio

# From ITU-Rpy 0.4.0: GHz, then dB/km in the standard atmosphere and in 25 mm/h of rain.
PEER = [
    (1, 0.00543956279, 0.000585983458),
    (22.235, 0.192270671, 3.26607651),
    (28, 0.101755960, 4.62359296),
    (60, 14.7783166, 10.1184949),
    (118.75, 1.94892829, 12.5846549),
    (183.31, 28.0204666, 12.8126661),
    (300, 5.24708862, 12.3599281),
    (1000, 695.772182, 10.8112037),
]


@pytest.mark.parametrize(("frequency_ghz", "gas", "rain"), PEER)
def test_losses_match_another_implementation(frequency_ghz, gas, rain):
    assert gas_db_per_km(frequency_ghz) == pytest.approx(gas, rel=1e-7)
    assert rain_db_per_km(frequency_ghz, 25) == pytest.approx(rain, rel=1e-7)


def test_the_papers_table_gives_its_range():
    assert range_m(Radio(atmosphere=False)) == pytest.approx(79.24, abs=0.005)
    assert wavelength_m(Radio()) == pytest.approx(0.0049965, rel=1e-4)


@pytest.mark.parametrize(
    ("change", "gain_db"),
    [
        ({"noise_figure_db": 6}, -6),
        ({"user_gain_db": 4}, 4),
        ({"atmosphere": False}, 1.4778),
        ({"rain_mm_per_h": 25}, -1.0118),
    ],
)
def test_each_term_moves_the_snr_by_its_size(change, gain_db):
    assert snr_db(Radio(**change), 100) - snr_db(Radio(), 100) == pytest.approx(gain_db, abs=1e-4)


def test_the_range_is_the_last_distance_in_range_for_any_radio():
    random = np.random.default_rng(1)
    for _ in range(200):
        radio = Radio(
            frequency_ghz=10 ** random.uniform(0, 3),
            power_w=10 ** random.uniform(-6, 3),
            gain_db=random.uniform(-20, 80),
            rain_mm_per_h=random.choice([0.0, 5.0, 300.0]).item(),
        )
        reach_m = range_m(radio)
        assert snr_db(radio, reach_m) >= radio.min_snr_db > snr_db(radio, reach_m * (1 + 1e-8))
        assert budget(radio, reach_m).snr_db == pytest.approx(radio.min_snr_db)
