import socket
import zipfile

import numpy as np
import pytest
from rasterio.transform import Affine

from planner.errors import InputError
from planner.geodesy import LocalFrame
from planner.site.readers.rasters import raster
from tests.planner.site.files import FRAME, SPOTS, home, place, write_cells, write_raster

POINTS = np.random.default_rng(0).uniform(-120, 120, (200, 2))


def slope(x, y):
    return 500 + 0.3 * x - 0.2 * y


@pytest.mark.parametrize(
    ("frame", "layout"),
    [
        (FRAME, {}),
        (FRAME, {"step": (5, 4)}),
        (FRAME, {"turn_deg": 25}),
        (FRAME, {"crs": "EPSG:3857"}),
        (FRAME, {"crs": "EPSG:31468"}),
        (FRAME, {"crs": "EPSG:4326", "step": (1e-4, -1e-4)}),
        (LocalFrame(-16.8, 179.9999), {"crs": "EPSG:4326", "step": (1e-4, -1e-4)}),
        (LocalFrame(-16.8, -179.9999), {"crs": "EPSG:32760"}),
        (LocalFrame(-89.9995, 40), {"crs": "EPSG:3031"}),
    ],
)
def test_the_ground_is_found_in_any_layout(tmp_path, frame, layout):
    placed = place(frame=frame, terrain=write_raster(tmp_path / "dem.tif", slope, frame=frame, **layout))
    points = placed.site.frame.to_map(*frame.from_map(POINTS))
    assert placed.site.ground_alt_m(points) == pytest.approx(slope(*POINTS.T), abs=0.003)
    assert placed.users.alt_m == pytest.approx(slope(*np.transpose(SPOTS)) + 1.5, abs=0.003)
    assert placed.home.alt_m == pytest.approx(500, abs=0.003)
    rough = layout.get("crs") == "EPSG:31468"
    assert [warning.code for warning in placed.warnings] == (["rough-datum-shift"] if rough else [])


def test_a_wide_window_is_placed_to_millimetres(tmp_path):
    path = write_raster(
        tmp_path / "dem.tif", lambda x, y: 4000 + 0.2 * x, crs="EPSG:4326", step=(1e-3, -1e-3), size=300
    )
    ground_m = place(terrain=path, reach_m=9000).site.ground_alt_m(POINTS * 70)
    assert ground_m == pytest.approx(4000 + 14 * POINTS[:, 0], abs=0.002)


def test_a_raster_of_the_whole_world_is_joined_at_its_seam(tmp_path):
    cells = np.zeros((180, 360))
    cells[:, 0], cells[:, -1] = 300, 100
    path = write_cells(tmp_path / "world.tif", cells, "EPSG:4326", Affine(1, 0, -180, 0, -1, 90))
    assert place(frame=LocalFrame(-16.8, 180), terrain=path).users.alt_m == pytest.approx(201.5, abs=0.1)


def test_only_the_window_is_kept(tmp_path):
    assert place(terrain=write_raster(tmp_path / "dem.tif", slope, size=400)).site.terrain.alt_m.size < 70 * 70


@pytest.mark.parametrize(
    ("stored", "options"),
    [
        (500 / 0.3048, {"units": "ft"}),
        (500 * 3937 / 1200, {"crs": "EPSG:2263+6360"}),
        (4000, {"dtype": "int16", "scales": 0.1, "offsets": 100}),
    ],
)
def test_heights_come_in_metres(tmp_path, stored, options):
    frame = LocalFrame(40.7, -74)
    path = write_raster(tmp_path / "dem.tif", lambda x, y: stored, frame=frame, **{"crs": "EPSG:32618"} | options)
    assert place(frame=frame, terrain=path).home.alt_m == pytest.approx(500, abs=1e-4)


def test_a_grid_in_feet_with_no_unit_of_height_is_asked_about(tmp_path):
    frame = LocalFrame(40.7, -74)
    path = write_raster(tmp_path / "dem.tif", slope, frame=frame, crs="EPSG:2263")
    with pytest.raises(InputError, match="terrain_unit='ft' or terrain_unit='m'"):
        place(frame=frame, terrain=path)
    assert place(frame=frame, terrain=path, terrain_unit="ft").home.alt_m == pytest.approx(152.4, abs=0.01)


@pytest.mark.parametrize(("mark", "nodata"), [(0, 0), (np.nan, None), (-9999, None), (-3.4e38, -3.4e38), (32767, None)])
def test_whoever_stands_on_a_void_is_named(tmp_path, mark, nodata):
    path = write_raster(
        tmp_path / "d.tif", lambda x, y: np.where(np.hypot(x - 40, y - 30) < 9, mark, 50), nodata=nodata
    )
    with pytest.raises(InputError, match=r"void.*1 user \(u2\)"):
        place(terrain=path)
    placed = place([(0, 0)], terrain=path)
    assert np.isnan(placed.site.ground_alt_m([40, 30]))
    assert placed.warnings[0].code == "terrain-voids"


def test_whoever_is_off_the_raster_is_named(tmp_path):
    path = write_raster(tmp_path / "dem.tif", slope)
    with pytest.raises(InputError, match=r"1 user \(u2\), homes=\[\(48\.10"):
        place([(0, 0), (500, 0)], terrain=path, homes=[home(0, 0), home(0, 600)])
    with pytest.raises(InputError, match="covers none of the users"):
        place(frame=LocalFrame(-33, -168), terrain=path)


def test_the_default_home_avoids_a_void(tmp_path):
    path = write_raster(tmp_path / "dem.tif", lambda x, y: np.where(np.hypot(x, y) < 9, np.nan, 50))
    assert place(terrain=path).home.alt_m == 50


@pytest.mark.parametrize(("side", "name"), [(1201, "S34W071.hgt"), (3601, "s34w071.HGT"), (1201, "S34W071.hgt.zip")])
def test_srtm_samples_lie_on_whole_arc_seconds(tmp_path, side, name):
    cells = np.full((side, side), 100, ">i2")
    cells[(side - 1) // 4, (side - 1) // 2] = 900
    if name.endswith(".zip"):
        with zipfile.ZipFile(tmp_path / name, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("S34W071.hgt", cells.tobytes())
    else:
        cells.tofile(tmp_path / name)
    placed = place([(0, 0)], frame=LocalFrame(-33.25, -70.5), terrain=tmp_path / name)
    assert placed.home.alt_m == pytest.approx(900, abs=0.05)


def test_files_that_are_not_terrain_are_refused(tmp_path):
    whole = write_raster(tmp_path / "dem.tif", slope).read_bytes()
    for name, data, message in [
        ("cut.tif", whole[: len(whole) // 3], "not a whole GeoTIFF"),
        ("empty.tif", b"", "is empty"),
        ("hill.hgt", bytes(2 * 1201**2), "under its own name"),
        ("N48E011.hgt", bytes(1000), "not a whole SRTM"),
    ]:
        (tmp_path / name).write_bytes(data)
        with pytest.raises(InputError, match=message):
            place(terrain=tmp_path / name)
    with pytest.raises(InputError, match="does not exist"):
        place(terrain=tmp_path / "none.tif")
    with pytest.raises(InputError, match="does not say where it lies"):
        place(terrain=write_cells(tmp_path / "lost.tif", np.ones((9, 9)), None, Affine(5, 0, 0, 0, -5, 0)))


def test_too_many_cells_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "MAX_CELLS", 2000)
    with pytest.raises(InputError, match="the limit is 2,000"):
        place(terrain=write_raster(tmp_path / "dem.tif", slope))


def test_no_file_leads_gdal_to_a_server(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        source = f"<SourceFilename>/vsicurl/http://127.0.0.1:{server.getsockname()[1]}/a.tif</SourceFilename>"
        virtual = (
            '<VRTDataset rasterXSize="160" rasterYSize="160"><SRS>EPSG:4326</SRS>'
            '<GeoTransform>11,0.01,0,49,0,-0.01</GeoTransform><Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI>'
            f'</Metadata><VRTRasterBand band="1"><SimpleSource>{source}</SimpleSource></VRTRasterBand></VRTDataset>'
        )
        for name in ("virtual.tif", "dem.tif.msk", "dem.tif.ovr"):
            (tmp_path / name).write_text(virtual)
        with pytest.raises(InputError, match="is a VRT"):
            place(terrain=tmp_path / "virtual.tif")
        assert place(terrain=write_raster(tmp_path / "dem.tif", slope)).home.alt_m == pytest.approx(500, abs=0.01)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_sidecar_that_would_change_the_heights_is_warned_of(tmp_path):
    path = write_raster(tmp_path / "dem.tif", slope)
    (tmp_path / "dem.tif.aux.xml").write_text(
        "<PAMDataset><PAMRasterBand><Scale>2</Scale></PAMRasterBand></PAMDataset>"
    )
    assert place(terrain=path).warnings[0].code == "sidecar-not-read"


@pytest.mark.parametrize("mark", [-1, -99])
def test_a_patch_of_an_undeclared_mark_is_a_void(tmp_path, mark):
    path = write_raster(tmp_path / "dem.tif", lambda x, y: np.where(np.hypot(x, y - 80) < 15, mark, 430))
    ground_m = place(terrain=path).site.ground_alt_m([[0, 80], [0, 0]])
    assert np.isnan(ground_m[0]) and ground_m[1] == 430


def test_a_tile_in_another_unit_is_a_stop_even_if_it_only_touches(tmp_path):
    def tile(name, west, alt_m):
        corner = Affine(2e-4, 0, west, 0, -2e-4, 48.104)
        return write_cells(tmp_path / name, np.full((40, 20), alt_m), "EPSG:4326", corner)

    assert place(terrain=[tile("w.tif", 11.596, 430), tile("e.tif", 11.6, 440)]).site.has_terrain
    with pytest.raises(InputError, match="where they meet"):
        place(terrain=[tile("w.tif", 11.596, 430), tile("e.tif", 11.6, 430 / 0.3048)])


def test_a_file_of_depths_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds depths"):
        place(terrain=write_raster(tmp_path / "sea.tif", lambda x, y: 20, crs="EPSG:32632+5715"))
