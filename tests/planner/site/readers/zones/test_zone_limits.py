import pytest

from planner.errors import InputError
from planner.site import geoid
from tests.planner.site.files import feature, home, place, square, write_features

AT_500 = {"homes": [home(0, 0, 500)]}


@pytest.fixture
def zoned(tmp_path, monkeypatch):
    monkeypatch.setattr(geoid, "grid_folders", list)

    def read(properties, area=None, **options):
        zone = feature(area or square(0, 0, 20), **properties)
        return place(zones=write_features(tmp_path / "z.geojson", zone), **options)

    return read


def ceilings(placed):
    return [(round(ceiling.height_m, 2), ceiling.above_ground) for ceiling in placed.site.zones.ceilings]


@pytest.mark.parametrize(
    ("properties", "ceiling"),
    [
        ({"CEILING": 100, "UNIT": "Feet", "MAP_EFF": "1/1/2024"}, (30.48, True)),
        ({"CEILING": 100, "APT1_FAAID": "XYZ"}, (30.48, True)),
        ({"zone": "ceiling", "ceiling": "45 m AGL"}, (45, True)),
        ({"zone": "inside", "max_height_m": 60}, (60, True)),
        ({"zone": "inside", "floor": "SFC", "ceiling": "2,000 ft AMSL"}, (609.6, False)),
        ({"zone": "inside", "floor": "400 m MSL", "maxAltitudeFtAgl": 200}, (60.96, True)),
        ({"zone": "outside", "Floor": "200' AGL", "Ceiling": "400' AGL"}, (60.96, True)),
        ({"LOWER_VAL": "700", "LOWER_UOM": "FT", "LOWER_CODE": "SFC", "UPPER_CODE": "UNLTD"}, (213.36, True)),
        ({"lowerLimit": 550, "lowerVerticalReference": "AMSL", "uomDimensions": "M"}, (550, False)),
        ({"lowerLimit": 50, "lowerVerti": "AGL", "uomDimensi": "M"}, (50, True)),
        ({"lowerLimit": {"value": 2000, "unit": 1, "referenceDatum": 1}}, (609.6, False)),
        ({"lower": "FL 65"}, (1134.02, False)),
    ],
)
def test_what_becomes_a_ceiling(zoned, properties, ceiling):
    placed = zoned(properties, **AT_500)
    assert ceilings(placed) == [ceiling] and placed.site.zones.outside is None
    assert placed.site.zones.ceilings[0].area.bounds == pytest.approx((-20, -20, 20, 20), abs=0.01)
    assert (placed.site.zones.inside is not None) == (properties.get("zone") == "inside")


@pytest.mark.parametrize(
    "properties",
    [
        {"CEILING": 0, "UNIT": "Feet", "APT1_ICAO": "KXYZ"},
        {"name": "Stadium", "ceiling": 3000, "unit": "ft"},
        {"CEILING": 100, "UNIT": "Feet"},
        {"lowerVerticalReference": "AMSL", "upperLimit": 900, "uomDimensions": "M"},
        {"LOWER_UOM": "FT", "LOWER_CODE": "STD"},
        {"floor_datum": "EGM96"},
        {"lowerLimit": {"unit": 1, "referenceDatum": 1}},
        {"Floor": "Surface", "Ceiling": "400' AGL"},
        {"zone": "outside", "lower": 0, "upper": "by NOTAM"},
        {"zone": "outside", "floor": "500 m AMSL"},
        {"zone": "outside", "ceiling": 100, "unit": "ft"},
        {"name": "Prison", "ceiling": "400 ft AGL"},
        {"zone": "outside", "min_height_m": 60},
    ],
)
def test_what_is_closed_at_every_height(zoned, properties):
    zones = zoned(properties, **AT_500).site.zones
    assert zones.outside.area == pytest.approx(1600, abs=1) and not zones.ceilings


def test_a_top_that_is_not_flown_over_is_noted(zoned):
    assert "every height" in zoned({"zone": "outside", "floor": "GND", "ceiling": "30 m AGL"}).notes[-1]


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"zone": "inside", "floor": "20 m AGL"}, "starts above the ground"),
        ({"zone": "inside", "ceiling": 120}, "cannot be read"),
        ({"zone": "inside", "max_altitude_m": 120}, "cannot be read"),
        ({"zone": "inside", "altitude": 50}, "cannot be read"),
        ({"zone": "inside", "plafond": "50"}, "cannot be read"),
        ({"zone": "inside", "note": "Fly below 30 m here"}, "cannot be read"),
        ({"CEILING": 100, "UNIT": "Furlongs", "APT1_ICAO": "KXYZ"}, "cannot be read"),
        ({"zone": "outside", "floor": "FL65 or 1000 ft AGL"}, "cannot be read"),
        ({"zone": "ceiling"}, "gives none"),
        ({"zone": "outside", "floor": "900 m AMSL"}, "homes="),
        ({"zone": "inside", "ceiling": "FL65"}, "add terrain"),
    ],
)
def test_what_cannot_be_obeyed_is_a_stop(zoned, properties, message):
    with pytest.raises(InputError, match=message):
        zoned(properties)


def test_a_limit_above_the_ellipsoid_needs_the_geoid(zoned):
    limit = {"zone": "outside", "lower": 600, "lowerReference": "WGS84", "uom": "m"}
    with pytest.raises(InputError, match="geoid_height_m"):
        zoned(limit, **AT_500)
    placed = zoned(limit, geoid_height_m=47, **AT_500)
    assert ceilings(placed) == [(553, False)] and not placed.warnings


def test_a_far_zone_whose_floor_is_not_known_is_closed_whole(zoned):
    zones = zoned({"zone": "outside", "floor": "FL65"}, square(9000, 0, 500)).site.zones
    assert zones.outside.contains(zones.outside.centroid) and not zones.ceilings


def test_a_ceiling_of_zero_over_the_whole_site_leaves_nowhere_to_fly(zoned):
    with pytest.raises(InputError, match="ceiling of 0"):
        zoned({"CEILING": 0, "UNIT": "Feet", "APT1_ICAO": "KXYZ", "zone": "inside"}, square(0, 0, 900))


@pytest.mark.parametrize(
    "properties",
    [
        {"limit_m": 30},
        {"zmax": 30},
        {"max_elev": 30},
        {"hauteur_max": 0},
        {"limits": {"max": 30}},
        {"rules": {"maxHeight": 30}},
        {"note": "30 m max"},
        {"note": "No higher than 100 ft"},
        {"ceiling": "120 m AGL", "note": "max 30 m at the school"},
        {"description": f"<style {'x' * 6000}><tr><td>CEILING</td>\n<td>0</td></tr>"},
        {"ceiling": 530, "unit": "m"},
        {"max_height_m": 530, "vertical_datum": "EGM96"},
        {"max_height_m": 530, "altitudeMode": "absolute"},
        {"floor": "50 m AMSL", "ceiling": "20 m AMSL"},
    ],
)
def test_no_height_on_an_area_to_stay_inside_is_dropped_or_guessed(zoned, properties):
    with pytest.raises(InputError, match="cannot be read"):
        zoned({"zone": "inside", **properties}, **AT_500)


def test_words_that_only_repeat_a_limit_are_no_stop(zoned):
    about = {"name": "Field, max 60 m", "xmax": 12, "maxzoom": 18, "ref": "A7", "elevation": 0}
    assert ceilings(zoned({"zone": "inside", "max_height_m": 60, **about})) == [(60, True)]
    assert ceilings(zoned({"zone": "inside", "max_height_m": 560, "z_datum": "MSL"}, **AT_500)) == [(560, False)]


@pytest.mark.parametrize(
    ("data", "mode"),
    [('<c:ceiling xmlns:c="urn:c">30 m AGL</c:ceiling>', "clampToGround"), ("", "relativeToSeaFloor")],
)
def test_the_rarer_ways_in_which_kml_gives_a_top(tmp_path, data, mode):
    corners = " ".join(f"{lon},{lat},30" for lon, lat in square(0, 0, 90))
    path = tmp_path / "z.kml"
    path.write_text(
        f"<kml><Placemark><ExtendedData>{data}</ExtendedData><LinearRing><altitudeMode>{mode}</altitudeMode>"
        f"<coordinates>{corners}</coordinates></LinearRing></Placemark></kml>"
    )
    assert ceilings(place(stay_inside=path)) == [(30, True)]


def test_a_buffer_that_is_not_drawn_is_a_stop(zoned):
    assert zoned({"zone": "outside", "buffer_m": 0}).site.zones.outside
    with pytest.raises(InputError, match="buffer_m = 50, which Hoverlink does not apply"):
        zoned({"zone": "outside", "buffer_m": 50})
