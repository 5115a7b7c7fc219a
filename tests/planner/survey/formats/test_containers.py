import gzip
import io
import json
from datetime import time, timedelta

import openpyxl
import pytest

from planner.survey import table
from tests.planner.files.layers import zipped
from tests.planner.survey.warned import codes, warning

CLEAN = "id,lat,lon,height_m\nPeña,40.4171,-3.7019,1.5\nb,40.4182,-3.7025,12\n"
USERS = [("Peña", 40.4171, -3.7019, 1.5), ("b", 40.4182, -3.7025, 12)]


def users(survey):
    return list(zip(survey.ids, survey.lat, survey.lon, survey.height_m, strict=True))


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


SAVED = {
    **{f"separator {s!r}": CLEAN.replace(",", s) for s in [";", "\t", "|", "   ", ", ", " ; "]},
    **{f"decimal comma, {s!r}": CLEAN.replace(",", s).replace(".", ",") for s in [";", "\t", " "]},
    **{encoding: CLEAN.encode(encoding) for encoding in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]},
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Users; latitude and longitude\nBase latitude,40.4,Base longitude,-3.7\n,,,\n" + CLEAN,
    "blank rows": "\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "comments": "# made by hand\n" + CLEAN + "# end, at last\n",
    "BaseCamp": f"metadata\nID,name\n\nwpt\n{CLEAN}\nAddress\nID,wptID\n",
    "row of dashes": CLEAN.replace("_m\n", "_m\n,-,-,-\n"),
    "repeated header": CLEAN.replace("\nb", "\nid,lat,lon,height_m\nb"),
    "units row": CLEAN.replace("height_m\n", "height\n,deg,deg,m\n"),
    "trailing separators": CLEAN.replace("1.5\n", "1.5,,\n"),
    "quoted line break": CLEAN.replace("_m\n", "_m,note\n").replace("1.5\n", '1.5,"by the gate,\nthen ""left"""\n'),
    "whole lines quoted": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "guarded cells": CLEAN.replace("40.4171", '="40.4171"').replace("-3.7025", "'−3.7025"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "zip": zipped(**{"users.csv": CLEAN}),
    "xlsx": workbook(Notes=[["Read me"]], Users=[["Title"], [], ["id", "lat", "lon", "height_m"], *USERS]),
    "records with a type": json.dumps(
        {"all": [{"type": "node", "id": i, "lat": y, "lon": x, "agl": h} for i, y, x, h in USERS]}
    ),
    "records": json.dumps([dict(zip(["id", "lat", "lon", "height_m"], user, strict=True)) for user in USERS]),
}


@pytest.mark.parametrize("kind", SAVED)
def test_every_way_of_saving_gives_the_same_users(read, kind):
    survey = read(SAVED[kind])
    assert users(survey) == USERS
    assert (survey.datum, survey.warnings) == ("ground", ())


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), (" ", "."), (" ", ","), ("\t", ",")])
def test_no_header(read, separator, mark):
    text = CLEAN.partition("\n")[2].replace(",", separator).replace(".", mark)
    assert users(read(text, near=(40.4, -3.7))) == USERS


def test_a_damaged_first_row_is_not_a_title(refusal):
    assert "line 1" in refusal("a,forty,144.96\nb,-37.8101,144.9601\nc,-37.8102,144.9602\n")


def test_a_stray_quotation_mark_loses_no_user(refusal):
    text = 'id,lat,lon,note\na,40.4171,-3.7019,"gate\nb,40.4182,-3.7025,x\nc,40.4183,-3.7026,y"\n'
    assert "quotation mark on line 2" in refusal(text)


def test_unquoted_separators_are_bad_rows(refusal):
    assert "line 3: has 5 cells" in refusal("id,lat,lon,height_m\na,40.41,-3.70,1\nb,40.41,-3.70,1,5\n")


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("名称,緯度,経度", "cp932"),
        ("名称,纬度,经度", "gbk"),
        ("이름,위도,경도", "cp949"),
        ("Имя,Широта,Долгота", "koi8-r"),
    ],
)
def test_the_header_settles_the_code_page(read, header, encoding):
    assert read(f"{header}\na,35.5,139.7\n".encode(encoding)).lon == [139.7]


def test_workbooks_name_other_sheets_rows_and_uncomputed_formulas(read, refusal):
    header = ["lat", "lon", "height_m"]
    survey = read(workbook(One=[header, [40.4, -3.7, "=1+1"]], Two=[header, [40.5, -3.7]]))
    assert '"Two"' in warning(survey, "sheets-unread").text
    assert codes(survey) == ["sheets-unread", "blank-formulas"]
    assert "row 4" in refusal(workbook(One=[header, [40.4, -3.7], [], ["x", -3.7]]))


def test_workbook_angles_that_excel_took_for_times(read):
    angles = [timedelta(hours=40, minutes=25, seconds=30), time(3, 45)]
    survey = read(workbook(One=[["lat", "lon"], angles]))
    assert (*survey.lat, *survey.lon) == pytest.approx((40.425, 3.75))


def test_a_far_cell_is_refused_before_the_sheet_is_loaded(refusal):
    sheet = '<worksheet><sheetData><row><c r="ZZ900000"><v>1</v></c></row></sheetData></worksheet>'
    assert "cells" in refusal(zipped(**{"xl/workbook.xml": "", "xl/worksheets/sheet1.xml": sheet}))


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def point(*coordinates):
    return {"type": "Point", "coordinates": coordinates}


def test_geojson_geometry_wins_over_properties(read):
    line = {"type": "LineString", "coordinates": [[0, 1], [1, 1]]}
    features = [
        feature(point(lon, lat, 0), name=name, height_m=height, lat=1, lon=2) for name, lat, lon, height in USERS
    ]
    survey = read(collection(*features, feature(line)))
    assert users(survey) == USERS
    assert "1 feature" in warning(survey, "shapes-unread").text


def test_geojson_heights_crs_and_missing_geometry(read, refusal):
    survey = read(
        collection(feature(point(500000, 0.5, 650)), crs={"properties": {"name": "urn:ogc:def:crs:EPSG::32630"}})
    )
    assert (survey.lon[0], survey.height_m[0], survey.datum_assumed) == (pytest.approx(-3), 650, True)
    assert "feature 2" in refusal(collection(feature(point(-3.7, 40.4)), feature(None)))
    assert len(read(json.dumps({"type": "MultiPoint", "coordinates": [[-3.7, 40.4], [-3.7, 40.5]]}))) == 2


@pytest.mark.parametrize(
    ("mode", "datum", "height_m"),
    [("absolute", "sea", 12), ("relativeToGround", "ground", 12), ("clampToGround", "ground", 1.5)],
)
def test_kml_and_kmz(read, mode, datum, height_m):
    kml = f"""<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><name>a</name>
        <ExtendedData><Data name="weight"><value>3</value></Data></ExtendedData>
        <Point><altitudeMode>{mode}</altitudeMode><coordinates> -3.7, 40.4,12
        </coordinates></Point></Placemark></Folder></kml>"""
    for survey in read(kml), read(zipped(**{"doc.kml": kml})):
        assert (users(survey), survey.datum, survey.weight) == ([("a", 40.4, -3.7, height_m)], datum, [3])


def test_gpx_waypoints_come_before_tracks(read):
    track = '<trk><trkseg><trkpt lat="40.5" lon="-3.8"/></trkseg></trk>'
    survey = read(f'<gpx><wpt lat="40.4" lon="-3.7"><ele>650</ele><name>a</name></wpt>{track}</gpx>')
    assert (users(survey), survey.datum) == ([("a", 40.4, -3.7, 650)], "sea")
    assert "1 track point" in warning(survey, "points-unread").text
    assert read(f"<gpx>{track}</gpx>").lat == [40.5]


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("", "empty"),
        ('"', "empty"),
        ("lat,lon\n", "no users"),
        (b"\xd0\xcf\x11\xe0\0", "damaged workbook"),
        (b"PK\x03\x04oops", "damaged"),
        (zipped(**{"xl/workbook.xml": "<"}), "damaged workbook"),
        (zipped(**{"xl/workbook.xml": "<a>" * 200}), "nested"),
        (zipped(**{"a.docx": ""}), "zip of a.docx"),
        ("<html></html>", "neither KML nor GPX"),
        ("<gpx/>", "no points"),
        ("lat,lon" + ",x" * table.MAX_COLUMNS + "\n1,2\n", "2,000 columns"),
        ("lat,lon\n" + "1,2\n" * (3 * table.MAX_ROWS + 9), "1,000,000 rows"),
    ],
    ids=lambda value: value if len(value) < 20 and isinstance(value, str) else "file",
)
def test_refusals_say_why(refusal, content, why):
    assert why in refusal(content)
