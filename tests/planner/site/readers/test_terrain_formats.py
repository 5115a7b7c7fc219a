import gzip
import random
import socket

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from pyproj import CRS
from rasterio.transform import Affine
from rasterio.windows import Window

from planner.errors import InputError
from tests.planner.files.layers import spoiled, zip_folder
from tests.planner.site.files import place, write_cells, write_raster

POINTS = np.random.default_rng(0).uniform(-120, 120, (300, 2))
GRID = "ncols 3\nnrows 2\nxllcorner 11.594\nyllcorner 48.096\ncellsize 0.004\n430 430 430\n430 430 430.0\n"
ESRI_WGS84 = CRS("EPSG:4326").to_wkt("WKT1_ESRI")


def slope(x, y):
    return 500 + 0.3 * x - 0.2 * y


def cut(path, name, left, top, width, height):
    with rasterio.open(path) as file:
        cells = file.read(1, window=Window(left, top, width, height))
        return write_cells(path.with_name(name), cells, file.crs, file.transform @ Affine.translation(left, top))


def converted(source, path, driver):
    path.parent.mkdir(exist_ok=True)
    with rasterio.Env(GDAL_PAM_ENABLED="NO"):
        rasterio.shutil.copy(source, path, driver=driver)
    return path


@pytest.mark.parametrize(("name", "driver"), [("a.asc", "AAIGrid"), ("a.img", "HFA"), ("a.tif", "GTiff")])
def test_formats_plain_zipped_and_gzipped(tmp_path, name, driver):
    path = converted(write_raster(tmp_path / "dem.tif", slope, size=70), tmp_path / "tile" / name, driver)
    packed, gzipped = zip_folder(path.parent), path.with_name(f"{name}.gz")
    gzipped.write_bytes(gzip.compress(path.read_bytes()))
    for terrain in (path, packed, gzipped):
        assert place(terrain=terrain).site.ground_alt_m(POINTS) == pytest.approx(slope(*POINTS.T), abs=0.003)


def test_dted_and_gzipped_srtm(tmp_path):
    corner = Affine.translation(11, 49) @ Affine.scale(1 / 120, -1 / 120) @ Affine.translation(-0.5, -0.5)
    source = write_cells(tmp_path / "a.tif", np.full((121, 121), 430), "EPSG:4326", corner, dtype="int16")
    (tmp_path / "N48E011.hgt.gz").write_bytes(gzip.compress(np.full((1201, 1201), 430, ">i2").tobytes()))
    for terrain in (converted(source, tmp_path / "n48.dt0", "DTED"), tmp_path / "N48E011.hgt.gz"):
        assert place(terrain=terrain).home.alt_m == 430


def test_a_grid_with_no_crs(tmp_path):
    (tmp_path / "a.asc").write_text(GRID, encoding="utf-16")
    assert place(terrain=tmp_path / "a.asc").home.alt_m == 430
    path = converted(write_raster(tmp_path / "dem.tif", slope, size=70), tmp_path / "b.asc", "AAIGrid")
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match="site_crs"):
        place(terrain=path)
    assert place(terrain=path, site_crs="EPSG:32632").home.alt_m == pytest.approx(500, abs=0.01)


@pytest.mark.parametrize(
    ("cell", "message"), [("x", "line 7"), ("4-30", "line 7"), ("", "5 cells"), ("4 30", "7 cells")]
)
def test_a_damaged_cell_is_never_a_height(tmp_path, cell, message):
    (tmp_path / "a.asc").write_text(GRID.replace("430.0", cell))
    with pytest.raises(InputError, match=message):
        place(terrain=tmp_path / "a.asc")


@pytest.mark.parametrize("overlap", [0, 1, 7])
def test_tiles_join_into_the_raster_that_they_were_cut_from(tmp_path, overlap):
    rng = np.random.default_rng(overlap)
    whole = write_raster(tmp_path / "dem.tif", lambda x, y: rng.uniform(500, 520, x.shape))
    (left, top), tiles = rng.integers(70, 90, 2).tolist(), []
    for x, width in ((0, left + overlap), (left, 160 - left)):
        for y, height in ((0, top + overlap), (top, 160 - top)):
            tiles.append(cut(whole, f"{x}-{y}.tif", x, y, width, height))
    placed = place(terrain=[*rng.permutation(tiles), cut(whole, "far.tif", 0, 0, 5, 5)])
    assert placed.site.ground_alt_m(POINTS) == pytest.approx(place(terrain=whole).site.ground_alt_m(POINTS), abs=1e-3)
    assert not placed.warnings


def test_tiles_on_different_grids_join_and_keep_their_masts(tmp_path):
    west = cut(write_raster(tmp_path / "a.tif", slope), "west.tif", 0, 0, 84, 160)
    degrees = {"crs": "EPSG:4326", "step": (1e-4, -1e-4), "size": 81}
    east = cut(write_raster(tmp_path / "b.tif", slope, **degrees), "east.tif", 40, 0, 41, 81)
    assert place(terrain=[east, west]).site.ground_alt_m(POINTS) == pytest.approx(slope(*POINTS.T), abs=1.3)
    mast = write_raster(tmp_path / "c.tif", lambda x, y: slope(x, y) + 80 * (np.hypot(x, y) < 1), **degrees)
    placed = place(terrain=[west, mast])
    assert placed.site.highest_ground_alt_m == pytest.approx(580, abs=0.01)
    assert placed.warnings[0].code == "tiles-differ"
    with pytest.raises(InputError, match="units and datums"):
        place(terrain=[west, write_raster(tmp_path / "feet.tif", lambda x, y: slope(x, y) / 0.3048)])


def test_the_unit_and_the_datum_may_be_given_but_not_against_the_file(tmp_path):
    path = write_raster(tmp_path / "dem.tif", lambda x, y: 1000)
    assert place(terrain=path, terrain_unit="ft").home.alt_m == pytest.approx(304.8)
    placed = place(height_m=1001.5, datum="ellipsoid", terrain=path, terrain_datum="ellipsoid", geoid_height_m=-12)
    assert (placed.home.alt_m, placed.users.alt_m[0]) == (1012, 1013.5)
    stated = write_raster(tmp_path / "b.tif", lambda x, y: 1000, crs="EPSG:4979", step=(1e-4, -1e-4))
    for options, message in [
        ({"terrain": stated, "terrain_unit": "ft"}, "leave out terrain_unit"),
        ({"terrain": stated, "terrain_datum": "sea"}, "leave out terrain_datum"),
        ({"terrain": [path, stated]}, "one datum"),
        ({"terrain": path, "terrain_unit": "yards"}, "choose one of m"),
        ({"terrain_unit": "ft"}, "give that file with terrain"),
    ]:
        with pytest.raises(InputError, match=message):
            place(**options)


@pytest.mark.parametrize(("ground_m", "wild_m", "radius_m"), [(40, 0, 9), (430, 0, 40), (430, 43, 1)])
def test_a_wild_cell_is_a_void_and_not_a_pit(tmp_path, ground_m, wild_m, radius_m):
    path = write_raster(
        tmp_path / "a.tif", lambda x, y: np.where(np.hypot(x, y) < radius_m, wild_m, ground_m), size=161
    )
    placed = place(terrain=path)
    assert np.nanmin(placed.site.terrain.alt_m) == ground_m and placed.warnings[0].code == "terrain-pits"


def test_the_sea_under_a_cliff_is_no_void(tmp_path):
    placed = place(terrain=write_raster(tmp_path / "a.tif", lambda x, y: np.where(x < -20, 0, 90)))
    assert placed.users.alt_m.tolist() == [1.5, 91.5, 1.5, 91.5] and not placed.warnings


def test_an_img_that_keeps_its_cells_elsewhere_is_refused(tmp_path):
    rasterio.shutil.copy(write_raster(tmp_path / "a.tif", slope), tmp_path / "a.img", driver="HFA", USE_SPILL="YES")
    with pytest.raises(InputError, match="in another file"):
        place(terrain=tmp_path / "a.img")


def test_the_overviews_that_a_raster_names_are_not_fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"/vsicurl/http://127.0.0.1:{server.getsockname()[1]}/a.rrd"
        tiff = write_raster(tmp_path / "a.tif", slope)
        stem = "x" * (len(url) + 5)
        imagine = converted(tiff, tmp_path / f"{stem}.img", "HFA")
        with rasterio.Env(HFA_USE_RRD="YES"), rasterio.open(imagine, "r+") as file:
            file.build_overviews([2])
        linked = imagine.read_bytes().replace(f"{stem}.rrd".encode(), f"../../..{url}".ljust(len(stem) + 4).encode())
        assert url.encode() in linked
        imagine.write_bytes(linked)
        with rasterio.open(tiff, "r+") as file:
            file.update_tags(ns="OVERVIEWS", OVERVIEW_FILE=url)
        assert place(terrain=[tiff, imagine]).home.alt_m == pytest.approx(500, abs=0.01)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_no_damage_ends_in_a_traceback(tmp_path):
    rng, refused = random.Random(8), 0
    source = write_raster(tmp_path / "dem.tif", slope, size=20, step=(20, -20))
    for whole in (GRID.encode(), converted(source, tmp_path / "a.img", "HFA").read_bytes()):
        for _ in range(60):
            (tmp_path / "terrain").write_bytes(spoiled(whole, rng))
            try:
                assert np.isfinite(place(terrain=tmp_path / "terrain").users.alt_m).all()
            except InputError:
                refused += 1
    assert 30 < refused < 115


@pytest.mark.parametrize(
    ("suffix", "text"),
    [
        (".prj", "Projection GEOGRAPHIC\nDatum WGS84\nUnits DD\nZunits FEET\nParameters\n"),
        (".prj", f'{ESRI_WGS84},VERTCS["NAVD_1988",VDATUM["NAVD_1988"],UNIT["Foot_US",0.3048006096]]'),
        (".asc.aux.xml", "<PAMDataset><PAMRasterBand><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>"),
        (".asc.aux.xml", '<PAMDataset><Metadata><MDI key="Z_UNITS">Feet</MDI></Metadata></PAMDataset>'),
    ],
)  # fmt: skip
def test_a_unit_that_is_stated_beside_a_grid_is_used(tmp_path, suffix, text):
    (tmp_path / "a.asc").write_text(GRID)
    (tmp_path / f"a{suffix}").write_text(text)
    assert place(terrain=tmp_path / "a.asc").home.alt_m == pytest.approx(430 * 0.3048, abs=0.01)
    with pytest.raises(InputError, match="leave out terrain_unit"):
        place(terrain=tmp_path / "a.asc", terrain_unit="m")


def test_a_unit_in_the_metadata_or_the_name_of_a_band_is_used(tmp_path):
    named = write_raster(tmp_path / "a.tif", lambda x, y: 1000, descriptions="Elevation (feet)")
    with rasterio.open(tagged := write_raster(tmp_path / "b.tif", lambda x, y: 1000), "r+") as file:
        file.update_tags(1, ELEVATION_UNITS="feet")
    assert [place(terrain=path).home.alt_m for path in (named, tagged)] == pytest.approx([304.8] * 2, abs=0.01)


def test_units_that_contradict_each_other_are_asked_about(tmp_path):
    path = write_raster(tmp_path / "a.tif", lambda x, y: 1000, crs="EPSG:25832+7837", units="ft")
    with pytest.raises(InputError, match="which is right with terrain_unit"):
        place(terrain=path)
    assert place(terrain=path, terrain_unit="ft").home.alt_m == pytest.approx(304.8, abs=0.01)


@pytest.mark.parametrize(
    ("declared", "cell"), [("null", "null"), ("NA", "NA"), ("*", "*"), ("nan", "NaN"), ("-9999", "null"), ("", "nan")]
)
def test_any_mark_for_no_data_is_a_void(tmp_path, declared, cell):
    head = "ncols 9\nnrows 9\nxllcorner 11.5955\nyllcorner 48.0955\ncellsize 0.001\n"
    head += f"NODATA_value {declared}\n" if declared else ""
    (tmp_path / "a.asc").write_text(head + " ".join([cell] + ["430"] * 41 + [cell] + ["430"] * 38))
    placed = place(terrain=tmp_path / "a.asc")
    assert np.isnan(placed.site.ground_alt_m(np.array([149.0, 0]))) and placed.home.alt_m == 430
