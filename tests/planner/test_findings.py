import copy
import json
import pickle

import numpy as np
import pytest

from planner.findings import Finding, Findings, about, findings_json
from planner.geodesy import GeoPoint

PLACE = GeoPoint(46.5, 6.6, 30.0)
FULL = Finding("too-high", "sortie 2 is high", about("sortie", np.int64(2)), "lower it", PLACE, np.float32(12.34))
BARE = Finding("no-speed", "it stands still")


def test_a_finding_is_its_own_sentence_with_its_remedy():
    assert isinstance(FULL, str) and (FULL, BARE) == ("sortie 2 is high; lower it", "it stands still")
    assert (FULL.text, FULL.remedy, FULL.time_s) == ("sortie 2 is high", "lower it", 12.3)
    assert json.loads(json.dumps([FULL])) == [str(FULL)]


@pytest.mark.parametrize("name", ["code", "text", "subject", "remedy", "place", "time_s", "other"])
def test_a_finding_cannot_be_changed(name):
    with pytest.raises(AttributeError):
        setattr(FULL, name, None)


def test_nor_can_its_subject():
    with pytest.raises(AttributeError):
        FULL.subject.ids = (3,)


@pytest.mark.parametrize("finding", [FULL, BARE])
@pytest.mark.parametrize("again", [copy.copy, copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_a_copy_keeps_every_field(finding, again):
    other = again(finding)
    assert (type(other), other, vars(other)) == (Finding, finding, vars(finding))


def test_a_changed_finding_keeps_the_rest_and_leaves_the_first_as_it_was():
    other = FULL.after("at noon, ", time_s=0)
    assert other == "at noon, sortie 2 is high; lower it"
    assert vars(other) == vars(FULL) | {"text": "at noon, sortie 2 is high", "time_s": 0}
    assert (FULL.but(remedy=""), FULL.time_s, FULL.remedy) == ("sortie 2 is high", 12.3, "lower it")


def test_faults_and_warnings_reach_json_as_plain_values():
    found = Findings()
    found.warn(BARE.code, BARE.text)
    found.fault(FULL.code, FULL.text, FULL.subject, FULL.remedy, place=PLACE, time_s=FULL.time_s)
    fault, warning = json.loads(json.dumps(findings_json(found.faults, found.warnings)))
    assert fault == {
        "severity": "fault",
        "code": "too-high",
        "text": "sortie 2 is high",
        "subject": {"kind": "sortie", "ids": [2]},
        "remedy": "lower it",
        "place": {"lat": 46.5, "lon": 6.6, "alt_m": 30.0},
        "time_s": 12.3,
    }
    blank = {"subject": None, "remedy": "", "place": None, "time_s": None}
    assert warning == {"severity": "warning", "code": "no-speed", "text": "it stands still", **blank}
