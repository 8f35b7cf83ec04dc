"""Files that claim too much are refused in a process that could not hold what they claim."""

import errno
import gzip
import json
import struct
import subprocess
import sys
import zipfile
import zlib

import numpy as np
import pytest

from beatalign import core
from beatalign.core.io import archives
from beatalign.core.io.limits import refusing

READ_UNDER_A_CAP = """
import json, resource, sys
import edfio, openpyxl, pandas, scipy.io, wfdb
from beatalign import core
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 300 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        core.read_record(path, 250, "mV")
    except core.InputError as error:
        print(json.dumps(str(error)))
"""


def edf(records, signals=1):
    fixed = f"{0:<8}{'':160}01.01.2000.00.00{512:<8}{'':44}{records:<8}{1:<8}{signals:<4}"
    return f"{fixed}{'ECG':<96}mV      {-1:<8}{1:<8}{-9:<8}{9:<88}{250:<40}".encode() + bytes(500)


def bomb(path):
    with zipfile.ZipFile(path, "w") as archive:
        for name in ("a.csv", "b.csv"):
            archive.writestr(name, "1\n")
    head, mark, *entries = path.read_bytes().partition(b"PK\x01\x02")
    listed = (mark + entries[0]).replace(struct.pack("<II", 2, 2), struct.pack("<II", 2, 2**32 - 2))
    return head + listed


def matlab_bomb():
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 8))
    variable = struct.pack("<II", 15, len(packed)) + packed
    return b"MATLAB 5.0".ljust(124) + b"\x00\x01IM" + 2 * variable


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_refusals_come_before_any_allocation(tmp_path):
    (tmp_path / "s.dat").write_bytes(bytes(2000))
    (tmp_path / "s.hea").write_text("s 1 250 1000\ns.dat 16")
    np.save(tmp_path / "n.npy", np.zeros(1000))
    cases = {
        "long.hea": (b"long 1 250 400000000\ns.dat 16", "too short"),
        "gap.hea": (b"gap/2 1 250\ns 1000\n~ 90000000000", "the limit is 500,000,000"),
        "wide.hea": (b"wide 300 250 1\n" + b"s.dat 16\n" * 300, "the limit is 256"),
        "long.edf": (edf(1_000_000), "too short"),
        "wide.edf": (edf(1, 9999), "the limit is 256"),
        "long.npy": (
            (tmp_path / "n.npy").read_bytes().replace(b"(1000,), }     ", b"(400000000,), }"),
            "cut short",
        ),
        "bomb.mat": (matlab_bomb(), "limit of 4 GB"),
        "bomb.zip": (bomb(tmp_path / "b.zip"), "limit of 4 GB"),
        "laughs.xml": (
            b'<!DOCTYPE a [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><RestingECG>&b;</RestingECG>',
            "XML entities",
        ),
        "line.csv": (b"1," * 2**20, "line of over 1 MB"),
    }
    for name, (content, _) in cases.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", READ_UNDER_A_CAP, *cases]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    for (_, words), message in zip(cases.values(), done.stdout.splitlines(), strict=True):
        assert words in json.loads(message)


@pytest.mark.parametrize("name", ["../out.csv", "/out.csv", "a\\..\\..\\out.csv", "C:/out.csv"])
def test_no_member_of_an_archive_leaves_its_folder(tmp_path, name):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(name, "1\n2\n")
    with pytest.raises(core.InputError, match="leads outside"):
        core.read_record(tmp_path / "a.zip")


def test_gzip_stops_at_the_limit_and_holds_no_further_archive(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 1000)
    path = tmp_path / "a.csv.gz"
    for content, words in [
        (gzip.compress(b"1\n" * 501), "more than the limit"),
        (gzip.compress(gzip.compress(b"1\n")), "another archive"),
        (gzip.compress(b"1\n" * 400)[:-6], "damaged gzip"),
    ]:
        path.write_bytes(content)
        with pytest.raises(core.InputError, match=words):
            core.read_record(path)


def test_the_computers_faults_are_not_blamed_on_the_file():
    with pytest.raises(OSError, match="full"), refusing("damaged"):
        raise OSError(errno.ENOSPC, "full")
    with pytest.raises(core.InputError, match="not enough memory"), refusing("damaged"):
        raise MemoryError
