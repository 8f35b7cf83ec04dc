import json

import pytest

from beatalign import core
from beatalign.core.io.patient import describe_patient
from beatalign.core.report.export_folder import write_all
from support import optional
from support.ecg import planted, write_wfdb


@pytest.mark.parametrize(
    ("comments", "described"),
    [
        (
            "age: 54|sex: male|Diagnose:|Reason for admission: Myocarditis",
            "54 years, male; Myocarditis",
        ),
        ("age: n/a|sex: n/a|Reason for admission: n/a", ""),
        (
            "<age>: >89|<sex>: F|<diagnoses>:|Rhythm: Sinus.|Ischemia.",
            ">89 years, female; Rhythm: Sinus. Ischemia",
        ),
        (
            "Age: 62|Sex: Female|Dx: 164889003,1234|Rx: Unknown",
            "62 years, female; atrial fibrillation, SNOMED CT 1234",
        ),
        ("Age: NaN|Sex: Male|Dx: Unknown", "male"),
        ("69 M 1085 1629 x1|Aldomet, Inderal", "69 years, male"),
        (
            "Age: 47  Sex: M|Coronary artery disease|nitrates",
            "47 years, male; Coronary artery disease",
        ),
        ("paroxysmal atrial fibrillation", "paroxysmal atrial fibrillation"),
        ("Voltage: 12|Average: 3", ""),
    ],
)
def test_each_databases_comments_are_understood(comments, described):
    assert describe_patient(comments.split("|")) == described


def test_the_patient_reaches_no_result_and_no_export(tmp_path):
    header = write_wfdb(tmp_path, planted(12)[0])
    header.write_text(header.read_text() + "# age: 54\n# Reason for admission: Myocarditis\n")
    analysis = core.analyse(core.read_record(header))
    assert analysis.record.patient == "54 years; Myocarditis"
    texts = [repr(analysis), repr(analysis.record), json.dumps(analysis.to_dict())]
    for path in write_all(analysis, {}, tmp_path / "out", variability=True):
        texts.append(path.read_text("latin-1"))
        if path.suffix == ".pdf":
            texts.append(optional("pypdf", "test").PdfReader(path).pages[0].extract_text())
    assert not [text for text in texts if "Myocarditis" in text or "54 years" in text]
