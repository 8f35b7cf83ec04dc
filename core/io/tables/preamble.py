"""What the lines above a table state.

They may hold a name or a birth date. Only a rate, units and channels' names are taken from them.
"""

import re
from collections.abc import Sequence

from beatalign.core.base.leads import millivolts_per, named_as_ecg, named_as_other
from beatalign.core.io.tables.cells import SECONDS_PER, bare, in_latin, is_unit

PERSONAL = re.compile(
    r"name|patient|birth|\bdob\b|geburt|naissance|subject|pa[cz]iente|pacjent|\bnom(e|bre)?\b|naam"
    r"|имя|фио|пациент|姓名|名前|氏名|患者|이름",
    re.IGNORECASE,
)
_PLAIN_WORD = re.compile(r"lead|(ch|channel|sensor|signal)\d*|time|\d\d?", re.IGNORECASE)
RATE_KEY = (
    r"sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|messrate|abtast\w*|échantillonnage|muestreo|amostragem"
    r"|campionamento|próbkowania|дискретизации|[采取採][样樣]\w*?率|サンプ[ルリ]\D*"
)
_NUMBER = r"(?<![\d.])([1-9]\d?[ ,.']000(?! ?k)|\d+(?:[.,]\d+)?(?:e-?\d+)?)"
_HERTZ = (
    r"(?:k?hz|herts?z?\w*|herc\w*|к?гц|герц\w*|sps|samples ?(?:/|per) ?s\w*)(?![a-z])"
    r"|赫|ヘルツ|헤르츠|هرتز|הרץ|เฮิรตซ์|हर्ट्"
)
_NOT_A_RATE = re.compile(
    r"filt|notch|mains|pass\b|line|band|cut|[lh]pf|фильтр|滤波|濾波|フィルタ|필터"
    r"|\d ?(hz)? ?[-–~] ?\d[\d.]* ?hz"
)
_INTERVAL = re.compile(r"interval|period|delta|\bdt\b|/ ?sample|интервал|间隔|間隔")
_LONGEST_INTERVAL_S = 0.025  # shorter than any interval of the heart


def _value(number: str) -> float:
    grouped = re.fullmatch(r"([1-9]\d?)\D000", number)
    return 1000 * float(grouped[1]) if grouped else float(number.replace(",", "."))


def _hertz(number: str, words: str) -> float:
    return _value(number) * (1000 if re.search("khz|кгц", words) else 1)


def _rate_of_interval(line: str) -> float | None:
    found = re.search(rf"{_NUMBER}\s*([^\W\d]+)", line)
    if not found or not _INTERVAL.search(line) or found[2] not in SECONDS_PER:
        return None
    seconds = float(found[1].replace(",", ".").replace(" ", "").replace("'", ""))
    seconds *= SECONDS_PER[found[2]]
    if not 0 < seconds <= _LONGEST_INTERVAL_S:
        return None
    fs = 1 / seconds
    return float(round(fs)) if abs(fs - round(fs)) < 2e-4 * fs else fs


def stated_rate(lines: Sequence[str]) -> tuple[float | None, bool]:
    """The rate in Hz, and whether it is called one. Else it is the only frequency that could be."""
    unnamed = set()
    for line in (in_latin(line[:2000]).lower() for line in lines):
        keyed = re.search(rf"(?:{RATE_KEY})\W*(?:k?hz)?\W*{_NUMBER}\s*(?:k?hz|кгц)?", line)
        if fs := _rate_of_interval(line) or (keyed and _hertz(keyed[1], keyed[0])):
            return fs, True
        plain = re.search(rf"{_NUMBER}\s*(?:{_HERTZ})", line)
        if plain and not _NOT_A_RATE.search(line):
            unnamed.add(_hertz(plain[1], plain[0]))
    rates = [fs for fs in unnamed if fs > 60]
    return rates[0] if len(rates) == 1 else None, False


def key_and_value(line: str) -> list[str]:
    cells = map(bare, re.split(r"[,;:=\t|]", in_latin(line[:2000]).strip("#%- ")))
    return [cell for cell in cells if cell]


def _is_lead(text: str) -> bool:
    return named_as_ecg(text) and len(text) <= 14


def unit_and_lead(lines: Sequence[str]) -> tuple[str | None, str]:
    """From lines of a key and a value, such as `Unit,µV`. Several different units are none."""
    units, lead = set(), ""
    for pair in map(key_and_value, lines):
        if len(pair) == 3 and not any(map(is_unit, pair[::2])) and not _is_lead(pair[2]):
            pair = pair[:2] if millivolts_per(pair[1]) or pair[0] in pair[1] else pair  # a remark
        if len(pair) != 2 or any(map(PERSONAL.search, pair)):
            continue
        key, value = pair[::-1] if millivolts_per(pair[0]) or pair[1] in pair[0] else pair
        if millivolts_per(value) and not named_as_ecg(key):
            if value.upper() != "V" or "unit" in key.lower():
                units.add(value)
        elif _is_lead(value) and (key in value or not named_as_ecg(key)):
            lead = value
        elif value.startswith(key) and _is_lead(value.removeprefix(key)):  # 导联,导联I
            lead = value.removeprefix(key).strip()
    return units.pop() if len(units) == 1 else None, lead


def is_signal_name(name: str) -> bool:
    return len(name) <= 14 and (named_as_ecg(name) or named_as_other(name))


def anonymous(name: str) -> str:
    """Only those words of a name that say what a column holds."""
    words = re.split(r"[\W_]+", name)
    return " ".join(word for word in words if is_signal_name(word) or _PLAIN_WORD.fullmatch(word))
