"""Latitudes and longitudes in their many spellings, alone or two to a cell."""

import re
from typing import NamedTuple

from planner.survey.columns import vocabulary as v
from planner.survey.columns.numbers import LONGEST_CELL, tidy

# "O" stays as it is: it is west in Spanish, French, Portuguese and Italian, but east in German and Dutch.
HEMISPHERES = {
    v.fold(word): letter
    for letter, words in {
        "N": "n north norte nord noord nb с сш пнш k 北 北緯 北纬 북위",
        "S": "s south sur sul sud süd z zb ю юш g 南 南緯 南纬 남위",
        "E": "e east este est leste l ost oost ol в вд схд 東 东 東経 东经 東經 동경",
        "W": "w west oeste ouest ovest wl з зд b 西 西経 西经 서경",
        "O": "o",
    }.items()
    for word in words.split()
}
_SIGNS = str.maketrans(
    dict.fromkeys("º˚⁰∘度도*\ufffd", "°") | dict.fromkeys("´`‘ʹ分분", "'") | dict.fromkeys("“ʺ¨秒초", '"')
)
_NUMBER = r"\d+(?:[.,]\d+)?"
_LETTERS = r"[^\W\d_][^\d°'\"+-]*"
_ANGLE = re.compile(
    rf"(?P<before>{_LETTERS})?(?P<sign>[+-])? ?(?P<degrees>{_NUMBER}|[.,]\d+)"
    rf"(?:(?: ?(?:°|:|-|_|deg|d|o) ?| )(?P<minutes>{_NUMBER})"
    rf"(?:(?: ?(?:'|:|-|_|min|(?P<lettered>m)) ?| )(?P<seconds>{_NUMBER}) ?(?:\"+|''|'|sec|(?(lettered)s|\"))?"
    rf"| ?(?:'|min|m))?| ?(?:°|degrees|deg))? ?(?P<after>{_LETTERS})?"
)
_SIGN_BEFORE_FRACTION = re.compile(r"(°|'+|\")([.,]\d+)$|(°|'+|\")([.,]\d+)(?= ?[a-z])")
_LETTER_FOR_DEGREES = re.compile(r"(\d+)([nsew]) ?(\d[\d.,'\" ]*)")
_DOTTED = re.compile(r"(?<![\d.])(\d{1,3})\.(\d\d)\.(\d\d(?:[.,]\d+)?)(?![\d.])")
_POINT = re.compile(r"(?:srid=\d+;)?(?:multi)?point ?z?m? ?\(+([^()]*)\)+|\{.*\"coordinates\": ?\[([^][]*)\].*\}")
_LABEL = re.compile(r"[\"']?\b(lat|lon|lng)[a-z]*[\"']? ?[:=]? ?[\"']?")
_DATE = re.compile(r"\s*(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{4})\b")
# ODK and KoboToolbox write latitude, longitude, altitude and accuracy.
_GEOPOINT = re.compile(r"(-?\d\d?\.\d{4,}) (-?\d{1,3}\.\d{4,}) (-?\d+(?:\.\d+)?) \d+(?:\.\d+)?")
_MAP_LINK = re.compile(r"(?:^geo:|[?&](?:q|query|ll)=|/@)(-?\d+\.\d+)(?:,|%2c)(-?\d+\.\d+)")


class Angle(NamedTuple):
    """Signed degrees, and the hemisphere if it was named. With "O" the sign is still to be settled."""

    degrees: float
    hemisphere: str = ""


class Pair(NamedTuple):
    """The two coordinates in a cell, as written. `lon_first` is None where the spelling does not tell."""

    first: str
    second: str
    lon_first: bool | None = None
    altitude: str = ""


def read_angle(cell: str) -> Angle | None:
    """One latitude or longitude.

    >>> read_angle("33º 52' 30,0''S")
    Angle(degrees=-33.875, hemisphere='S')
    """
    if len(cell) > LONGEST_CELL:
        return None
    text = _simplified(cell)
    if re.fullmatch(r"[+-]?\d[.,]\d+e[+-]\d\d?", text):
        return Angle(float(text.replace(",", ".")))
    parts = _ANGLE.fullmatch(text) or _ANGLE.fullmatch(_respelled(text))
    if not parts or (parts["before"] and parts["after"]):
        return None
    word = parts["before"] or parts["after"]
    hemisphere = read_hemisphere(word) if word else ""
    if hemisphere is None or (parts["sign"] == "-" and hemisphere in ("N", "E")):
        return None
    numbers = [number.replace(",", ".") for number in parts.group("degrees", "minutes", "seconds") if number]
    if hemisphere and len(numbers) == 1:
        numbers = _unrun(numbers[0], hemisphere)
    if "." in "".join(numbers[:-1]) or any(float(number) >= 60 for number in numbers[1:]):
        return None
    degrees = sum(float(number) / 60**place for place, number in enumerate(numbers))
    if parts["sign"] == "-" and hemisphere == "O":
        hemisphere = "W"
    return Angle(-degrees if parts["sign"] == "-" or hemisphere in ("S", "W") else degrees, hemisphere)


def read_hemisphere(word: str) -> str | None:
    return HEMISPHERES.get(word) or HEMISPHERES.get(v.fold(word).replace(".", "").replace(" ", ""))


def split_pair(cell: str) -> Pair | None:
    """Both coordinates from one cell.

    >>> split_pair("POINT (2.35 48.85)")
    Pair(first='2.35', second='48.85', lon_first=True, altitude='')
    """
    # City portals put the position on the last line of an address.
    text = cell.strip().rpartition("\n")[2] if cell.rstrip().endswith(")") else cell
    if len(text) > LONGEST_CELL or _DATE.match(text):
        return None
    text = _simplified(text)
    if link := _MAP_LINK.search(text):
        return Pair(link[1], link[2], False)
    if point := _POINT.fullmatch(text):
        numbers = (point[1] or point[2] or "").replace(",", " ").split()
        if not 2 <= len(numbers) <= (2 if "multi" in text else 4):
            return None
        return Pair(numbers[0], numbers[1], True, "" if re.search("point ?m", text) else "".join(numbers[2:3]))
    if fix := _GEOPOINT.fullmatch(text):
        return Pair(fix[1], fix[2], False, fix[3])
    labels = _LABEL.findall(text)
    lon_first = labels[0] != "lat" if len(labels) == 2 else None
    text = (_LABEL.sub("", text) if labels else text).strip("()[]{} ")
    if three := re.fullmatch(r"(-?\d+\.\d+), ?(-?\d+\.\d+), ?0(?:\.0+)?", text):
        return Pair(three[1], three[2], lon_first)
    for gap in (r" ?[;/|] ?", ", ", ",", " ", r"(?<=[nsew])(?=\d)|(?<=[\d\"'])(?=[ew]\d)|(?<=\d)(?=[+-])"):
        halves = [(text[: cut.start()], text[cut.end() :]) for cut in re.finditer(gap, text)]
        sound = [half for half in halves if _alike(*half)]
        if sound:
            return Pair(*sound[0], lon_first) if len(sound) == 1 else None
    return None


def _alike(first: str, second: str) -> bool:
    """Whether two halves are coordinates in the same spelling, rather than the pieces of one."""
    angles = read_angle(first), read_angle(second)
    if not (angles[0] and angles[1]) or bool(angles[0].hemisphere) != bool(angles[1].hemisphere):
        return False
    if angles[0].hemisphere:
        return True
    counts = [len(re.findall(_NUMBER, half)) for half in (first, second)]
    return counts[0] == counts[1] and not all(
        half.strip(" +-°'").isdigit() and len(half) < 6 for half in (first, second)
    )


def _simplified(cell: str) -> str:
    if not cell.isascii() or "*" in cell or "`" in cell:
        # The first is a degree sign that was decoded twice.
        cell = cell.replace("Â", "").translate(_SIGNS)
    return " ".join(tidy(cell).lower().split())


def _respelled(text: str) -> str:
    """Rarer spellings in the usual form: 40°25'25".8, 40n25'25" and 40.25.25.8."""
    text = _SIGN_BEFORE_FRACTION.sub(r"\2\1\4\3", text)
    if inside := _LETTER_FOR_DEGREES.fullmatch(text):
        return f"{inside[1]} {inside[3].strip()} {inside[2]}"
    return _DOTTED.sub(r"\1 \2 \3", text)


def _unrun(number: str, hemisphere: str) -> list[str]:
    """Split NMEA's DDMM.mm and aviation's DDMMSS, whose longitudes have three digits of degrees."""
    digits = len(number.partition(".")[0])
    lead = 2 if hemisphere in "NS" or digits == 6 else 3
    if digits == lead + 2:
        return [number[:lead], number[lead:]]
    if digits == lead + 4:
        return [number[:lead], number[lead : lead + 2], number[lead + 2 :]]
    return [number]
