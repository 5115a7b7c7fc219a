import io
import json
import random

import numpy as np
import pytest
import shapely
import xlwt
from pyproj import Transformer

from planner.errors import InputError
from planner.survey import read_survey
from planner.wording import option
from tests.planner.files.layers import spoiled, write_layer, zip_folder, zipped
from tests.planner.site.files import damaged
from tests.planner.survey.warned import warning

LAT, LON = [47.100213, 47.100641, 47.099877], [8.500317, 8.500958, 8.501422]
POINTS = shapely.points(LON, LAT)
FIELDS = {"name": ["Zoë", "b", "c"], "height_m": [12, np.nan, 1.5]}
ROWS = [["name", "lat", "lon", "height_m"], *zip(FIELDS["name"], LAT, LON, [12, "", 1.5], strict=True)]


def assert_the_users(survey):
    assert (survey.ids, survey.height_m.tolist(), survey.warnings) == (("Zoë", "b", "c"), [12, 1.5, 1.5], ())
    assert [*survey.lat, *survey.lon] == pytest.approx(LAT + LON, abs=1e-7)


def xls(rows):
    book, data = xlwt.Workbook(), io.BytesIO()
    book.add_sheet("Notes").write(0, 0, "Read me")
    sheet = book.add_sheet("Users")
    for row, column in np.ndindex(len(rows), len(rows[0])):
        sheet.write(row, column, rows[row][column])
    book.save(data)
    return data.getvalue()


def ods(rows, times=1):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    rest = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    start = '<table:table-row table:number-rows-repeated="{}">'
    body = "".join(start.format(times) + "".join(map(cell, row)) + rest for row in rows) + start.format(1048000) + rest
    content = f'<office:document-content><table:table table:name="A">{body}</table:table></office:document-content>'
    parts = {"mimetype": "application/vnd.oasis.opendocument.spreadsheet", "META-INF/manifest.xml": "<manifest/>"}
    return zipped(**parts, **{"content.xml": content})


def esri(reference, code):
    x, y = Transformer.from_crs(4326, code, always_xy=True).transform(LON, LAT)
    features = [
        {"attributes": {"name": row[0], "height_m": row[3] or None}, "geometry": {"x": x[n], "y": y[n]}}
        for n, row in enumerate(ROWS[1:])
    ]
    return {"geometryType": "esriGeometryPoint", "spatialReference": reference, "features": features}


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:25832"])
@pytest.mark.parametrize("name", ["users.shp", "users.gpkg"])
def test_shapefiles_and_geopackages_plain_or_zipped(tmp_path, name, crs):
    (folder := tmp_path / "survey").mkdir()
    assert_the_users(read_survey(write_layer(folder / name, POINTS, crs, **FIELDS)))
    assert_the_users(read_survey(zip_folder(folder)))


def test_a_shapefile_needs_its_parts(tmp_path):
    path = write_layer(tmp_path / "a.shp", POINTS, "EPSG:25832", **FIELDS)
    path.with_suffix(".prj").unlink()
    with pytest.raises(InputError, match=option("crs", "EPSG:CODE")):
        read_survey(path)
    assert_the_users(read_survey(path, crs="EPSG:25832"))
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(InputError, match="cut short"):
        read_survey(path)
    path.with_suffix(".dbf").unlink()
    with pytest.raises(InputError, match=r"lacks its \.dbf"):
        read_survey(path)


def test_one_of_several_layers_is_chosen(tmp_path, read):
    path = write_layer(tmp_path / "a.gpkg", shapely.buffer(POINTS, 1e-4), layer="huts", n=[1, 2, 3])
    assert_the_users(read_survey(write_layer(path, POINTS, layer="users", **FIELDS)))
    write_layer(path, POINTS[:1], layer="wells", n=[1])
    with pytest.raises(InputError, match="huts, users, wells"):
        read_survey(path)
    with pytest.raises(InputError, match=f"{option('layer')}$"):
        read_survey(path, layer="tents")
    assert_the_users(read_survey(path, layer="USERS"))
    assert read(zipped(**{"a.csv": "lat,lon\n1.2345,2\n", "b.csv": "lat,lon\n3.4567,4\n"}), layer="b").lon == [4]


def test_old_and_open_workbooks(read, refusal):
    for data in (xls(ROWS), ods(ROWS)):
        assert_the_users(read(data))
    assert "not clear" in refusal(xls(ROWS), layer="Notes")
    assert "Notes, Users" in refusal(xls(ROWS), layer="Other")
    assert "1,000,000 rows" in refusal(ods(ROWS, times=10**9))


@pytest.mark.parametrize(
    ("reference", "code"), [({"wkid": 4326}, 4326), ({"wkid": 102100}, 3857), ({"wkid": "25832"}, 25832)]
)
def test_esri_json(read, refusal, reference, code):
    assert_the_users(read(json.dumps(esri(reference, code))))
    assert "exceededTransferLimit" in refusal(json.dumps(esri(reference, code) | {"exceededTransferLimit": True}))


@pytest.mark.parametrize("header", ["name,Latitude,Longitude,Height above ground (m)", "name,North?,East?,AGL"])
def test_hxl_tags_leave_the_header_in_force(read, header):
    data = "".join(",".join(map(str, row)) + "\n" for row in ROWS[1:])
    assert_the_users(read(f"{header}\n#loc+name,#geo +lat,#geo+lon,\n{data}"))
    assert_the_users(read(f"{header},note\n#loc+name,#geo+lat,#geo+lon,,free text\n{data}"))
    assert read(f"#loc+name,#geo+lat,#geo+lon,#x\n{data}").lat.tolist() == LAT


def test_areas_among_wkt_points_are_counted(read):
    area = '"POLYGON ((8.5 47.1, 8.6 47.1, 8.6 47.2, 8.5 47.1))",Area\n'
    survey = read("WKT,name\n" + area * 9 + "".join(f"POINT ({x} {y}),{y}\n" for x, y in zip(LON, LAT, strict=True)))
    assert survey.lat.tolist() == LAT
    assert "9 rows" in warning(survey, "shapes-unread").text


@pytest.mark.parametrize("names", [["北京", "帐篷", "医院"], ["张三", "李四", "王五"], ["一号", "二号", "三号"]])
def test_gbk_is_read_right_and_flagged(tmp_path, read, names):
    text = "name,lat,lon\n" + "".join(f"{n},{y},{x}\n" for n, y, x in zip(names, LAT, LON, strict=True))
    path = write_layer(tmp_path / "a.shp", POINTS, encoding="gbk", name=names)
    path.with_suffix(".cpg").unlink()
    for survey in (read(text.encode("gbk")), read_survey(path)):
        assert list(survey.ids) == names
        assert "gb18030" in warning(survey, "encoding-guessed").text


def test_any_chinese_names_in_gbk_are_read_right_or_flagged(read):
    rng = random.Random(3)
    for _ in range(150):
        codes = [
            [(rng.randint(0xB0, 0xD6), rng.randint(0xA1, 0xFE)) for _ in range(rng.randint(1, 3))]
            for _ in LAT[: rng.randint(1, 3)]
        ]
        names = [b"".join(map(bytes, name)) for name in codes]
        survey = read(
            b"id,lat,lon\n" + b"".join(b"%s%d,47.100%d1,8.5001\n" % (name, n, n) for n, name in enumerate(names))
        )
        if all(name.decode(errors="ignore").encode() == name for name in names):
            continue  # these few bytes are sound UTF-8 too
        right = survey.ids == tuple(f"{name.decode('gbk')}{n}" for n, name in enumerate(names))
        assert right or warning(survey, "encoding-guessed")


def test_no_damage_ends_in_a_traceback(tmp_path):
    rng, refused = random.Random(4), 0
    shapefile = write_layer(tmp_path / "a.shp", POINTS, "EPSG:25832", **FIELDS)
    package = write_layer(tmp_path / "b.gpkg", POINTS, **FIELDS)
    (tmp_path / "c.xls").write_bytes(xls(ROWS))
    (tmp_path / "d.ods").write_bytes(ods(ROWS))
    for part in sorted(tmp_path.iterdir()):
        whole = part.read_bytes()
        for _ in range(25):
            part.write_bytes(spoiled(whole, rng))
            try:
                assert np.isfinite(read_survey(shapefile if part.stem == "a" else part).lat).all()
            except InputError:
                refused += 1
        part.write_bytes(whole)
    for _ in range(150):
        package.write_text(json.dumps(damaged(esri({"wkid": 3857}, 3857), rng)))
        try:
            assert np.isfinite(read_survey(package).lat).all()
        except InputError:
            refused += 1
    assert 100 < refused < 340
