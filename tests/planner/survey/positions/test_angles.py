import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from planner.survey.columns.numbers import LENGTHS, read_numbers
from planner.survey.positions.angles import read_angle, split_pair

SPELLINGS = """40.425|40,425|+40.425|40.425°|40.425 N|N40.425|4.0425e+01|４０．４２５|40°25'30"|40° 25′ 30″ N
40º 25' 30,0''N|40°25’30”N|40 25 30|40:25:30|40-25-30.0N|40d25m30s|40d 25m 30s N
40 deg 25' 30.00" N|N 40°25.5'|40 25.500|40°25'30".0|40N25'30"|40.25.30.0|4025.5000N|402530N
40*25'30"|北緯40度25分30秒|북위 40도 25분 30초|40°25'30" с.ш.|40Â°25'30"|40°25'30 North"""


@pytest.mark.parametrize("cell", SPELLINGS.replace("\n", "|").split("|"))
def test_spellings(cell):
    assert read_angle(cell).degrees == pytest.approx(40.425, abs=1e-12)


@pytest.mark.parametrize(
    "cell", ["-0°30'", "0 30 0 S", "0°30'0\"s", "W0.5", "−0,5", "-0.5 W", "00030.000W", "0d30m0sS", "0°30' Z"]
)
def test_the_sign_covers_the_whole_angle(cell):
    assert read_angle(cell).degrees == -0.5


@pytest.mark.parametrize(
    "cell", ["", "nan", "inf", "40°61'", "40°25'60\"", "40.5°25'", "-40 N", "N40S", "40.417.110", "4O.1", "1_0.5x"]
)
def test_what_is_not_an_angle(cell):
    assert read_angle(cell) is None


@settings(derandomize=True, deadline=None)
@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 5999),
    st.sampled_from("EW"),
    st.sampled_from(["{}°{}'{}\"{}", "{3} {0} {1} {2}", "{}:{}:{}{}"]),
)
def test_any_sexagesimal_angle_reads_back(degrees, minutes, hundredths, letter, form):
    angle = read_angle(form.format(degrees, minutes, hundredths / 100, letter))
    assert angle.degrees == pytest.approx(
        (degrees + minutes / 60 + hundredths / 360_000) * (1 if letter == "E" else -1)
    )


PAIRS = """40.5, -3.75|40.5,-3.75|(40.5 -3.75)|40,5; -3,75|40,5 -3,75|40,5, -3,75|40,5,-3,75|40.5/-3.75
40°30'N 3°45'W|40 30 0 -3 45 0|N40 30.0 W3 45.0|40.5N3.75W|+40.5-003.75|POINT (-3.75 40.5)
{"lon": -3.75, "lat": 40.5}|geo:40.5,-3.75|Lat: 40.5 Long: -3.75
{"type": "Point", "coordinates": [-3.75, 40.5]}|https://example.org/maps/@40.5,-3.75,17z"""


@pytest.mark.parametrize("cell", [*PAIRS.replace("\n", "|").split("|"), "1 Main St\nTown\n(40.5, -3.75)"])
def test_pairs(cell):
    pair = split_pair(cell)
    degrees = [read_angle(half).degrees for half in pair[:2]]
    assert degrees == ([-3.75, 40.5] if pair.lon_first else [40.5, -3.75])


@pytest.mark.parametrize("cell", ["40,425", "40°25'30\"N", "40 25 30", "2024-06-04 08:35:13", "Main St 4, 12"])
def test_what_is_not_a_pair(cell):
    assert split_pair(cell) is None


@pytest.mark.parametrize(
    ("cells", "file_mark", "metres"),
    [
        (["1,5", "2.5", "3 m", "10 ft", "5'6\"", "150cm"], ".", [1.5, 2.5, 3, 3.048, 1.6764, 1.5]),
        (["1,234.5", "1,234", "1 234", "1'234.5"], ".", [1234.5, 1234, 1234, 1234.5]),
        (["1.234,5", "1.234", "1,234"], ",", [1234.5, 1234, 1.234]),
        (["1,234"], ",", [1.234]),
        (["1.234", "2 m"], ".", [1.234, 2]),
    ],
)
def test_lengths(cells, file_mark, metres):
    values, faults = read_numbers(cells, file_mark, LENGTHS)
    assert (values.tolist(), faults) == (pytest.approx(metres), {})


@pytest.mark.parametrize(
    ("cell", "mark"), [("1,234", "."), ("1.234", ","), ("1e999", "."), ("1_0", "."), ("3 floors", "."), ("1.2.3", ".")]
)
def test_doubtful_lengths_are_faults(cell, mark):
    assert list(read_numbers(["987", cell], mark, LENGTHS)[1]) == [1]
