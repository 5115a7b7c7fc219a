import pytest

from planner.errors import InputError
from planner.files.text import parse_json, parse_xml, read_bytes, read_text

LIMIT = {"max_bytes": 1_000_000}


def read_json(path, **limit):
    return parse_json(read_text(path, **limit), path)


def read_xml(path, *, max_bytes):
    return parse_xml(read_bytes(path, max_bytes=max_bytes), path)


@pytest.fixture
def saved(tmp_path):
    def save(data):
        path = tmp_path / "file"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return path

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(saved, encoding, end):
    text = "# Peña, 40° north\npower_w = 1\n"
    assert read_text(saved(text.replace("\n", end).encode(encoding)), **LIMIT) == text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Größe der Straße", "cp1252"),
        ("Estação São João", "cp1252"),
        ("Größe der Straße in München", "cp850"),
        ("Szerokość, długość, Łódź", "cp1250"),
        ("Příliš žluťoučký kůň", "cp1250"),
        ("Kadıköy İskelesi, Şişli, Beyoğlu", "cp1254"),
        ("Центральная площадь, улица Ленина, речной вокзал", "cp1251"),
        ("東京都立の避難所と小学校の体育館", "cp932"),
        ("北京市朝阳区人民公园的应急避难场所", "gb18030"),
        ("서울특별시 종로구 경복궁역 대여소", "cp949"),
    ],
)
def test_legacy_code_pages(saved, text, encoding):
    assert read_text(saved(f"name\n{text}\n".encode(encoding)), **LIMIT) == f"name\n{text}\n"


def test_a_stray_windows_byte_spoils_no_other_letter(saved):
    assert read_text(saved("Peña Güell Ávila ".encode() + b"Jos\xe9"), **LIMIT) == "Peña Güell Ávila José"


def test_files_that_cannot_be_read_say_why(saved, tmp_path):
    for path, why in [
        (tmp_path / "absent", "does not exist"),
        (tmp_path, "folder"),
        (saved(b"\x89PNG\0\0\0\rIHDR"), "not a text"),
    ]:
        with pytest.raises(InputError, match=why):
            read_text(path, **LIMIT)
    assert read_bytes(saved("1234"), max_bytes=4) == b"1234"
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(saved("12345"), max_bytes=4)


def test_json_faults_and_nesting(saved):
    assert read_json(saved('{"a": [1]}'.encode("utf-16")), **LIMIT) == {"a": [1]}
    assert read_json(saved("[" * 100 + "]" * 100), **LIMIT)
    for text, why in [
        ("{\n,", "line 2"),
        ("[" * 101 + "]" * 101, "nested"),
        ("[" * 100_000, "nested"),
        ("1" * 5000, "digits"),
    ]:
        with pytest.raises(InputError, match=why):
            read_json(saved(text), **LIMIT)


def test_xml_loses_its_namespaces_even_undeclared_ones(saved):
    root = read_xml(saved('\n<?xml version="1.0"?><k:kml xmlns:k="x"><gx:a gx:b="1">é</gx:a></k:kml>'), **LIMIT)
    assert (root.tag, root.attrib, root.find("a").attrib, root.findtext("a")) == ("kml", {}, {"b": "1"}, "é")


@pytest.mark.parametrize(
    ("declared", "real", "text"), [("koi8-r", "koi8-r", "Юг"), ("UTF-8", "cp1252", "é"), ("UTF-16", "utf-8", "é")]
)
def test_xml_declarations_are_believed_only_where_they_can_be_true(saved, declared, real, text):
    assert (
        read_xml(saved(f'<?xml version="1.0" encoding="{declared}"?><a>{text}</a>'.encode(real)), **LIMIT).text == text
    )


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("<a>" * 101, "nested"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ("<a>\n<b></a>", "line 2"),
        ("", "not XML"),
    ],
)
def test_xml_faults(saved, text, why):
    with pytest.raises(InputError, match=why):
        read_xml(saved(text), **LIMIT)
