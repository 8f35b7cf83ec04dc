import numpy as np
import pytest

from beatalign.core import InputError, read_record
from beatalign.core.io.read import find_records


def write_walk(path, stride):
    swing, stance, share = 0.4 * stride, 0.6 * stride, np.ones(len(stride))
    columns = [stride.cumsum(), stride, stride, swing, swing, 40 * share, 40 * share]
    columns += [stance, stance, 60 * share, 60 * share, 0.2 * stride, 20 * share]
    np.savetxt(path, np.transpose(columns), "%.4f", "\t")
    return path


def test_a_turn_in_the_corridor_is_removed_whatever_the_file_is_called(tmp_path):
    stride = np.linspace(1, 1.2, 101)
    record = read_record(write_walk(tmp_path / "walk.txt", stride + 2 * (np.arange(101) == 30)))
    assert record.units == ("s",) * 7
    assert record.curve_length == 101
    shares = [1, 1, 0.4, 0.4, 0.6, 0.6, 0.2]
    np.testing.assert_allclose(record.signals, np.outer(shares, stride), atol=1e-4)


def test_a_cut_line_is_named(tmp_path):
    path = write_walk(tmp_path / "walk.ts", np.ones(20))
    path.write_text(path.read_text()[:-30])
    with pytest.raises(InputError, match="Line 20"):
        read_record(path)


def test_thirteen_other_columns_are_no_strides(tmp_path):
    np.savetxt(tmp_path / "x.ts", np.random.default_rng(0).normal(size=(2000, 13)))
    assert read_record(tmp_path / "x.ts", fs=250, unit="mV").units[0] == "mV"


def test_every_walker_is_found_and_read_beside_the_force_records(data):
    paths = [path for path in find_records(data / "gaitndd") if path.suffix == ".ts"]
    assert len(paths) == 64
    for record in map(read_record, paths):
        assert len(record.leads) == 7
        assert np.isfinite(record.signals).all()
