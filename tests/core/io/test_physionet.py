import hashlib
import json
import shutil

import numpy as np
import pytest

from beatalign import core
from beatalign.core.base.progress import watched
from beatalign.core.io.physionet import transfer
from beatalign.core.io.physionet.location import parse_location
from beatalign.core.io.physionet.site import Site
from support import run
from support.ecg import beat, planted, write_segments, write_wfdb
from support.physionet import mock_physionet

RECORD = "physionet:mitdb/1.0.0/100"


def write_half_hour(folder):
    """As long as MIT-BIH 100, and with as many beats: 74 in the first minute, 2273 in all."""
    marks = np.r_[np.linspace(150, 21_450, 74), np.linspace(21_750, 649_800, 2199)].astype(int)
    around, signal = np.arange(-120, 160), np.random.default_rng(0).normal(0, 0.01, 650_000)
    signal[marks[:, None] + around] += beat(around / 360)
    write_wfdb(folder, core.Record([signal, -0.6 * signal], 360, ["MLII", "V5"]), "100", marks)


def write_two_signal_files(folder):
    """As in the PTB database, the Frank leads have a file of their own."""
    lines = ["s0010_re 2 1000 5000"]
    signals = planted(count=8, fs=1000)[0].signals[:, :5000]
    for signal, extension, lead in zip(signals, ("dat", "xyz"), ("ii", "vx"), strict=True):
        np.rint(2000 * signal).astype("<i2").tofile(folder / f"s0010_re.{extension}")
        lines.append(f"s0010_re.{extension} 16 2000/mV 16 0 0 0 0 {lead}")
    (folder / "s0010_re.hea").write_text("\n".join(lines))


@pytest.fixture(scope="module")
def databases(tmp_path_factory):
    """Generated records, laid out as the site's databases are."""
    root = tmp_path_factory.mktemp("databases")
    for folder in ("mitdb", "ptbdb/patient001", "formats/wfdb/multi-segment/041s"):
        (root / folder).mkdir(parents=True)
    write_half_hour(root / "mitdb")
    write_two_signal_files(root / "ptbdb/patient001")
    write_segments(root / "formats/wfdb/multi-segment/041s", "041s")
    return root


@pytest.fixture
def site(databases, tmp_path, monkeypatch):
    monkeypatch.setattr(transfer, "PAUSE_S", 0.01)
    with mock_physionet(databases) as mock:
        monkeypatch.setenv("BEATALIGN_PHYSIONET_URL", mock.url)
        monkeypatch.setenv("BEATALIGN_CACHE_DIR", str(tmp_path))
        monkeypatch.setenv("BEATALIGN_TIMEOUT_S", "0.5")
        yield mock


def cached(folder):
    return sorted(
        path.name for path in folder.rglob("*") if path.is_file() and path.suffix != ".absent"
    )


def list_checksums(site):
    files = sorted((site.root / "mitdb").glob("100.*"))
    rows = [f"{hashlib.sha256(file.read_bytes()).hexdigest()} {file.name}" for file in files]
    site.extra["mitdb/SHA256SUMS.txt"] = "\n".join(rows).encode()


def unplug(site):
    site.shutdown()
    site.socket.close()


@pytest.mark.parametrize(
    "name",
    [
        "mitdb/1.0.0/100",
        "ptbdb/1.0.0/patient001/s0010_re",
        "formats/1.0/wfdb/multi-segment/041s/041s",
    ],
)
def test_a_record_reads_as_it_does_locally_and_again_offline(site, name):
    database, _, path = name.split("/", 2)
    local, remote = (
        core.read_record(site.root / database / path),
        core.read_record(f"physionet:{name}"),
    )
    unplug(site)
    for record in (remote, core.read_record(f"physionet:{name}")):
        assert np.array_equal(record.signals, local.signals, equal_nan=True)
        assert bool(record.annotations) == bool(local.annotations)


def test_the_command_line_takes_the_same_name(site, capsys):
    status, out, _ = run(capsys, "analyse", RECORD, "--json", "--stop-s", 60)
    assert (status, json.loads(out)["beats"]["found"]) == (0, 74)


def test_a_version_1_cache_opens_without_the_site(site, tmp_path):
    folder = tmp_path / "physionet/v1/mitdb/1.0.0"
    folder.mkdir(parents=True)
    for file in (site.root / "mitdb").glob("100.*"):
        shutil.copyfile(file, folder / file.name)
    (folder / "SHA256SUMS.txt.absent").touch()
    assert len(core.read_record(RECORD).annotations.samples) == 2273
    assert site.asked == []


@pytest.mark.parametrize("fault", ["cut", "stall", "spoil", 503])
def test_a_passing_fault_is_retried(site, fault):
    list_checksums(site)
    site.faults["100.dat"] = [fault, fault]
    assert core.read_record(RECORD).signals.shape == (2, 650_000)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("cut", "broke off"),
        ("stall", "stalled"),
        ("spoil", "did not match its checksum"),
        (500, "status 500"),
    ],
)
def test_a_lasting_fault_is_named_and_leaves_no_part_behind(site, tmp_path, fault, words):
    list_checksums(site)
    site.faults["100.dat"] = [fault] * 3
    with pytest.raises(core.InputError, match=f"100.dat .*{words}"):
        core.read_record(RECORD)
    assert cached(tmp_path) == ["100.hea", "SHA256SUMS.txt"]


@pytest.mark.parametrize("fault", [None, "unsized"])
def test_the_size_limit_holds_whether_or_not_the_size_is_announced(
    site, tmp_path, monkeypatch, fault
):
    monkeypatch.setenv("BEATALIGN_MAX_DOWNLOAD_MB", "1")
    site.faults["100.dat"] = [fault]
    with pytest.raises(core.InputError, match="over the limit of 1 MB"):
        core.read_record(RECORD)
    assert cached(tmp_path) == ["100.hea"]


def test_cancel_stops_a_download_midway(site, tmp_path):
    def watcher(fraction, label):
        if fraction > 0.4:
            assert label == "Downloading 100.dat"
            raise KeyboardInterrupt

    with watched(watcher), pytest.raises(KeyboardInterrupt):
        core.read_record(RECORD)
    assert cached(tmp_path) == ["100.hea"]


def test_no_record_no_credentials_and_no_network_each_have_their_message(site):
    with pytest.raises(core.InputError, match=r"has no record mitdb/1\.0\.0/999"):
        core.read_record("physionet:mitdb/1.0.0/999")
    for fault in (403, "login"):
        site.faults["101.hea"] = [fault]
        with pytest.raises(core.InputError, match="needs credentials"):
            core.read_record("physionet:mitdb/1.0.0/101")
    unplug(site)
    with pytest.raises(core.InputError, match="cannot be reached"):
        core.read_record(RECORD)


def test_listings_have_sub_folders_and_no_way_out(site):
    site.extra |= {"db/RECORDS": b"p1/\r\n../../x\n/abs\nr2\n", "db/p1/RECORDS": b"r1\n"}
    top = Site().entries(parse_location("db/2.1"))
    assert [entry.path for entry in top] == ["p1/", "r2"]
    assert [str(entry) for entry in Site().entries(top[0])] == ["db/2.1/p1/r1"]
    site.extra["db/r2.hea"] = b"r2 1 360 9\n../../mitdb/1.0.0/100.dat 212\n"
    with pytest.raises(core.InputError, match="outside"):
        core.read_record("physionet:db/2.1/r2")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("ludb", "ludb/1.0.1/"),
        ("physionet:mitdb/100", "mitdb/1.0.0/100"),
        (
            " https://physionet.org/content/ptbdb/1.0.0/patient001/#files-panel",
            "ptbdb/1.0.0/patient001/",
        ),
        ("https://www.physionet.org/files/edb/1.0.0/e0103.dat?download", "edb/1.0.0/e0103.dat"),
        ("physionet.org/lightwave/?db=mitdb/1.0.0&record=208", "mitdb/1.0.0/208"),
    ],
)
def test_names_and_links_are_understood(text, name):
    assert str(parse_location(text)) == name


@pytest.mark.parametrize(
    "text", ["mitdb/1.0.0/../../x", "edb", "", "http://127.0.0.1/files/a/1.0/b", "a b/1.0"]
)
def test_other_names_are_refused_before_any_request(text):
    with pytest.raises(core.InputError):
        parse_location(text)
