"""Age, sex and diagnosis, from the comments that PhysioNet's databases put in a WFDB header."""

import re
from collections.abc import Sequence

_LONGEST = 300
_UNKNOWN = ("", "n/a", "nan", "none", "(none)", "unknown", "no")
_AGE = re.compile(r"\bage>?:\s*(>?\s*\d{1,3})\b|^(\d{1,3}) [MF]\b", re.IGNORECASE | re.MULTILINE)
_SEX = re.compile(r"\bsex>?:\s*([MF])|^\S{1,3} ([MF]) \d", re.IGNORECASE | re.MULTILINE)
_DIAGNOSIS = re.compile(
    r"^(?:reason for admission|dx|diagnosis):(.*)"  # PTB, and the Challenge databases
    r"|<diagnoses>:([^<]*)"  # LUDB
    r"|^age:.*sex:.*\n(.*(?:disease|angina|infarction).*)"  # European ST-T
    r"|^((?:non|paroxysmal|persistent) atrial fibrillation)$",  # CPSC 2021
    re.IGNORECASE | re.MULTILINE,
)
_SNOMED = {
    "10370003": "paced rhythm",
    "111975006": "long QT interval",
    "164865005": "myocardial infarction",
    "164873001": "left ventricular hypertrophy",
    "164889003": "atrial fibrillation",
    "164890007": "atrial flutter",
    "164909002": "left bundle branch block",
    "164917005": "abnormal Q wave",
    "164931005": "ST elevation",
    "164934002": "abnormal T wave",
    "17338001": "ventricular premature beats",
    "233917008": "AV block",
    "251146004": "low QRS voltage",
    "270492004": "first-degree AV block",
    "284470004": "atrial premature beats",
    "39732003": "left axis deviation",
    "426177001": "sinus bradycardia",
    "426761007": "supraventricular tachycardia",
    "426783006": "sinus rhythm",
    "427084000": "sinus tachycardia",
    "427393009": "sinus arrhythmia",
    "428750005": "nonspecific ST-T abnormality",
    "429622005": "ST depression",
    "445118002": "left anterior fascicular block",
    "47665007": "right axis deviation",
    "55827005": "high left ventricular voltage",
    "55930002": "ST changes",
    "59118001": "right bundle branch block",
    "59931005": "T wave inversion",
    "698252002": "intraventricular conduction disorder",
    "713426002": "incomplete right bundle branch block",
    "713427006": "complete right bundle branch block",
}
"""The commonest codes in the databases of the PhysioNet Challenge of 2021."""


def _first(pattern: re.Pattern[str], text: str) -> str:
    found = pattern.search(text)
    return "".join(found.groups("")).strip() if found else ""


def describe_patient(comments: Sequence[str]) -> str:
    """As in "54 years, male; Healthy control". It is empty where the header says none of that."""
    text = "\n".join(comment[:_LONGEST] for comment in comments)
    age, diagnosis = _first(_AGE, text), " ".join(_first(_DIAGNOSIS, text).split()).rstrip(".")
    if re.fullmatch(r"\d+(, ?\d+)*", diagnosis):
        codes = re.findall(r"\d+", diagnosis)
        diagnosis = ", ".join(_SNOMED.get(code, f"SNOMED CT {code}") for code in codes)
    sex = {"m": "male", "f": "female"}.get(_first(_SEX, text).lower())
    person = ", ".join(filter(None, (age and f"{age} years", sex)))
    parts = (person, "" if diagnosis.lower() in _UNKNOWN else diagnosis[:_LONGEST])
    return "; ".join(filter(None, parts))
