"""What programs and stored files rely on. The product may add to `released/`, and never drop."""

import inspect
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from operator import attrgetter
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import typer

from beatalign import app, core
from beatalign.core.align.registry import METHODS
from beatalign.core.many import batch, pools
from beatalign.core.report import settings_file
from beatalign.dashboard import frame, plots
from beatalign.dashboard.server.config import Config
from beatalign.dashboard.server.workspace import FORMER_DEFAULTS, Request, Workspace
from support import ORDERS, run
from support.ecg import planted, write_wfdb

FOLDER = Path(__file__).parent / "released"
RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(FOLDER.glob("interface*.json"))]


def released(part):
    """The entries of every release."""
    return [entry for release in RELEASES for entry in release.get(part, {}).items()]


def keys(found, above=""):
    """Every key of nested dictionaries, as a dotted path."""
    for name, value in found.items():
        yield above + name
        if isinstance(value, dict):
            yield from keys(value, f"{above}{name}.")


def test_the_core_exports_these_names_and_no_others():
    assert sorted(core.__all__) == sorted(name for release in RELEASES for name in release["core"])


@pytest.mark.parametrize(("name", "arguments"), released("arguments"))
def test_arguments_keep_their_names_and_order(name, arguments):
    assert list(inspect.signature(getattr(core, name)).parameters)[: len(arguments)] == arguments


def test_the_plots_keep_their_names_and_arguments():
    assert sorted(plots.__all__) == sorted(dict(released("plots")))
    for name, wanted in released("plots"):
        assert list(inspect.signature(getattr(plots, name)).parameters)[: len(wanted)] == wanted


def test_results_keep_their_attributes():
    analysis = core.analyse(planted(count=8)[0], method="elastic")
    results = {
        "Record": analysis.record,
        "Analysis": analysis,
        "Variability": analysis.variability,
        "Alignment": analysis.alignment,
        "elastic_match": core.elastic_match(*analysis.alignment.aligned[:2]),
        "principal_modes": core.principal_modes(analysis.alignment),
    }
    for name, attributes in released("attributes"):
        assert len(attrgetter(*attributes)(results[name])) == len(attributes)


@pytest.mark.parametrize(("method", "options"), released("methods"))
def test_methods_keep_their_options_and_defaults(method, options):
    """A default that has changed since is still a value, which links and settings files keep."""
    former = {name: FORMER_DEFAULTS["1"][name] for name in options if name in ("start", "degree")}
    assert options.items() <= METHODS[method].resolve(former).items()


@pytest.mark.parametrize(("command", "flags"), released("flags"))
def test_commands_keep_their_flags(command, flags):
    parameters = typer.main.get_command(app.cli).commands[command].params
    assert set(flags.split()) <= {flag for parameter in parameters for flag in parameter.opts}


def test_json_and_tables_keep_their_keys(tmp_path, capsys):
    names = [write_wfdb(tmp_path, planted(12, seed=n)[0], f"r{n}").stem for n in range(6)]
    rows = [f"{name},{'ab'[number % 2]}" for number, name in enumerate(names)]
    (tmp_path / "cohort.csv").write_text("\n".join(["record,label", *rows]))
    out = tmp_path / "out"
    for command, arguments in {
        "analyse": [tmp_path / "r0", "--out", out, "--variability"],
        "compare": [tmp_path / "r0", "--methods", "woody"],
        "cohort": [tmp_path / "cohort.csv"],
        "reproduce": ["cabasson", "--small"],
    }.items():
        printed = json.loads(run(capsys, command, *arguments, "--json")[1])
        wanted = " ".join(names for own, names in released("json") if own == command)
        assert set(wanted.split()) <= set(keys(printed))
    run(capsys, "batch", tmp_path / "r0", "--out", out / "batch.csv")
    for name, columns in released("columns"):
        heading = (out / name).read_text(encoding="utf-8-sig").splitlines()[0]
        assert set(columns.split(",")) <= set(heading.split(","))


def test_a_new_column_goes_after_the_released_ones_and_our_own_words_are_ascii(tmp_path, capsys):
    record = planted(12)[0]
    hum = 0.2 * np.sin(2 * np.pi * 50 * np.arange(record.signals.shape[1]) / record.fs)
    path = write_wfdb(tmp_path, replace(record, signals=record.signals + hum), "r0")
    stress = ["--add-noise", "white", "--align-on", "qrs"]
    run(capsys, "analyse", path, "--out", tmp_path, "--variability")
    run(capsys, "analyse", path, "--out", tmp_path / "stress", "--variability", *stress)
    with ThreadPoolExecutor(1) as pool:
        for name, variability in (("batch.csv", False), ("batch_variability.csv", True)):
            batch.run_batch([str(path)], tmp_path / name, pool, {}, {}, variability)
    assert "uV RMS" in (tmp_path / "batch.csv").read_text("ascii")
    for name, columns in ORDERS.items():
        if name not in ("comparison.csv", "scores.csv", "distances.csv"):  # tested with their tabs
            assert (tmp_path / name).read_text("ascii").startswith(columns)


def test_a_version_1_settings_file_opens_whole(tmp_path, capsys):
    path, (record, *_) = FOLDER / "settings_v1.json", planted()
    stored = json.loads(path.read_text())["settings"]
    loaded = json.loads(json.dumps(settings_file.load(path)))
    assert stored.items() <= loaded.items()
    status, out, _ = run(
        capsys, "analyse", write_wfdb(tmp_path, record), "--settings", path, "--json"
    )
    found = json.loads(out)
    assert (status, found["method"], found["lead"]) == (0, stored["method"], stored["lead"])
    assert np.min(found["beats"]["averaged_samples"]) > stored["start_s"] * record.fs


def test_the_corrections_in_a_settings_file_of_0_2_reach_their_record(capsys):
    flags = ["--settings", FOLDER / "settings_0.2.json", "--json"]
    found = json.loads(run(capsys, "analyse", "example:mitdb-208", *flags)[1])
    assert (found["boundaries_adjusted"], "another record" in str(found["notes"])) == (True, False)


def test_what_a_version_1_link_leaves_out_keeps_its_meaning():
    with Workspace(Config.of({})) as workspace:
        defaults = json.loads(json.dumps(frame.catalogue(workspace)["defaults"]))
    for method in ("woody-generalised", "whitened"):
        meant = Request.of("", {"v": "1", "method": method}).settings
        defaults |= {name: value for name, value in meant.options if name != "weighted"}
    defaults["weighted"] = dict(meant.options)["weighted"]  # which only Whitened had
    defaults["lesson"] = Request.of("", {"v": "1"}).values["lesson"]
    defaults["family"] = defaults["second_family"] = 1  # unless it is ectopic, which was a fault
    assert json.loads((FOLDER / "link_v1.json").read_text()).items() <= defaults.items()


def test_earlier_links_and_settings_still_refine_another_method_and_weigh_no_beats():
    stored = json.loads((FOLDER / "settings_v1.json").read_text())
    stored["settings"] = {"method": "trigano-a1", "block_size": 30, "variant": "robust"}
    from_file = settings_file.loads(json.dumps(stored), "old.json")[0]
    for found in (from_file, Request.of("", {"v": "1"}).settings.to_dict()):
        assert (found["start"], found["weighted"]) == ("correlation", False)
    assert Request.of("", {"v": "2"}).settings.to_dict()["start"] == "marks"


def test_what_the_first_manual_named_inside_the_core_is_still_there():
    from beatalign.core.align.method import Estimate, Method
    from beatalign.core.measure.conduction import pr_series
    from beatalign.core.measure.intervals import measure_intervals
    from beatalign.core.options import Option
    from beatalign.core.progress import report

    analysis = core.analyse(planted(count=30)[0])
    averages, mark = list(analysis.averages.values()), analysis.beats.window.before
    found = measure_intervals(averages=averages, fs=360, mark=mark, rr_ms=850)
    series = pr_series(analysis=analysis, pr_ms=found.pr_ms, qrs_onset_ms=None, degree=5)
    assert series.pr_ms == pytest.approx(analysis.intervals.pr_ms, abs=5)
    option = Option("power", "Power", float, 2.0, "", low=1, high=8)
    assert Method("own", "Own", "", "", Estimate, (option,)).resolve({}) == {"power": 2}
    report(0.5)


@pytest.mark.parametrize("name", ["batch_v1.csv", "batch_0.2.csv"])
def test_a_batch_table_of_an_earlier_release_is_kept_whole_beside_a_new_one(tmp_path, capsys, name):
    table = Path(shutil.copy(FOLDER / name, tmp_path / "table.csv"))
    write_wfdb(tmp_path, planted(12)[0])
    with ThreadPoolExecutor(1) as pool, patch.object(pools, "executor", return_value=pool):
        status, out, _ = run(capsys, "batch", tmp_path, "--out", table)
    (kept,) = tmp_path.glob("table.before-*.csv")
    assert (status, "another release" in out, kept.name in out) == (0, True, True)
    assert kept.read_bytes() == (FOLDER / name).read_bytes()
    assert pd.read_csv(table)[["name", "beats_found"]].values.tolist() == [["planted", 12]]
    assert batch.list_sources([str(tmp_path)], table) == [str(tmp_path / "planted.hea")]
