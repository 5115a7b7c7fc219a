import base64
import json
import random
import subprocess
import sys
import zlib

import msgspec
import numpy as np
import pytest
import shapely

from planner.plan_file.schema import FieldError, SiteRecord
from planner.plan_file.site_record import site_from_record, site_to_json
from planner.site import Building, Site, Terrain, Zones
from tests.planner.site.files import FRAME, damaged

YARD = shapely.Point(0.1, 0.2).buffer(9).difference(shapely.box(-1, -1, 1, 1))
PAIR = shapely.MultiPolygon([YARD, shapely.box(20, 20, 30, 30)])
SITE = Site(
    FRAME,
    0.1,
    Terrain.on_map([[1.1, np.nan, 3], [4, 5, 6.7]], (-50, -50, 50, 50)),
    (Building(YARD, 0.3, 12.1, assumed=True, name="Hall"), Building(PAIR, 1, 2, slender=True)),
    Zones(YARD, PAIR),
    (-40, -40, 40, 40.1),
    sea_level_known=True,
)


def read_back(value):
    return site_from_record(msgspec.convert(value, SiteRecord))


def test_a_site_comes_back_exactly():
    back = read_back(json.loads(json.dumps(site_to_json(SITE), allow_nan=False)))
    for name in ("frame", "level_alt_m", "buildings", "zones", "known", "sea_level_known"):
        assert getattr(back, name) == getattr(SITE, name)
    assert back.terrain.box == SITE.terrain.box
    assert back.terrain.alt_m.tobytes() == SITE.terrain.alt_m.tobytes()
    assert back.terrain.lattice.tobytes() == SITE.terrain.lattice.tobytes()


def test_buildings_of_older_formats_have_no_marks():
    value = site_to_json(SITE)
    for key in ("assumed", "names", "slender"):
        del value["buildings"][key]
    assert read_back(value).buildings == (Building(YARD, 0.3, 12.1), Building(PAIR, 1, 2))


def test_an_array_cannot_unpack_to_more_than_its_shape():
    value = site_to_json(SITE)
    value["terrain"]["alt_m"]["zlib"] = base64.b64encode(zlib.compress(bytes(10_000_000))).decode()
    with pytest.raises(FieldError, match="wrong length"):
        read_back(value)
    value["terrain"]["alt_m"]["shape"] = [100_000, 100_000]
    with pytest.raises(FieldError, match="too large"):
        read_back(value)


def test_no_damage_ends_in_a_traceback():
    rng, whole, refused = random.Random(3), site_to_json(SITE), 0
    for _ in range(1000):
        try:
            read_back(damaged(whole, rng))
        except (FieldError, msgspec.ValidationError):
            refused += 1
    assert refused > 800


def test_an_open_site_needs_no_heavy_library():
    script = (
        "import sys; from planner.site import survey_site; from planner.survey.model import Survey;"
        "survey_site(Survey(('a',), 48, 11, 1.5, 'ground', 0, 90, 90, 1), reach_m=99);"
        "print(*{'numba', 'rasterio', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
