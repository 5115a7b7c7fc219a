import gzip
import json
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import shapely

from planner.errors import InputError
from planner.files import text
from planner.files.documents import open_documents
from planner.files.projections import declared_crs
from planner.files.signatures import Format, format_of
from planner.files.vector import features, gdal
from planner.survey import read_survey
from tests.planner.files.layers import write_layer, zipped

POINTS = shapely.points([(8.5003, 47.1002), (8.5009, 47.1006), (8.5014, 47.0998)])
PLACEMARK = "<Placemark><Point><coordinates>8.5,47.1</coordinates></Point></Placemark>"
FEATURE = json.dumps({"type": "Feature", "geometry": {"type": "Point", "coordinates": [8.5, 47.1]}})


def test_a_kmz_is_its_main_document_unpacked_within_the_limit(tmp_path):
    path = tmp_path / "a.kmz"
    path.write_bytes(zipped(**{"files/other.kml": "<other/>", "doc.kml": "<kml>" + " " * 5000 + "<a/></kml>"}))
    (document,) = open_documents(path, [".kml"], max_bytes=9000)
    assert document.xml.tag == "kml"
    with pytest.raises(InputError, match="unpacks to more"):
        _ = open_documents(path, [".kml"], max_bytes=2000)[0].data
    path.write_bytes(gzip.compress(bytes(5000)))
    with pytest.raises(InputError, match="unpacks to more"):
        open_documents(path, [], max_bytes=2000)


def test_no_data_in_a_zip_is_passed_over_in_silence(tmp_path):
    (tmp_path / "a.zip").write_bytes(zipped(**{"a.json": FEATURE, "more.kmz": "", "README.txt": ""}))
    with pytest.raises(InputError, match=r"more\.kmz, which would go unread"):
        read_survey(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("name", "head", "said"),
    [
        ("a", b"\0\0\0\x0d\x0a\x09OSMHeader", "PBF.*osmium"),
        ("a", b"PAR1\x15\x04", "Parquet.*ogr2ogr"),
        ("a", b"fgb\x03fgb", "FlatGeobuf"),
        ("a", b'{"type": "Topology"}', "TopoJSON"),
        ("a", b'<?xml version="1.0"?><core:CityModel>', "GML"),
        ("a", b"  0\r\nSECTION", "CAD"),
        ("a", b"\x89HDF\r\n", "NetCDF.*gdal_translate"),
        ("a", b"7z\xbc\xaf", "unpack"),
        ("a.dbf", b"\x03", "name the .shp"),
        ("w001001.adf", b"GRID", "Esri binary grid"),
    ],
)
def test_a_format_that_is_not_read_is_named_with_its_cure(name, head, said):
    with pytest.raises(InputError, match=said):
        format_of(head, Path(name))


@pytest.mark.parametrize("first", ["PAR1", "LASF", "AC1015", "UHL1", "DSAA", "<a>", "ncols"])
def test_an_id_is_not_taken_for_a_formats_mark(first):
    assert format_of(f"{first},47.1,8.5\n".encode() * 30, Path("a.csv")) == Format.TEXT


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (text, "MAX_JSON_OBJECTS", "[{},{},{} never parsed"),
        (text, "MAX_JSON_VALUES", "[[1,1,1 never parsed"),
        (text, "MAX_XML_RECORDS", f"<kml>{PLACEMARK * 3} never parsed"),
        (text, "MAX_XML_ELEMENTS", "<kml><a/><a/> never parsed"),
        (features, "MAX_FEATURES", f"[{FEATURE},{FEATURE},{FEATURE} never parsed"),
        (features, "MAX_FEATURES", f"{FEATURE}\n{FEATURE}\nnever parsed"),
    ],
    ids=range(6),
)
def test_limits_refuse_before_parsing(tmp_path, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 2)
    (tmp_path / "a.zip").write_bytes(zipped(**{"a.json": content}))
    with pytest.raises(InputError, match="more than the limit"):
        read_survey(tmp_path / "a.zip")


@pytest.mark.parametrize(("module", "limit"), [(features, "MAX_FEATURES"), (gdal, "MAX_VALUES"), (gdal, "MAX_CORNERS")])
def test_limits_hold_through_gdal(tmp_path, monkeypatch, module, limit):
    path = write_layer(tmp_path / "a.gpkg", POINTS, name=list("abc"))
    monkeypatch.setattr(module, limit, 3)
    assert len(read_survey(path)) == 3
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="more than the limit"):
        read_survey(path)


def test_no_vector_file_leads_to_a_server_or_another_file(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    other = write_layer(tmp_path / "other.gpkg", POINTS, name=list("abc"))
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/a.json"
        for source in (f"/vsicurl/{url}", other):
            virtual = f'<OGRVRTDataSource><OGRVRTLayer name="other"><SrcDataSource>{source}</SrcDataSource>'
            virtual += "</OGRVRTLayer></OGRVRTDataSource>"
            pipeline = json.dumps({"type": "gdal_streamed_alg", "command_line": f"gdal vector pipeline read {source}"})
            linked = f'{{"features": [{FEATURE}], "crs": {{"type": "link", "properties": {{"href": "{url}"}}}}}}'
            network_link = f"<kml><NetworkLink><Link><href>{source}</href></Link></NetworkLink></kml>"
            heads = [b"", (b"\0\0\x27\x0a").ljust(100, b" "), other.read_bytes()[:100]]
            for content in (
                *(head + virtual.encode() for head in heads),
                *map(str.encode, (pipeline, linked, network_link)),
            ):
                for name in ("a.shp", "a.gpkg", "a.gdalg.json"):
                    (tmp_path / name).write_bytes(content)
                    with pytest.raises(InputError):
                        read_survey(tmp_path / name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_crs_may_not_name_a_file(tmp_path):
    definition = f"+proj=longlat +ellps=bessel +nadgrids={tmp_path}/grid.gsb"
    wkt = f'GEOGCS["a",DATUM["b",SPHEROID["c",6377397,299],EXTENSION["PROJ4_GRIDS","{tmp_path}/grid.gsb"]],'
    for named in (definition, wkt + 'PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]'):
        with pytest.raises(InputError, match="not known"):
            declared_crs(named, Path("a.prj"))


def test_a_geopackages_view_is_not_run_nor_its_unsaved_changes_lost(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", POINTS, name=list("abc"))
    (tmp_path / "a.gpkg-wal").write_bytes(b"changes")
    with pytest.raises(InputError, match="not yet saved"):
        read_survey(path)
    (tmp_path / "a.gpkg-wal").unlink()
    with closing(sqlite3.connect(path)) as database:
        database.executescript("CREATE VIEW v AS SELECT * FROM a; UPDATE gpkg_geometry_columns SET table_name = 'v'")
    with pytest.raises(InputError, match="is a view"):
        read_survey(path)


def test_a_csv_loads_no_library_for_other_formats(tmp_path):
    (tmp_path / "a.csv").write_text("lat,lon\n47.1,8.5\n")
    code = (
        "import sys; from planner.survey import read_survey; from planner.site import survey_site;"
        "survey_site(read_survey(sys.argv[1]), reach_m=99);"
        "print({'pyogrio', 'rasterio', 'mgrs', 'python_calamine'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code, tmp_path / "a.csv"], capture_output=True).stdout.strip() == b"set()"
    )
