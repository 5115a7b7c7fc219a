import numpy as np
import pytest
from mgrs import MGRS
from pyproj import Transformer

from planner.survey.positions.extent import distance_m
from planner.wording import option
from tests.planner.survey.warned import warning

SWISS = 47.1002165, 8.5003639
CAPE = Transformer.from_crs(32734, 4326).transform(261881, 6243182)


def miss_m(survey, place):
    return float(distance_m(survey.lat[0], survey.lon[0], *place))


@pytest.mark.parametrize(
    "text",
    [
        "name,MGRS\na,32T MT 62086 16422\n",
        "name;USNG\na;32tmt6208616422\n",
        "a,32T MT 62086 16422\nb,32T MT 62135 16469\n",
        "name,Position\na,32 T 462086 5216422\n",
        "name\tUTM\na\t32N 462086mE 5216422mN\n",
        "name,zone,easting,northing\na,32T,462086,5216422\n",
        "name,UTM zone,hemisphere,X,Y\na,32,N,462086,5216422\n",
        "name,GZD,square,east,north\na,32T,MT,62086,16422\n",
    ],
)
@pytest.mark.parametrize("crs", [None, "EPSG:32632"])
def test_spellings(read, text, crs):
    survey = read(text, crs=crs)
    assert survey.ids[0] == "a" and miss_m(survey, SWISS) < 0.02 and not survey.warnings


@pytest.mark.parametrize("text", ["n,Grid ref\na,SU 41210 52340\n", "n,BNG-Zone,East,North\na,SU,41210,52340\n"])
def test_the_british_grid(read, text):
    assert miss_m(read(text, crs="EPSG:27700"), Transformer.from_crs(27700, 4326).transform(441210, 152340)) < 0.02


def test_a_square_of_another_grid_is_never_ignored(refusal):
    assert '"square"' in refusal("n,square,east,north\na,O,15904,34671\n", crs="EPSG:29903")


def test_a_zone_must_agree_with_the_crs(read, refusal):
    text = "zone,easting,northing\n32,462086,5216422\n"
    assert "another grid" in refusal(text, crs="EPSG:32633")
    assert "another grid" in refusal("n,utm\na,32T 462086 5216422\n", crs="EPSG:32633")
    assert read(text, crs="EPSG:32633", columns={"zone": "none"}).lon == pytest.approx(14.5, abs=0.01)
    assert len(read("zone,easting,northing\n3,441210,152340\n", crs="EPSG:27700")) == 1


def test_the_hemisphere_is_asked_for_unless_something_settles_it(read, refusal):
    assert miss_m(read("n,utm\na,34S 261881 6243182\n"), CAPE) < 0.02
    assert miss_m(read("n,utm\na,34H 261881 6243182\n"), CAPE) < 0.02
    either = "n,utm\na,10S 603527 4049920\n"
    assert option("crs", "EPSG:32610") in refusal(either)
    assert "north or south" in refusal("zone,easting,northing\n34,261881,6243182\n")
    assert read(either, near=(36.6, -121.8)).lat > 0 > read(either, crs="EPSG:32710").lat


def test_bad_and_coarse_references(read, refusal):
    rows = "n,mgrs\na,32T MT 62086 16422\nb,32T MT 62087 16422\n"
    for bad in ("32T MT 62086 1642", "32T AT 62086 16422", "32C MT 62086 16422", "soon"):
        assert "line 4" in refusal(f"{rows}c,{bad}\n")
    coarse = read("n,mgrs\na,32TMT620164\n")
    assert "100 m" in warning(coarse, "coarse-positions").text and miss_m(coarse, SWISS) < 71


def test_any_place_comes_back_from_its_reference(read):
    rng = np.random.default_rng(5)
    for place in rng.uniform([-79, -180], [83, 180], (40, 2)):
        assert miss_m(read(f"id,where\na,{MGRS().toMGRS(*place)}\n"), place) < 1.5


def test_a_damaged_first_reference_is_not_a_header(refusal):
    assert "line 2" in refusal("n,MGRS\na,soon\nb,32T MT 62086 16422\nc,32T MT 62087 16422\n")


def test_eastings_beside_a_square_are_never_taken_for_degrees(refusal):
    assert '"square"' in refusal("n;square;east;north\na;SU;41.210;52.340\n")
