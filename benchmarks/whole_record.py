"""From 30 minutes of samples to the average with woody, beside NeuroKit2, which aligns nothing.

Usage: python benchmarks/whole_record.py [DATA_FOLDER]
"""

import statistics
from functools import partial

import neurokit2

from beatalign import core
from common import data_folder, seconds


def with_neurokit(record: core.Record) -> None:
    cleaned = neurokit2.ecg_clean(record.signals[0], sampling_rate=record.fs)
    neurokit2.ecg_segment(cleaned, sampling_rate=record.fs)


def main() -> None:
    ratios = []
    for header in sorted((data_folder() / "mitdb").glob("*.hea")):
        record = core.read_record(header)
        ours = seconds(partial(core.analyse, record, method="woody"), 3)
        theirs = seconds(partial(with_neurokit, record), 2, warm=not ratios)
        ratios.append(theirs / ours)
        print(f"{record.name}: {ours:.3f} s, NeuroKit2 {theirs:.3f} s, {ratios[-1]:.1f} times")
    print(f"median {statistics.median(ratios):.1f} times, least {min(ratios):.1f}")


if __name__ == "__main__":
    main()
