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
    if _is_everyday_chinese(sample):
        return "gb18030"
    latin = max(fits, key=lambda page: fits[page] + 0.05 * (page == "cp1252"))
    in_runs = sum(map(len, re.findall(rb"[\x80-\xff]{3,}", sample)))
    if fits[latin] >= 0.7 and in_runs <= 0.4 * len(high):
        return latin
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\xff]*", sample))
    best = from_bytes(words, cp_isolation=[*_OTHER_SCRIPTS, "koi8_r", "cp866"], preemptive_behaviour=False).best()
    return best.encoding if best else latin


def _is_everyday_chinese(sample: bytes) -> bool:
    """Whether it all decodes as GBK, in words of the 3,755 commonest characters, and could not well be Korean.

    >>> _is_everyday_chinese("北京,帐篷".encode("gbk")), _is_everyday_chinese("서울,천막".encode("cp949"))
    (True, False)
    """
    runs = re.findall(rb"[\x80-\xff]+", sample)
    leads = b"".join(run[::2] for run in runs)
    paired = all(len(run) % 2 == 0 and min(run) > 0xA0 for run in runs)
    if not paired or not any(len(run) > 2 for run in runs):
        return False
    common = sum(0xB0 <= lead <= 0xD7 or lead in (0xA1, 0xA3) for lead in leads)
    # Korean's syllables end at C8, where these characters are only halfway.
    return common >= 0.9 * len(leads) and any(0xC9 <= lead <= 0xD7 for lead in leads)


def _share_in(alphabet: str, text: str) -> float:
    known = set(alphabet + alphabet.upper() + _SIGNS)
    return sum(character in known for character in text) / max(len(text), 1)
