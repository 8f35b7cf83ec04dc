import zipfile

import pytest

from beatalign.core import InputError
from beatalign.core.cohort.members import (
    Member,
    header_diagnosis,
    header_localisation,
    read_manifest,
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", "])
def test_a_manifest_reads_however_it_was_saved(tmp_path, encoding, separator):
    text = 'Title\r\nSubject,Age,LABEL,Record\r\n7,50,"gesünd",a\\b\r\n,,,\r\nNA,,ill,example:x\r\n'
    (tmp_path / "m.csv").write_bytes(text.replace(",", separator).encode(encoding))
    assert read_manifest(tmp_path / "m.csv") == [
        Member(str(tmp_path / "a" / "b"), "gesünd", "7"),
        Member("example:x", "ill"),
    ]


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("record,label\na,x\n\nb,\n", "Line 4 .* no label"),
        ("record,label\n,x\n", "Line 2 .* no record"),
        ("record,label\na,b,x\n", "Line 2 .* more cells"),
        ('record,label\na,"x\nb,y\n', "Line 2 .* quotes"),
        ("record,label,label\n", "Line 1 .* twice"),
        ("file,group\na,x\n", "no heading"),
        ("record,label\n", "no records"),
    ],
)
def test_a_refusal_names_the_line(tmp_path, text, refusal):
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(InputError, match=refusal):
        read_manifest(tmp_path / "m.csv")


def test_ptb_headers_give_diagnosis_wall_and_patient(data):
    labels = [header_diagnosis(header)[0] for header in data.glob("ptbdb/*/*.hea")]
    assert (labels.count("control"), labels.count("infarction")) == (9, 4)
    header = data / "ptbdb/patient001/s0010_re.hea"
    assert header_diagnosis(header) == ("infarction", "patient001")
    assert header_localisation(header) == ("inferior", "patient001")
    assert header_diagnosis(data / "mitdb/100.hea") is None


def test_other_diagnoses_keep_their_words_and_any_folder_is_no_patient(tmp_path):
    header = tmp_path / "s1.hea"
    header.write_text("# Reason for admission: Myocarditis\n# Acute infarction (localization): no")
    assert header_diagnosis(header) == ("myocarditis", "s1")
    assert header_localisation(header) is None


def test_a_spreadsheets_error_loses_no_row_and_joins_no_subjects(tmp_path):
    (tmp_path / "m.csv").write_text("subject,record,label\n#N/A,a,x\n# note\n7.0,b,x\n7,c,none\n")
    assert [member.subject for member in read_manifest(tmp_path / "m.csv")] == [None, "7", "7"]


def test_a_manifest_is_found_in_an_archive_and_several_need_a_name(tmp_path):
    path = tmp_path / "study.zip"

    def pack(name, text):
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr(name, text)

    pack("signals/a.csv", "time,II\n0,1\n")
    with pytest.raises(InputError, match="no manifest"):
        read_manifest(path)
    pack("lists/m.csv", "record,label\n../signals/a,x\n")
    assert read_manifest(path) == [Member(str(path / "signals" / "a"), "x")]
    pack("other.csv", "record,label\nb,y\n")
    with pytest.raises(InputError, match=r"several manifests.*lists/m\.csv, other\.csv"):
        read_manifest(path)
    assert read_manifest(path / "other.csv") == [Member(str(path / "b"), "y")]
    with pytest.raises(InputError, match="holds no lost"):
        read_manifest(path / "lost.csv")
