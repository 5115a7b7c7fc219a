"""Which encoding a file's bytes are in."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_SIGNS = "°ºª±²³µ·×§€£«»¡¿´‘’“”„–—…•©®™½\xa0"
_WESTERN = ("áéíóúüñçàèòï", "àâæçéèêëîïôœùûü", "äöüßé", "áàâãçéêíóôõú", "àèéìòù", "åäöæøéü", "áðéíóúþæö")
# A few accented letters are too little for statistics, but they seldom spell one language in the wrong code page.
_LATIN_ALPHABETS = {
    "cp1252": _WESTERN,
    "cp1250": ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíľĺňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž"),
    "cp1254": ("çğıİöşüâ",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž", "äöõüšž"),
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
_OTHER_SCRIPTS = ("cp1251", "cp932", "gb18030", "cp949", "cp950", "euc_jp", "cp1253", "cp1255", "cp1256", "cp874")
LATIN_CODE_PAGES = tuple(_LATIN_ALPHABETS)
CODE_PAGES = (*_LATIN_ALPHABETS, *_OTHER_SCRIPTS, "koi8_r", "cp866", "iso8859_2")
_SAMPLE_BYTES = 200_000


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that the bytes are marked with or plainly in; None for a legacy code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 4 and low.count(0) <= len(low) / 50:
            return encoding
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # One damaged character should not turn all the sound ones into a code page's.
        text = data[:_SAMPLE_BYTES].decode("utf-8", "replace")
        sound = len(re.findall("[^\x00-\x7f\ufffd]", text))
        return "utf-8" if sound > 2 * text.count("\ufffd") else None
    return "utf-8"


def likely_code_page(data: bytes) -> str:
    """The best guess at a legacy code page. All that it can give agree on digits, signs and ASCII letters.

    >>> likely_code_page("Łódź, Gdańsk".encode("cp1250"))
    'cp1250'
    """
    first = re.search(rb"[\x80-\xff]", data)
    start = data.rfind(b"\n", 0, first.start()) + 1 if first else 0
    lines = data[start : start + _SAMPLE_BYTES].splitlines()
    sample = b"\n".join([line for line in lines if not line.isascii()][:200])
    high = bytes(byte for byte in sample if byte > 127)
    fits = {
        page: max(_share_in(alphabet, high.decode(page, "replace")) for alphabet in alphabets)
        for page, alphabets in _LATIN_ALPHABETS.items()
    }
    in_pairs = _is_in_pairs(sample)
    if in_pairs and _is_everyday_chinese(high[::2]):
        return "gb18030"
    latin = max(fits, key=lambda page: fits[page] + 0.05 if page == "cp1252" else fits[page])
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if fits[latin] >= 0.7 and in_runs <= 0.4 * len(high) and not in_pairs:
        return latin
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    best = from_bytes(words, cp_isolation=[*_OTHER_SCRIPTS, "koi8_r", "cp866"], preemptive_behaviour=False).best()
    if best:
        return best.encoding
    return "gb18030" if in_pairs else latin


def _is_in_pairs(sample: bytes) -> bool:
    """Whether the bytes go two to a character, as in Chinese and Korean, rather than being accents within words.

    >>> _is_in_pairs("王,李".encode("gbk")), _is_in_pairs("estação".encode("cp1252"))
    (True, False)
    """
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if not runs or not all(len(run) % 2 == 0 and min(run) > 0xA0 for run in runs):
        return False
    return max(map(len, runs)) > 2 or not re.search(rb"[a-z][\x80-\xff]|[\x80-\xff][a-z]", sample)


def _is_everyday_chinese(first_bytes: bytes) -> bool:
    """Whether they begin GBK's 3,755 commonest characters. Korean's syllables end at C8, halfway through those."""
    common = sum(0xB0 <= byte <= 0xD7 or byte in (0xA1, 0xA3) for byte in first_bytes)
    return common >= 0.9 * len(first_bytes) and any(0xC9 <= byte <= 0xD7 for byte in first_bytes)


def _share_in(alphabet: str, text: str) -> float:
    known = set(alphabet + alphabet.upper() + _SIGNS)
    return sum(character in known for character in text) / max(len(text), 1)
