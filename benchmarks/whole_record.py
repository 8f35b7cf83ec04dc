"""From 30 minutes of samples to `to_dict()`, beside NeuroKit2, which cleans and segments one lead.

Usage: python benchmarks/whole_record.py [DATA_FOLDER]
"""

import statistics
from functools import partial

import neurokit2

from beatalign import core
from common import data_folder, seconds

METHODS = ("trigano-a1", "whitened", "woody")


def with_neurokit(record: core.Record) -> None:
    cleaned = neurokit2.ecg_clean(record.signals[0], sampling_rate=record.fs)
    neurokit2.ecg_segment(cleaned, sampling_rate=record.fs)


def with_ours(record: core.Record, method: str) -> None:
    core.analyse(record, method=method).to_dict()


def main() -> None:
    ratios: dict[str, list[float]] = {method: [] for method in METHODS}
    for place, header in enumerate(sorted((data_folder() / "mitdb").glob("*.hea"))):
        record = core.read_record(header)
        theirs = seconds(partial(with_neurokit, record), 1, warm=place == 0)
        print(f"{record.name}: NeuroKit2 {theirs:.2f} s", end="")
        for method in METHODS:
            ours = seconds(partial(with_ours, record, method), 3, warm=place == 0)
            ratios[method].append(theirs / ours)
            print(f", {method} {ours:.3f} s", end="")
        print()
    for method, own in ratios.items():
        print(f"{method}: median {statistics.median(own):.1f} times, least {min(own):.1f}")


if __name__ == "__main__":
    main()
