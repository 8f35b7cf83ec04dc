"""From 30 minutes of samples to `to_dict()`, beside NeuroKit2, which cleans and segments one lead.

Usage: python benchmarks/whole_record.py [DATA_FOLDER]
"""

import statistics
from collections import defaultdict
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
    ratios: dict[str, list[float]] = defaultdict(list)
    for place, header in enumerate(sorted((data_folder() / "mitdb").glob("*.hea"))):
        both = core.read_record(header)
        one = core.Record(both.signals[0], both.fs, both.leads[:1])
        runs = {f"{method}, two leads": partial(with_ours, both, method) for method in METHODS}
        runs[f"{METHODS[0]}, one lead"] = partial(with_ours, one, METHODS[0])
        theirs = seconds(partial(with_neurokit, both), 1, warm=place == 0)
        times = {name: seconds(run, 3, warm=place == 0) for name, run in runs.items()}
        for name, ours in times.items():
            ratios[name].append(theirs / ours)
        print(f"{both.name}: NeuroKit2 {theirs:.2f} s, ours", *map("{:.3f}".format, times.values()))
    for name, own in ratios.items():
        print(f"{name}: median {statistics.median(own):.1f} times, least {min(own):.1f}")


if __name__ == "__main__":
    main()
