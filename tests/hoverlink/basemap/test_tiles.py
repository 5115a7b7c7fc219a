import base64
import gzip
import io
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
from PIL import Image
from pmtiles.tile import Compression, TileType
from pyproj import Geod

from hoverlink.basemap import cut_basemap, cutting, open_tiles
from hoverlink.basemap.grid import on_grid
from hoverlink.basemap.tiles import MOST_TILE_BYTES, VECTOR
from planner.errors import InputError
from tests.hoverlink.basemap.tile_files import geotiff, key_at, lake_tile, mbtiles, picture_tile, pmtiles

LAT, LON = 46.5, 6.6
SITE = (LON - 0.001, LAT - 0.001, LON + 0.001, LAT + 0.001)
KEY = key_at(LAT, LON, 14)


def colour_at(tiles, east_m, north_m):
    """Red, green, blue and opacity at the deepest zoom, so far from the place."""
    lon, lat, _ = Geod(ellps="WGS84").fwd(LON, LAT, np.degrees(np.arctan2(east_m, north_m)), np.hypot(east_m, north_m))
    if (tile := tiles.tile(*key_at(lat, lon, tiles.zooms[-1]))) is None:
        return 0, 0, 0, 0
    pixel = tuple(int(share * 2 ** tiles.zooms[-1] % 1 * 256) for share in on_grid(lat, lon))
    return Image.open(io.BytesIO(tile)).convert("RGBA").getpixel(pixel)


def quartered():
    """Red in the north-east quarter, and blue elsewhere."""
    bands = np.zeros((3, 100, 100), np.uint8)
    bands[2] = 255
    bands[:, :50, 50:] = np.reshape([255, 0, 0], (3, 1, 1))
    return bands


@pytest.mark.parametrize("archive", [pmtiles, mbtiles])
def test_an_archive_gives_its_tiles_from_the_north_and_unzipped_to_any_thread(tmp_path, archive):
    tile = lake_tile() if archive is pmtiles else gzip.compress(lake_tile())
    path = archive(tmp_path / "a map #1?.dat", {KEY: tile}, attribution='<a href="x">Lakes</a> &copy;<script>')
    with open_tiles(path) as tiles, ThreadPoolExecutor(4) as threads:
        assert set(threads.map(lambda _: tiles.tile(*KEY), range(20))) == {lake_tile()}
        z, x, y = KEY
        assert {tiles.tile(*key) for key in [(z, x, 2**z - 1 - y), (z, -1, y), (z, 2**70, y), (99, 0, 0)]} == {None}
        assert (tiles.media_type, tiles.zooms, tiles.basemap("t")["credit"]) == (VECTOR, range(14, 15), "Lakes ©")
        west, south, east, north = tiles.bounds
        assert west < LON < east and south < LAT < north
    assert [each.name for each in tmp_path.iterdir()] == [path.name]


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP"])
def test_pictures_are_told_by_their_bytes_whatever_the_metadata_says(tmp_path, kind):
    with open_tiles(mbtiles(tmp_path / "a", {KEY: picture_tile("red", kind)}, format="pbf", bounds="junk")) as tiles:
        assert tiles.media_type == f"image/{kind.lower()}"
        assert tiles.basemap("t")["style"]["sources"]["base"]["tileSize"] == 256


@pytest.mark.parametrize("layers", [("roads", "water"), ("transportation", "water"), ("pipes", "wells")])
def test_a_style_draws_the_layers_that_a_file_has_and_no_other(tmp_path, layers):
    with open_tiles(mbtiles(tmp_path / "a", {KEY: lake_tile()}, layers)) as tiles:
        style = tiles.basemap("t")["style"]
    assert {layer["source-layer"] for layer in style["layers"]} == set(layers)
    assert "http" not in str(style)


@pytest.mark.parametrize(
    ("placing", "red", "blue"),
    [
        ({}, (20, 20), (-20, 20)),
        ({"crs": "EPSG:2056"}, (8, 8), (8, -8)),
        ({"crs": "EPSG:4326", "pixel": 2e-5}, (8, 8), (-8, 8)),
        ({"turn_deg": 90}, (-20, 20), (20, 20)),
    ],
)
def test_a_geotiff_lies_where_its_own_system_puts_it(tmp_path, placing, red, blue):
    with open_tiles(geotiff(tmp_path / "a.tif", quartered(), LAT, LON, **placing)) as tiles:
        assert colour_at(tiles, *red) == pytest.approx((255, 0, 0, 255), abs=25)
        assert colour_at(tiles, *blue) == pytest.approx((0, 0, 255, 255), abs=25)
        assert colour_at(tiles, 130, 0)[3] == 0


def test_palettes_sixteen_bits_and_voids_are_drawn_as_a_map_reader_would(tmp_path):
    halves = np.repeat([[[0] * 50 + [1] * 50]], 100, axis=1)
    palette = {0: (0, 200, 0, 255), 1: (200, 0, 0, 255)}
    with open_tiles(geotiff(tmp_path / "a.tif", halves.astype(np.uint8), LAT, LON, palette=palette)) as tiles:
        assert colour_at(tiles, -30, 0) == pytest.approx(palette[0], abs=10)
    deep = (900 + 300 * halves).astype(np.uint16)
    deep[:, :30] = 0
    with open_tiles(geotiff(tmp_path / "b.tif", deep, LAT, LON, nodata=0)) as tiles:
        assert [colour_at(tiles, east_m, 0)[0] for east_m in (-30, 30)] == pytest.approx([0, 255], abs=10)
        assert colour_at(tiles, 30, 70)[3] == 0


def _text(path):
    path.write_text("lat,lon")


def _cut_short(path):
    path.write_bytes(pmtiles(path, {KEY: lake_tile()}).read_bytes()[:-5])


@pytest.mark.parametrize(
    "make",
    [
        lambda path: None,
        lambda path: path.mkdir(),
        lambda path: path.touch(),
        _text,
        _cut_short,
        lambda path: path.write_bytes(b"PM\x02\x00" + bytes(200)),
        lambda path: pmtiles(path, {KEY: b"x"}, compression=Compression.BROTLI),
        lambda path: pmtiles(path, {KEY: b"x"}, kind=TileType.AVIF),
        lambda path: mbtiles(path, {}),
        lambda path: mbtiles(path, {KEY: b"<html>not found</html>"}),
        lambda path: mbtiles(path, {KEY: gzip.compress(b"\x1a" + bytes(MOST_TILE_BYTES), 1)}),
        lambda path: geotiff(path, quartered(), LAT, LON, crs=None),
    ],
)
def test_a_file_that_is_no_base_map_is_refused_by_name(tmp_path, make):
    make(tmp_path / "mine")
    with pytest.raises(InputError, match="mine"):
        open_tiles(tmp_path / "mine")


def test_damage_anywhere_is_a_refusal_and_never_a_crash(tmp_path):
    files = [
        pmtiles(tmp_path / "a", {KEY: lake_tile()}),
        mbtiles(tmp_path / "b", {KEY: lake_tile()}, ["water"]),
        geotiff(tmp_path / "c", quartered()[:, :8, :8], LAT, LON),
    ]
    chance, refusals = random.Random(1), 0
    for whole in [path.read_bytes() for path in files] * 25:
        damaged = bytearray(whole)
        for at in chance.sample(range(16, min(len(whole), 400)), 3):
            damaged[at] = chance.randrange(256)
        files[0].write_bytes(damaged)
        refusals += 1
        with suppress(InputError), open_tiles(files[0]) as tiles:
            tiles.tile(*KEY)
            refusals -= 1
    assert refusals > 10


def pyramid(path, tile, lat=LAT, lon=LON):
    middles = [key_at(lat, lon, z) for z in range(8, 19)]
    return mbtiles(
        path, {(z, (x + i) % 2**z, y + j): tile for z, x, y in middles for i in range(-4, 5) for j in range(-4, 5)}
    )


def test_a_cut_has_the_site_at_every_zoom_and_gives_up_the_finest_to_stay_small(tmp_path, monkeypatch):
    path = pyramid(tmp_path / "a", picture_tile("red") + bytes(10_000))
    roomy = cut_basemap(path, SITE)
    assert roomy["style"]["sources"]["base"]["maxzoom"] == 18
    monkeypatch.setattr(cutting, "MOST_BYTES", 100_000)
    tight = cut_basemap(path, SITE)
    source = tight["style"]["sources"]["base"]
    assert source["minzoom"] < source["maxzoom"] < 18
    assert 60_000 < sum(len(base64.b64decode(tile)) for tile in tight["tiles"].values()) <= 100_000
    for z in range(source["minzoom"], source["maxzoom"] + 1):
        corners = [key_at(lat, lon, z) for lat in SITE[1::2] for lon in SITE[::2]]
        assert {"/".join(map(str, key)) for key in corners} <= set(tight["tiles"])


def test_a_cut_spans_the_date_line(tmp_path):
    tiles = cut_basemap(pyramid(tmp_path / "a", lake_tile(), 0, 179.9999), (179.999, 0, 180.001, 0.001))["tiles"]
    assert {"16/0/32767", "16/65535/32767"} <= set(tiles)
    assert gzip.decompress(base64.b64decode(tiles["16/0/32767"])) == lake_tile()


def test_a_cut_of_another_place_or_of_a_damaged_file_is_only_a_problem(tmp_path):
    broken = {KEY: gzip.compress(lake_tile())[:-9], key_at(0, 0, 15): lake_tile()}
    for path in (pyramid(tmp_path / "far", lake_tile(), 0, 0), mbtiles(tmp_path / "broken", broken)):
        cut = cut_basemap(path, SITE)
        assert path.name in cut["problem"] and str(tmp_path) not in cut["problem"] and "tiles" not in cut
