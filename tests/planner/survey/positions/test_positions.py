import numpy as np
import pytest
from pyproj import Transformer

from planner.wording import option
from tests.planner.survey.warned import choice, codes, warning

MADRID = [(40.4171, -3.7019), (40.4182, -3.7025), (40.4203, -3.7058)]


def rows(form, places=MADRID):
    return "".join(form.format(*place) + "\n" for place in places)


def assert_at(survey, places=MADRID):
    np.testing.assert_allclose(np.c_[survey.lat, survey.lon], places, rtol=0, atol=2e-7)


def on_grid(crs, places=MADRID):
    to_grid = Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    return [to_grid.transform(lon, lat) for lat, lon in places]


HEADERS = """LONGITUDE;LATITUDE|Längengrad;Breitengrad|Geogr. Länge;Geogr. Breite
Długość geograficzna;Szerokość geograficzna|lengtegraad;breedtegraad|BOYLAM;ENLEM
Долгота;Широта|Longitudine;Latitudine|所在地_経度;所在地_緯度|WGS84경도;WGS84위도|经度(度);纬度(度)
stop_lon;stop_lat|decimalLongitude;decimalLatitude|Longitude_WGS84;Latitude_WGS84|Xlong;Ylat
LONG_X_4326;LAT_Y_4326|GPS Lng [°];GPS Lat [°]"""


@pytest.mark.parametrize("header", HEADERS.replace("\n", "|").split("|"))
def test_headings(read, header):
    survey = read(header + "\n" + rows("{1};{0}"))
    assert_at(survey)
    assert survey.warnings == ()


@pytest.mark.parametrize(
    "others",
    [
        "Base latitude,Base longitude",
        "lat_centroide,long_centroide",
        "lat_err,lon_err",
        "Latitude RMS,Longitude RMS",
        "X,Y",
    ],
)
def test_look_alikes_never_win(read, others):
    assert_at(read(f"{others},meter_lat,meter_lon\n" + rows("40.1,-3.1,{},{}")))


def test_look_alikes_do_not_stand_in_for_blank_columns(read, refusal):
    text = "Latitude,Longitude,Base latitude,Base longitude\n" + rows(",,{},{}")
    assert "is blank" in refusal(text)
    assert choice(lat="bs_lat", lon="bs_lon") in refusal("bs_lat,bs_lon\n" + rows("{},{}"))


def test_a_tie_is_asked_about_unless_the_columns_agree(read, refusal):
    text = "start_lat,start_lon,end_lat,end_lon\n" + rows("40.1,-3.1,{},{}")
    assert choice(lat="end_lat", lon="end_lon") in refusal(text)
    assert_at(read(text, columns={"lat": "END_LAT", "lon": "4"}))
    assert_at(read("lat,lon,latitude,longitude\n40 25 2 N,3 42 7 O,40.41712,-3.70193\n"), [(40.41712, -3.70193)])
    assert "could be" in refusal("raw_lat,raw_lon,fixed_lat,fixed_lon\n40.417121,-3.701931,40.417171,-3.701931\n")


def test_unknown_headings_are_listed_and_can_be_named(read, refusal):
    text = "A title\nfoo,bar\n" + rows("{},{}")
    assert '1 "foo", 2 "bar"' in refusal(text)
    assert_at(read(text, columns={"lat": "foo", "lon": "bar"}))
    assert_at(read(text, columns={"lat": "1", "lon": "2"}))
    assert 'no column "baz"' in refusal(text, columns={"lat": "foo", "lon": "baz"})
    assert "the nearest is height_m" in refusal(text, columns={"height": "foo"})


@pytest.mark.parametrize(
    ("header", "form"),
    [("geo_point_2d", "{}, {}"), ("Lon/Lat", "{1} {0}"), ("WKT", "POINT ({1} {0})"), ("Coordonnées GPS", "({},{})")],
)
def test_both_in_one_cell(read, header, form):
    assert_at(read(f"name;{header}\n" + rows("a;" + form)))


def test_an_unknown_order_is_asked_about(read, refusal):
    assert choice(lat=2, lon=1) in refusal(rows("{1},{0}"))
    assert_at(read(rows("{1},{0}"), near=(40.4, -3.7)))
    listed = "name;coordinates\n" + rows("a;[{1}, {0}]")
    assert choice(lon_lat="coordinates") in refusal(listed)
    assert_at(read(listed, columns={"lon_lat": "coordinates"}))


def test_swaps_are_caught(read, refusal):
    melbourne = [(-37.8101, 144.9601), (-37.8102, 144.9603)]
    survey = read("lat,lon\n" + rows("{1},{0}", melbourne))
    assert_at(survey, melbourne)
    assert "axes-swapped" in codes(survey)
    assert_at(read(rows("{1},{0}", melbourne)), melbourne)
    assert_at(read("lat,lon\n3.7 W,40.4 N\n"), [(40.4, -3.7)])
    assert choice(lat="lon", lon="lat") in refusal("lat,lon\n" + rows("{1},{0}"), near=(40.4, -3.7))
    assert "line 5: lies" in (message := refusal("lat,lon\n" + rows("{},{}") + "-3.7,40.4\n"))
    assert "swapped" in message


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("Latitud;Longitud\n40 30 N;3 45 O", (40.5, -3.75)),
        ("Latitud;Longitud (O)\n40.5;3.75", (40.5, -3.75)),
        ("Breite;Länge\n1 30 S;36 45 O", (-1.5, 36.75)),
        ("lat;lon\n52 30 N;13 15 O", (52.5, 13.25)),
        ("lat;lon\n48 30 N;4 15 O", (48.5, -4.25)),
        ("Latitud Sur;Longitud Oeste\n33.5;70.75", (-33.5, -70.75)),
        ("Latitude (S);Longitude (W)\n33.5;-70.75", (-33.5, -70.75)),
        ("LATITUDE,N/S,LONGITUDE,E/W\n33.5,S,70.75,W", (-33.5, -70.75)),
        ("lat,ns,lon,ew\n3330.00,S,07045.00,W", (-33.5, -70.75)),
        ("Länge;Breite;X;Y\n12,5;3,2;13,4125;52,5125", (52.5125, 13.4125)),
        ("baselat,baselon,userlat,userlon\n33.4,-70.7,33.5,-70.75", (33.5, -70.75)),
        ("name,geom\na,SRID=4326;POINT(-70.75 33.5)", (33.5, -70.75)),
        ("lat,lon,activo\n33.5,70.75,S", (33.5, 70.75)),
        ("lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n33,30,0,-70,45,36", (33.5, -70.76)),
        ("lat,lon,height_m\n33,-70,2", (33, -70)),
        ("latitudeE7,longitudeE7\n335000000,-707500000", (33.5, -70.75)),
        ("lat,lon\n33.5,289.25", (33.5, -70.75)),
        ("Lat (DD.MMSS),Lon (DD.MMSS)\n33.3000,-70.4536", (33.5, -70.76)),
    ],
)
def test_hemispheres_and_units(read, text, place):
    assert_at(read(text), [place])


def test_home_settles_o(read):
    assert read("lat;lon\n1 30 S;36 45 O", near=(-1.4, 36.8)).lon == [36.75]


@pytest.mark.parametrize(
    ("header", "form"),
    [
        ("Easting,Northing\n", "{:.3f},{:.3f}"),
        ("N,E\n", "{1:.3f},{0:.3f}"),
        ("X,Y\n", "{1:.3f},{0:.3f}"),
        ("", "p,{1:.3f},{0:.3f}"),
        ("", "p;{:,.3f};{:,.3f}"),
    ],
)
def test_projected_coordinates_need_a_crs_and_find_their_order(read, refusal, header, form):
    text = header + rows(form, on_grid("EPSG:25830"))
    assert option("crs", "EPSG:CODE") in refusal(text)
    assert_at(read(text, crs="EPSG:25830"))


def test_a_grid_whose_x_may_be_north_is_asked_about(read, refusal):
    warsaw = [(52.23, 21.01), (52.231, 21.012)]
    text = "X,Y\n" + rows("{1:.3f},{0:.3f}", on_grid("EPSG:2180", warsaw))
    assert choice(lat="X", lon="Y") in refusal(text, crs="EPSG:2180")
    assert_at(read(text, crs="EPSG:2180", near=warsaw[0]), warsaw)
    assert_at(read(text, crs="2180", columns={"lat": "X", "lon": "Y"}), warsaw)


def test_a_wrong_crs_is_caught(refusal):
    text = "Easting,Northing\n" + rows("{},{}", on_grid("EPSG:25830"))
    assert "outside the area" in refusal(text, crs="EPSG:27700")
    assert "not a known CRS" in refusal(text, crs="EPSG:1")
    assert "not degrees" in refusal(text, crs="EPSG:4326")
    assert "ETRS89 / UTM zone 30N" in refusal("lat,lon\n" + rows("{},{}"), crs="EPSG:25830")
    assert option("crs", "EPSG:CODE") in refusal("lat_ED50,lon_ED50\n" + rows("{},{}"))


def test_an_old_datum_is_shifted(read):
    survey = read("lat,lon\n" + rows("{1},{0}", on_grid("EPSG:4230")), crs="EPSG:4230")
    assert_at(survey)


def packed(degrees):
    minutes, seconds = divmod(abs(degrees) * 3600, 60)
    return np.copysign(minutes // 60 + minutes % 60 / 100 + seconds / 1e4, degrees)


@pytest.mark.parametrize(
    ("header", "others"), [("E,N", on_grid("EPSG:25830")), ("dd_long,dd_lat", [p[::-1] for p in MADRID])]
)
def test_other_columns_give_packed_degrees_away(read, header, others):
    lines = [(packed(lat), packed(lon), *other) for (lat, lon), other in zip(MADRID, others, strict=True)]
    survey = read(f"Latitude,Longitude,{header}\n" + rows("{:.9f},{:.9f},{},{}", lines))
    assert_at(survey)
    assert codes(survey) == ["read-as-packed"]


def test_decimal_degrees_that_could_be_packed_stay_decimal(read):
    places = [(40.4111, -3.1019), (40.4122, -3.1025), (40.4203, -3.1058)]
    lines = [(*place, *grid) for place, grid in zip(places, on_grid("EPSG:25830", places), strict=True)]
    assert_at(read("lat,lon,E,N\n" + rows("{},{},{},{}", lines)), places)


def test_digits_alone_only_warn_of_packed_degrees(read):
    places = np.random.default_rng(0).uniform(0, 0.05, (40, 2)) + MADRID[0]
    assert read("lat,lon\n" + rows("{},{}", places)).warnings == ()
    assert codes(read("lat,lon\n" + rows("{},{}", packed(places)))) == ["maybe-packed"]


def test_outliers_and_extent(read, refusal):
    text = "lat,lon\n" + rows("{},{}")
    far = warning(read(text + "40.58,-3.70\n"), "outliers")
    assert "line 5" in far.text and "18 km" in far.text
    assert "a sign looks wrong" in refusal(text + "40.42,3.70\n")
    assert "200 km" in refusal("lat,lon\n40,-3\n50,10\n", skip_bad_rows=True)
    assert read("lat,lon\n-16.8,179.999\n-16.8,-179.999\n").warnings == ()


@pytest.mark.parametrize("name", ["Position of the youth center", "town hall", "centro de salud"])
def test_a_word_for_another_place_may_be_part_of_a_name(read, refusal, name):
    header = f"{name}_latitude,{name}_longitude\n"
    assert read(header + "47.1002,8.5003\n47.1006,8.5009\n").lat.tolist() == [47.1002, 47.1006]
    assert "some other place" in refusal(header + "47.1002,8.5003\n" * 2)


@pytest.mark.parametrize(
    ("crs", "row", "rough"), [("27700", "441210,152340", True), ("25830", "440300,4474300", False)]
)
def test_a_datum_shift_is_told_unless_it_is_good_to_a_metre(read, crs, row, rough):
    survey = read(f"easting,northing\n{row}\n", crs=f"EPSG:{crs}")
    assert [warning.code for warning in survey.warnings] == ["rough-datum-shift"] * rough
