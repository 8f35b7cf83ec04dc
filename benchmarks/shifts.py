"""Each shift method's error on planted shifts. Usage: python benchmarks/shifts.py [DATA_FOLDER]"""

import numpy as np

from beatalign import core
from common import data_folder
from support import testbed

WHITE, REAL = (0, 0.02, 0.1, 0.2), ("bw", "ma", "em")
SEEDS = range(5)
RUNS = [
    *((name, {}) for name in ("whitened", "trigano-a1", "trigano-a2")),
    *((name, {"variant": "published"}) for name in ("trigano-a1", "trigano-a2")),
    *((name, {}) for name in ("woody", "woody-improved", "procrustes")),
    *(("frechet", {"smoother": smoother}) for smoother in ("fourier", "wavelet")),
    ("landmark", {}),
]


def main() -> None:
    data = data_folder()
    beds = [[testbed.shifted_copies(data, noise, seed) for seed in SEEDS] for noise in WHITE + REAL]
    print("| SD of the error, samples |", *(f"{noise} |" for noise in WHITE + REAL))
    bounds = [testbed.cramer_rao_bound(testbed.template(data), sigma) for sigma in WHITE]
    print("| Cramér-Rao bound |", *(f"{bound:.3f} |" for bound in bounds), "| | |")
    for method, options in RUNS:
        errors = [
            [np.std(core.align(c, method, max_shift=20, **options).shifts - s) for c, s in bed]
            for bed in beds
        ]
        print(f"| `{method}`", *options.values(), "|", *(f"{np.mean(e):.3f} |" for e in errors))


if __name__ == "__main__":
    main()
