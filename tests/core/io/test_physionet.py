import hashlib
import json
import shutil
import ssl
import sys
import time
from email.utils import formatdate

import numpy as np
import pytest
import wfdb

from beatalign import core
from beatalign.core.base.progress import watched
from beatalign.core.io.physionet import addresses, transfer
from beatalign.core.io.physionet import site as site_module
from beatalign.core.io.physionet.location import parse_location
from beatalign.core.io.physionet.site import Site
from beatalign.dashboard.parts import physionet_dialog
from beatalign.dashboard.server.workspace import Request
from support import optional, run
from support.ecg import beat, planted, write_segments, write_wfdb
from support.physionet import mock_physionet
from support.recordings import write_edf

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


PAGES = [b"<!DOCTYPE html><html>Down for maintenance</html>", b"Down for maintenance\n", b""]
FILES = ["RECORDS", "SHA256SUMS.txt", "100.hea", "100.dat", "100.atr"]


def open_and_list(site):
    site.extra["mitdb/RECORDS"] = b"100\n"
    return paths("mitdb"), len(core.read_record(RECORD).annotations.samples)


@pytest.mark.parametrize("page", PAGES)
@pytest.mark.parametrize("name", FILES)
def test_a_maintenance_page_is_not_kept_and_one_that_was_is_fetched_again(
    site, tmp_path, name, page
):
    if name == "SHA256SUMS.txt":
        list_checksums(site)
    site.faults[name] = [page] * 3
    with pytest.raises(core.InputError, match=f"{name} is not that file"):
        open_and_list(site)
    assert name not in cached(tmp_path)
    assert open_and_list(site) == (["100"], 2273)
    (kept,) = tmp_path.rglob(name)
    right = kept.read_bytes()
    kept.write_bytes(page)
    assert (open_and_list(site), kept.read_bytes()) == ((["100"], 2273), right)


@pytest.mark.parametrize("checksums", [True, False])
def test_a_cached_record_that_does_not_read_is_fetched_again(site, tmp_path, checksums):
    if checksums:
        list_checksums(site)
    core.read_record(RECORD)
    (signals,) = tmp_path.rglob("100.dat")
    signals.write_bytes(part := signals.read_bytes()[:50_000])
    site.faults["100.dat"] = [500] * 3
    with pytest.raises(core.InputError, match=r"too short.*could not be fetched again"):
        core.read_record(RECORD)
    assert signals.read_bytes() == part
    assert core.read_record(RECORD).signals.shape == (2, 650_000)


def test_what_comes_compressed_is_decoded(site):
    list_checksums(site)
    site.faults = {name: ["gzip"] for name in FILES}
    assert open_and_list(site) == (["100"], 2273)
    assert len(site.asked) == len(FILES)


@pytest.mark.parametrize("as_date", [False, True])
def test_a_busy_site_is_left_alone_for_as_long_as_it_asks(site, as_date):
    began = time.time()
    site.faults["100.hea"] = [(429, formatdate(began + 2, usegmt=True) if as_date else "1")]
    Site().header(parse_location(RECORD))
    assert time.time() - began >= 1
    site.faults["100.dat"] = [(503, "1800")]
    with pytest.raises(core.InputError, match="in 30 minutes"):
        core.read_record(RECORD)


def test_a_broken_download_goes_on_where_it_stopped_even_in_a_later_run(site, tmp_path):
    list_checksums(site)
    site.resumes, site.faults["100.dat"] = True, ["cut"] * 5 + [500] * 2
    with pytest.raises(core.InputError, match="status 500"):
        core.read_record(RECORD)
    assert core.read_record(RECORD).signals.shape == (2, 650_000)
    assert site.starts == [999 * count for count in range(1, 6)]
    assert cached(tmp_path) == ["100.atr", "100.dat", "100.hea", "SHA256SUMS.txt"]


def test_the_parts_of_two_files_are_never_joined(site):
    other = (site.root / "mitdb/100.dat").read_bytes()[::-1]
    site.resumes, site.faults["100.dat"] = True, ["cut", other]
    local = core.read_record(site.root / "mitdb/100")
    assert np.array_equal(core.read_record(RECORD).signals, local.signals)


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
        ("https://physionet.org/physiobank/database/edb/e0103.hea", "edb/1.0.0/e0103.hea"),
        ("archive.physionet.org/physiobank/database/mitdb", "mitdb/1.0.0/"),
        (f"{addresses.MIRROR}/ludb/1.0.1/data/1.dat", "ludb/1.0.1/data/1.dat"),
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


def test_the_official_mirror_serves_only_the_official_site():
    own, other = "http://127.0.0.1:1", "http://127.0.0.1:2"
    assert addresses.file_roots(None, None) == [f"{addresses.SITE}/files", addresses.MIRROR]
    assert addresses.file_roots(own, None) == [f"{own}/files"]
    assert addresses.file_roots(own, other) == [f"{own}/files", other]


@pytest.mark.parametrize(
    ("old", "new", "old_ips", "new_ips", "words"),
    [
        ("https://a.example", "https://b.example", [], [], None),
        ("http://a.example", "https://b.example", ["10.0.0.1"], ["10.0.0.2"], None),
        ("http://127.0.0.1:1", "http://localhost:2", [], [], None),
        ("https://a.example", "http://a.example", [], [], "from https to http"),
        ("https://a.example", "file:///x", [], [], "other than a web address"),
        ("https://a.example", "https://192.168.0.9", [], [], "private"),
        ("https://a.example", "https://localhost.", [], [], "private"),
        ("https://a.example", "https://[::ffff:127.0.0.1]", [], [], "private"),
        ("https://a.example", "https://b.example", [], ["10.0.0.2"], "private"),
    ],
)
def test_where_a_redirect_may_lead(old, new, old_ips, new_ips, words):
    fault = addresses.redirect_fault(old, new, old_ips, new_ips)
    assert words in fault if words else fault is None


@pytest.fixture
def mirror(databases):
    with mock_physionet(databases, mirror=True) as mock:
        yield mock


def test_a_redirect_is_followed_and_its_file_is_still_checked(site, mirror):
    site.redirect_to = mirror.url
    list_checksums(mirror)
    mirror.faults["100.dat"] = ["spoil"] * 3
    with pytest.raises(core.InputError, match="did not match its checksum"):
        core.read_record(RECORD)
    assert core.read_record(RECORD).signals.shape == (2, 650_000)


def test_a_loop_of_redirects_ends(site):
    site.redirect_to = f"{site.url}/files"
    with pytest.raises(core.InputError, match="in a loop"):
        core.read_record(RECORD)


def test_the_mirror_takes_over_when_the_site_fails(site, mirror, monkeypatch):
    monkeypatch.setenv("BEATALIGN_PHYSIONET_MIRROR_URL", mirror.url)
    with pytest.raises(core.InputError, match="has no record"):
        core.read_record("physionet:mitdb/1.0.0/999")
    assert mirror.asked == []
    site.asked.clear()
    site.faults["SHA256SUMS.txt"] = [503]
    assert len(core.read_record(RECORD).annotations.samples) == 2273
    assert len(site.asked) == 1
    unplug(site)
    with pytest.raises(core.InputError, match=r"cannot be reached.*mirror: It does not have"):
        core.read_record("physionet:mitdb/1.0.0/999")


@pytest.fixture
def secure(site, databases, tmp_path, monkeypatch):
    """The site over https, under an authority of its own that is written to ca.pem."""
    authority, context = optional("trustme", "test").CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with mock_physionet(databases, tls=context) as mock:
        monkeypatch.setenv("BEATALIGN_PHYSIONET_URL", mock.url)
        monkeypatch.setenv("BEATALIGN_TIMEOUT_S", "10")
        yield mock


def test_an_untrusted_certificate_is_named(secure):
    with pytest.raises(core.InputError, match=r"certificate .* is not trusted"):
        core.read_record(RECORD)
    assert secure.asked == []


def test_the_certificates_named_for_requests_count(secure, tmp_path, monkeypatch):
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "none.pem"))
    with pytest.raises(core.InputError, match="REQUESTS_CA_BUNDLE names no file"):
        core.read_record(RECORD)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "ca.pem"))
    assert Site().header(parse_location(RECORD)).fs == 360


@pytest.mark.skipif(sys.platform != "linux", reason="only OpenSSL's store is set by a variable")
def test_the_systems_certificates_count_and_https_is_never_left(
    secure, mirror, tmp_path, monkeypatch
):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
    assert Site().header(parse_location(RECORD)).fs == 360
    secure.redirect_to = mirror.url
    with pytest.raises(core.InputError, match="from https to http"):
        core.read_record(RECORD)
    assert mirror.asked == []


def paths(name):
    return [entry.path for entry in Site().entries(parse_location(name))]


def test_ptb_xl_lists_500_hz_first_without_waiting_for_checksums(site):
    slow, fast = "records100/21000/21837_lr", "records500/00000/00001_hr"
    site.extra["ptb-xl/RECORDS"] = f"{slow}{fast}\n".encode()
    assert paths("ptb-xl") == [fast, slow]
    assert site.asked == ["/files/ptb-xl/1.0.3/RECORDS"]


def test_folders_without_a_listing_are_listed_and_again_offline(site):
    site.extra["db/RECORDS"] = b"a/b/r1\nc/r2\n"
    site.extra["db/SHA256SUMS.txt"] = b"0 d/r3.hea\n0 d/r3.dat\n0 d/r4.edf\n"
    for link in ("physionet.org/content/db/1.0/a/b/", "physionet.org/content/db/1.0/a/b"):
        looked = physionet_dialog._look(Request.of("", {"place": link}), None)
        assert looked == {"folder": "db/1.0/a/b/"}
    assert paths("db/1.0/d/") == ["d/r3", "d/r4.edf"]
    with pytest.raises(core.InputError, match="no database or folder"):
        paths("db/1.0/e/")
    unplug(site)
    assert paths("db/1.0/a/b/") + paths("db/1.0/d/") == ["a/b/r1", "d/r3", "d/r4.edf"]


def test_a_header_that_was_only_looked_at_is_checked_when_it_is_opened(site):
    list_checksums(site)
    site.extra["mitdb/100.hea"] = (site.root / "mitdb/100.hea").read_bytes().replace(b"360", b"250")
    assert Site().header(parse_location(RECORD)).fs == 250
    del site.extra["mitdb/100.hea"]
    assert core.read_record(RECORD).fs == 360


def test_checksums_too_large_to_fetch_get_a_note_each_time(site, monkeypatch):
    list_checksums(site)
    monkeypatch.setattr(site_module, "_MAX_LIST_BYTES", 10)
    for _ in range(2):
        assert "not checked" in core.read_record(RECORD).notes[-1]


def test_an_edf_may_be_named_rec(site, tmp_path):
    site.extra["db/night.rec"] = write_edf(tmp_path / "night.edf").read_bytes()
    assert core.read_record("physionet:db/1.0/night.rec").leads == ("Resp", "EKG")


def test_beats_are_fetched_past_rhythm_marks_and_a_cache_without_them_opens(site, tmp_path):
    write_wfdb(tmp_path, planted(count=5)[0], "af")
    wfdb.wrann("af", "atr", np.array([4]), ["+"], aux_note=["(AFIB"], write_dir=str(tmp_path))
    wfdb.wrann("af", "qrs", np.array([300]), ["N"], write_dir=str(tmp_path))
    site.extra |= {f"db/{file.name}": file.read_bytes() for file in tmp_path.glob("af.*")}
    assert core.read_record("physionet:db/1.0/af").annotations.samples.tolist() == [300]
    (tmp_path / "physionet/v1/db/1.0/af.qrs").unlink()
    unplug(site)
    assert "no beat annotations" in core.read_record("physionet:db/1.0/af").notes[-1]
