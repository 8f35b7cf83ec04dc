"""The server as its visitors, and other sites, meet it."""

import os
import socket
import threading
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from beatalign import core
from beatalign.core.analysis.clinical import all_leads
from beatalign.core.analysis.variability import summary
from beatalign.core.base.progress import report
from beatalign.dashboard import app as dashboard_app
from beatalign.dashboard.app import create_app
from beatalign.dashboard.pages.registry import PAGES
from beatalign.dashboard.parts import tasks
from beatalign.dashboard.server import serving
from beatalign.dashboard.server.config import Config
from beatalign.dashboard.server.workspace import Workspace
from support import run
from support.callbacks import Visitor, body
from support.ecg import planted, write_wfdb

BATCH = "ab" * 10
UPLOADED = {"record": f"upload:{BATCH}/0"}


@pytest.fixture
def start():
    with ExitStack() as stack:

        def server(**config):
            workspace = stack.enter_context(Workspace(Config.of(config)))
            return create_app(workspace).server, workspace

        yield server


def visitor(server):
    client = server.test_client()
    found = Visitor(
        client.get("/_dash-dependencies").json, lambda path, sent: client.post(path, json=sent).json
    )
    found.client = client
    return found


def upload(who, folder):
    header = write_wfdb(folder, planted(count=12)[0])
    for path in (header, header.with_suffix(".dat")):
        assert (
            who.client.put(f"/upload/{BATCH}?name={path.name}", data=path.read_bytes()).status_code
            == 204
        )


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "127.0.0.1:8050", "Origin": "http://127.0.0.1:8050"}, 200),
        ({"Host": "[::1]:8050"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "http://localhost:9"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://other.example", "X-Forwarded-Host": "other.example"}, 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused(start, headers, status):
    server, _ = start()
    assert server.test_client().get("/_dash-layout", headers=headers).status_code == status
    assert not server.debug


def test_an_open_address_gets_a_token_unless_a_proxy_checks():
    tokens = [serving.secured(host, Config()).token for host in ("0.0.0.0", "0.0.0.0", "127.0.0.1")]
    assert len(tokens[0]) > 20
    assert (tokens[0] != tokens[1], tokens[2]) == (True, None)
    assert serving.secured("0.0.0.0", Config(behind_proxy=True)).token is None


def test_a_token_is_needed_once_and_then_leaves_the_address(start):
    client = start(token="s3cret")[0].test_client()
    refused = [client.get("/"), client.get("/?token=wrong"), client.put(f"/upload/{BATCH}?name=a")]
    assert [answer.status_code for answer in refused] == [403] * 3
    assert client.get("/health").text == "ok"
    assert client.get("/?tab=lab&token=s3cret").location == "/?tab=lab"
    assert client.get("/_dash-layout").status_code == 200


def test_behind_a_proxy_any_host_serves_but_no_foreign_origin(start):
    client = start(behind_proxy=True)[0].test_client()
    forwarded = {"Host": "inner:8050", "X-Forwarded-Host": "ecg.example"}
    for origin, status in (("https://ecg.example", 200), ("https://other.example", 403)):
        assert client.get("/", headers=forwarded | {"Origin": origin}).status_code == status


def test_a_busy_port_is_named_if_asked_for_and_passed_over_if_not(capsys, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        monkeypatch.setattr(serving.signal, "signal", lambda *_: None)
        status, _, err = run(capsys, "--port", port, "--no-browser")
        assert (status, f"Port {port} is in use" in err) == (2, True)
        monkeypatch.setattr(serving, "DEFAULT_PORT", port)
        with serving._bind("127.0.0.1", None) as listener:
            assert listener.getsockname()[1] > port


def test_another_browser_cannot_open_an_upload_by_its_link(start, tmp_path):
    server, _ = start()
    owner, other = visitor(server), visitor(server)
    upload(owner, tmp_path)
    assert owner.analyse(UPLOADED)["state"] == "done"
    assert "another browser" in other.analyse(UPLOADED)["text"]
    answer = other.draw(UPLOADED)
    assert "another browser" in str(answer["sideUpdate"])
    assert "changes" not in answer["sideUpdate"]


@pytest.mark.parametrize("how", ["on request", "in time"])
def test_uploads_are_deleted_with_what_was_computed_from_them(start, tmp_path, how):
    server, workspace = start(keep_uploads_hours=1)
    owner = visitor(server)
    upload(owner, tmp_path)
    owner.analyse(UPLOADED)
    workspace.uploads.sweep()
    (folder,) = workspace.uploads._root.glob("*/*")
    if how == "on request":
        owner.client.delete("/upload")
    else:
        os.utime(folder, (0, time.time() - 3601))
        workspace.uploads.sweep()
    assert (folder.exists(), workspace.store.bytes) == (False, 0)
    assert "Upload the file again" in owner.analyse(UPLOADED)["text"]


def test_nothing_outside_the_data_folder_can_be_named(start, tmp_path):
    (data := tmp_path / "data").mkdir()
    secret = write_wfdb(tmp_path, planted(count=12)[0], "secret")
    (data / "link.hea").symlink_to(secret)
    who = visitor(start(data=str(data))[0])
    for name in (
        "data:../secret.hea",
        f"data:{secret}",
        "data:link.hea",
        str(secret),
        "upload:../../0",
        "data:\0",
    ):
        assert who.analyse({"record": name})["state"] == "failed"
    assert who.client.put(f"/upload/{BATCH}?name=../x", data=b"1").status_code == 400


def test_an_evicted_or_restarted_server_computes_the_same_again(start):
    request = {"block_size": "7"}
    expected = sorted(core.analyse(core.read_record("example:mitdb-208"), block_size=7).shifts_ms)
    assert visitor(start(cache_mb=0)[0]).shifts_drawn(request) == pytest.approx(expected)


@pytest.fixture(scope="module")
def one_server():
    """Shared, so that the example that junk falls back on is analysed only once."""
    with Workspace(Config.of({})) as workspace:
        yield create_app(workspace).server


def test_the_manual_is_served_with_its_pictures_and_nothing_beside_them(one_server):
    client = one_server.test_client()
    page = client.get("/manual/tour.md").text
    for tab in PAGES:  # Help goes to the open tab's heading
        assert f'id="{tab}"' in page
    with client.get("/manual/images/analyse.png") as picture:
        assert picture.mimetype == "image/png"
    assert client.get("/manual/missing.md").status_code == 404


@pytest.mark.parametrize(
    "junk",
    [
        7,
        "x",
        [1, None],
        {"beat": 10**30, "range": ["a"], "preview": {}},
        {"record": [], "count": 1e12, "done": -1},
        {"after_ms": 1e9, "labels": "[", "folder": "../x"},
    ],
)
def test_no_value_sent_to_a_callback_breaks_the_server(one_server, junk, monkeypatch):
    monkeypatch.setattr(tasks, "_FIRST_WAIT_S", 0)
    who = visitor(one_server)
    for callback in who.callbacks:
        values = {part["id"]: junk for part in callback["inputs"] + callback["state"]}
        answer = who.client.post("/_dash-update-component", json=body(callback, values))
        assert answer.status_code in (200, 204), callback["output"]


@pytest.mark.parametrize(
    ("item", "module", "stage"),
    [("variability-csv", summary, "wave_series"), ("report-pdf", all_leads, "lead_means")],
)
def test_an_export_that_runs_out_of_time_is_not_sent_with_a_part_missing(
    start, monkeypatch, item, module, stage
):
    who, request = visitor(start()[0]), {"stop_s": "20"}
    (callback,) = (each for each in who.callbacks if each["inputs"][0]["id"] == f"export-{item}")
    clock, work = [0.0], getattr(module, stage)

    def slow(*inputs):
        clock[0] += 3600
        report(0)
        return work(*inputs)

    monkeypatch.setattr(dashboard_app, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    monkeypatch.setattr(module, stage, slow)
    answer = who.post("_dash-update-component", body(callback, {"result": request}))["sideUpdate"]
    assert "took too long" in answer["notice-text"]["children"]
    assert "download" not in answer


def test_a_long_job_leaves_other_tabs_free_and_cancel_ends_it(start, monkeypatch):
    server, workspace = start()
    ended, analysis = threading.Event(), workspace.analysis

    def slow_for_one_request(request):
        try:
            for _ in range(6000 * (request.values.get("family") == "2")):
                report(0.5)
                time.sleep(0.01)
        except BaseException:
            ended.set()
            raise
        return analysis(request)

    monkeypatch.setattr(workspace, "analysis", slow_for_one_request)
    who = visitor(server)
    assert who.ask({"family": "2"}, "first")["analysis-status"]["data"]["state"] == "running"
    assert (who.analyse({}, "second")["state"], ended.is_set()) == ("done", False)
    who.ask({"family": "2"}, "first", fired="analysis-cancel.n_clicks")
    assert ended.wait(20)
