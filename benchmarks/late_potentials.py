"""Late potentials in the PTB records at hand, and how many healthy ones meet the criteria.

Usage: python benchmarks/late_potentials.py [DATA_FOLDER]
"""

import statistics

from beatalign import core
from beatalign.core.cohort.members import header_diagnosis
from beatalign.core.report import clinical
from common import data_folder


def main() -> None:
    durations, halves_apart, positive = [], [], 0
    for header in sorted((data_folder() / "ptbdb").rglob("*.hea")):
        analysis = core.analyse(core.read_record(header))
        saecg, (diagnosis, _) = analysis.saecg, header_diagnosis(header) or ("unknown", "")
        numbers = ", ".join(f"{line.name} {line.value}" for line in clinical.measures(saecg))
        print(f"{header.stem}, {diagnosis}: {clinical.verdict(saecg)}; {numbers}", *saecg.reasons)
        if diagnosis == "control" and saecg.abnormal:
            odd, even = (
                core.analyse(analysis.record, dropped=analysis.beats.samples[first::2]).saecg.qrs
                for first in (0, 1)
            )
            durations.append(saecg.qrs.duration_ms)
            halves_apart.append(abs(odd.duration_ms - even.duration_ms))
            positive += sum(saecg.abnormal) >= 2
    print(f"{positive} of {len(durations)} healthy records meet two of the three criteria.")
    print(f"Their median fQRSd is {statistics.median(durations):.0f} ms.")
    print(f"Odd and even beats differ in it by a median of {statistics.median(halves_apart):g} ms.")


if __name__ == "__main__":
    main()
