"""Lead names and voltage units, as devices spell them."""

import re

MILLIVOLT = "mV"
ARBITRARY = "a.u."

_MV_PER_UNIT = {"v": 1e3, "mv": 1.0, "uv": 1e-3, "nv": 1e-6}
_PREFIXES = {"milli": "m", "micro": "u", "mikro": "u", "nano": "n", "µ": "u", "μ": "u"}

_LEAD_PREFIX = re.compile(r"^(mdc|ecg|ekg|lead|ableitung|derivation|[\s_:.\-])+")
_ECG_LEAD = re.compile(
    r"(ml|d)?(i|ii|iii)|-?av[rlf]|v\d?r?|[xyz]|(mcl|mv|ml|cm|cc|cs|d)\d?|as|ai|es"
)
_OTHER_SIGNAL = re.compile(
    r"(?<![a-z])(abp|art|[nc]?i?bp|pap|cvp|icp|resp[a-z]*|rsp|breath[a-z]*|pleth|ppg|sp?a?o2|co2|eeg|emg|[a-z]?eog"
    r"|exg|eda|gsr|acc[a-z]*|gyr[a-z]*|temp[a-z]*|hr|rr|pulse|status|marker|trigger|foot|flow)(?![a-z])"
    r"|^(fp|af|f|ft|fc|c|t|tp|cp|p|po|o)(\d+|z)(?![a-z])|^(iz|m[12])$"
)


def millivolts_per(unit: str) -> float | None:
    """How many mV one `unit` is, or None where it is no voltage."""
    spelled = unit.strip().lower().replace(" ", "")
    for prefix, letter in _PREFIXES.items():
        spelled = spelled.replace(prefix, letter)
    return _MV_PER_UNIT.get(re.sub(r"volts?$", "v", spelled))


def lead_key(name: str) -> str:
    """A lead's name without case, prefix or remark: `Lead aVR` and `ECG AVR` are both `avr`."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", "", name).strip().rstrip(",; ").casefold()
    key = _LEAD_PREFIX.sub("", plain).replace(" ", "") or plain
    return key[1] if key in ("vx", "vy", "vz") else key


def named_as_ecg(name: str) -> bool:
    """Whether the name says that the channel is an ECG lead."""
    lower = name.casefold()
    return "ecg" in lower or "ekg" in lower or bool(_ECG_LEAD.fullmatch(lead_key(name)))


def named_as_other(name: str) -> bool:
    """Whether the name says that the channel is pressure, breathing, EEG or the like."""
    return not named_as_ecg(name) and bool(_OTHER_SIGNAL.search(name.casefold()))


def cycle_noun(name: str) -> str | None:
    """What a cycle is called in a signal that does not follow the heart."""
    nouns = {"resp|rsp|breath": "breath", "foot|gait|stride": "stride"}
    return next((noun for words, noun in nouns.items() if re.search(words, name.casefold())), None)


def ecg_channels(names: tuple[str, ...], units: tuple[str, ...]) -> tuple[int, ...]:
    """The channels to treat as ECG: those named so, or else all that may be one."""
    possible = [i for i, unit in enumerate(units) if unit in (MILLIVOLT, ARBITRARY)]
    named = tuple(i for i in possible if named_as_ecg(names[i]))
    return named or tuple(i for i in possible if not named_as_other(names[i]))
