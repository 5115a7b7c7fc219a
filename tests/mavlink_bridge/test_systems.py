from dataclasses import replace

import numpy as np
import pytest

from mavlink_bridge.systems import choose_systems
from planner.errors import InputError
from planner.plan import Aircraft
from tests.rotas import PADS, rota_plan

ROTA = rota_plan()
PLAN = replace(ROTA, fleet=(*ROTA.fleet, Aircraft(3, PADS[1])))
"""Three sorties, none of which is flown by aircraft 3."""


@pytest.mark.parametrize(
    ("choice", "systems"),
    [(None, {1: 1, 2: 2}), ([2], {2: 2}), ({2: 1, 1: 255}, {2: 1, 1: 255}), (np.array([2]), {2: 2})],
)
def test_either_keyword_chooses_among_the_aircraft_that_fly(choice, systems):
    assert choose_systems(PLAN, choice) == choose_systems(PLAN, None, choice) == systems


@pytest.mark.parametrize("choice", [[3], [4], [], 2, "1", {1: 0}, {1: 256}, {1: 1.5}, {1: 7, 2: 7}])
def test_a_choice_that_cannot_be_kept_is_bad_input(choice):
    with pytest.raises(InputError):
        choose_systems(PLAN, choice)
