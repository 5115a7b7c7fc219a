import json
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from planner.errors import InputError
from planner.findings import Finding, about, findings_json
from planner.flight import Return
from planner.options import Options
from planner.plan import FleetSize, GridProof, Request, Uncovered
from planner.plan_file import FORMAT_VERSION, load_plan, save_plan
from planner.settings import Settings, Vehicle
from tests.builders import make_plan
from tests.planner.routing.scenes import flight_through
from tests.rotas import rota_plan


@pytest.fixture
def stored(tmp_path):
    save_plan(make_plan(2), tmp_path)
    return json.loads((tmp_path / "plan.json").read_text())


def test_a_plan_comes_back_whole(tmp_path):
    plan = make_plan(2, settings=Settings(vehicle=Vehicle(endurance_min=math.inf)), ground_alt_m=312.5)
    warning = Finding("w", "a doubt", about("user", "u1"), "look", plan.home, 12)
    plan = replace(
        plan,
        stations=(plan.stations[0], replace(plan.stations[1], users=("u4", "u5"))),
        rota=(plan.rota[0], replace(plan.rota[1], failsafe=Return(30, "cross a zone"))),
        request=Request(Options(max_uavs=2, seed=7), (plan.home,), (), (-9, -8, 7, 6), ("read",), (warning,)),
        uncovered=(Uncovered("u6", "why", "what helps"),),
        curve=(FleetSize(1, 3, 3.5),),
        grid_proof=GridProof(10, 2, True),
        notes=("ünïcode",),
        warnings=(warning,),
        faults=(Finding("f", "a fault"),),
        seed=7,
    )
    save_plan(plan, tmp_path)
    back = load_plan(tmp_path)
    for name in (
        "settings",
        "home",
        "stations",
        "fleet",
        "rota",
        "uncovered",
        "curve",
        "grid_proof",
        "notes",
        "request",
    ):
        assert getattr(back, name) == getattr(plan, name)
    assert findings_json(back.faults, back.warnings) == findings_json(plan.faults, plan.warnings)
    assert np.array_equal(back.links.beam_margin_deg, plan.links.beam_margin_deg)
    assert "Infinity" not in (tmp_path / "plan.json").read_text()


@pytest.mark.parametrize(("own_airspace", "is_older"), [(True, False), (False, True)])
def test_the_airspace_and_whom_each_sortie_waits_for_come_back(tmp_path, own_airspace, is_older):
    plan = rota_plan()
    settings = replace(plan.settings, vehicle=Vehicle(height_error_percent=4))
    settings = replace(settings, mission=replace(settings.mission, lost_link="continue"))
    rota = (*plan.rota[:2], replace(plan.rota[2], waits_for=(2,)))
    save_plan(replace(plan, settings=settings, rota=rota, own_airspace=own_airspace, is_older=is_older), tmp_path)
    back, content = load_plan(tmp_path), json.loads((tmp_path / "plan.json").read_text())
    assert (back.own_airspace, back.is_older, back.settings) == (own_airspace, is_older, settings)
    assert [sortie.waits_for for sortie in back.rota] == [(), (), (2,)]
    assert (content["own_airspace"], content["clear_sky_s"]) == (own_airspace, plan.clear_sky_s)

    content["sorties"][2]["waits_for"] = [4]
    (tmp_path / "plan.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=r"sorties\[2\].waits_for"):
        load_plan(tmp_path)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_an_older_format_claims_no_airspace_and_no_room_for_the_barometer(version):
    plan = load_plan(Path(__file__).parents[2] / f"format_{version}")
    assert (plan.is_older, plan.own_airspace, plan.lost_link_returns) == (True, False, False)
    assert plan.baro_m(flight_through([(0, 0, 100)], (0, 0, 101))) == 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda c: c.update(format_version=FORMAT_VERSION + 1), "newer Hoverlink"),
        (lambda c: c.pop("survey"), "missing required field `survey`"),
        (lambda c: c["uavs"][0]["users"].pop(), "exactly once"),
        (lambda c: c["uavs"][0]["users"].append("u4"), "exactly once"),
        (lambda c: c["uavs"][1].update(id=1), "not numbered"),
        (lambda c: c["uavs"][0].update(lat=91), r"<= 90.0 at `uavs\[0\].lat`"),
        (
            lambda c: c["uavs"][1]["flight"]["fence"]["inside"][0].append([math.nan, 6]),
            r"uavs\[1\].flight.fence.inside",
        ),
        (lambda c: c["uavs"][1]["flight"]["fence"]["inside"][0].append([0, 0]), r"uavs\[1\].flight.fence"),
        (lambda c: c["uavs"][0]["flight"]["pad"].update(lon=-170), r"uavs\[0\].flight.pad"),
        (lambda c: c["survey"]["lon"].__setitem__(2, 1e9), r"survey.lon\[2\]"),
        (lambda c: c["survey"]["lat"].__setitem__(2, -46), r"survey.lat\[2\]"),
        (lambda c: c["survey"]["weight"].pop(), "Expected 6 values.*survey.weight"),
        (lambda c: c["site"]["origin"].update(lat=-46.5), "site.origin"),
        (lambda c: c["site"].update(buildngs=c["site"].pop("buildings")), "unknown field `buildngs`"),
        (lambda c: c["site"].pop("outside"), "missing at `site.outside`"),
        (lambda c: c.pop("own_airspace"), "missing at `own_airspace`"),
        (lambda c: c.pop("is_older"), "missing at `is_older`"),
        (lambda c: c["settings"]["mission"].update(lost_link="home"), "lost_link"),
        (lambda c: c.pop("gateways"), "missing at `gateways`"),
        (lambda c: c["settings"].pop("airspace"), "missing at `settings.airspace`"),
        (lambda c: c["settings"]["radio"].pop("channels"), "missing at `settings.radio.channels`"),
        (lambda c: c["uavs"][0].update(uplink={"truck": 1}), r"uavs\[0\].uplink"),
        (lambda c: c["site"].update(known=[5, 0, 1, 1]), "site.known"),
        (lambda c: c["settings"]["radio"].update(power_w=-1), "power_w"),
    ],
)
def test_a_damaged_plan_is_refused_with_the_cause(tmp_path, stored, spoil, message):
    spoil(stored)
    (tmp_path / "plan.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        load_plan(tmp_path)


def test_no_wrong_value_ends_in_a_traceback(tmp_path, stored):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(200):
        content = node = json.loads(json.dumps(stored))
        while True:
            key = list(node)[rng.integers(len(node))] if isinstance(node, dict) else int(rng.integers(len(node)))
            if not (node[key] and isinstance(node[key], dict | list)) or rng.random() < 0.2:
                break
            node = node[key]
        node[key] = [None, "x", [], {}, -1, 1e308, [[1]], True][rng.integers(8)]
        (tmp_path / "plan.json").write_text(json.dumps(content))
        try:
            load_plan(tmp_path)
        except InputError:
            refused += 1
    assert refused > 50
