"""Whether what the product says about a result is true, on planted records.

python benchmarks/truth.py [DATA] [--developed] [compare] [default] [floors] [bands] [warps] [mains]
"""

import sys
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np

from beatalign import core
from beatalign.core.align.presets import PRESETS
from common import data_folder
from support import planted

NOISES = (("white", 30), ("ma", 50), ("bw", 60), ("em", 80), (50, 50))
VARIATION = {"p_ms": 6, "t_ms": 12}
SUBJECTS = planted.DEVELOPED if "--developed" in sys.argv else planted.HELD_OUT


def analysed(bed: planted.Planted, name: str, **settings: bool) -> core.Analysis:
    preset = PRESETS[name]
    return core.analyse(bed.record, method=preset.method, **dict(preset.options), **settings)


def true_error(bed: planted.Planted, name: str) -> float:
    return float(bed.errors_uv(analysed(bed, name)).std())


def beds(
    data: Path, kind: str | int, rms_uv: float, repeats: int = 1, **more: float
) -> Iterator[planted.Planted]:
    """Every subject, at 250 and 500 Hz by turns, and at half, once and twice the noise."""
    for seed, subject in enumerate(SUBJECTS * repeats):
        level, fs = rms_uv * (0.5, 1, 2)[(seed + seed // 3) % 3], (250, 500)[seed % 2]
        yield planted.plant(data, subject, kind, level, seed=seed, fs=fs, **more)


def compare(data: Path) -> None:
    regrets, ratios, covered, shift_ratios = [], [], [], []
    for (kind, rms_uv), leads, varied in product(NOISES, (1, 2), ({}, VARIATION)):
        for bed in beds(data, kind, rms_uv / (1 + bool(varied)), leads=leads, **varied):
            said = core.compare_methods(bed.record).to_dict()
            results = {name: analysed(bed, name, weighted=False) for name in said["methods"]}
            true = {name: bed.errors_uv(result).std() for name, result in results.items()}
            regrets.append(true[said["best"]] / min(true.values()))
            for name, row in said["methods"].items():
                ratios.append(row["error_uv"] / true[name])
                covered.append(row["error_ci_uv"][0] <= true[name] <= row["error_ci_uv"][1])
                shift_ratios.append(
                    row["shift_error_ms"] / bed.shift_errors_ms(results[name]).std()
                )
    good = np.mean(np.array(regrets) <= 1.15)
    print(f"{len(regrets)} records: within 15% in {good:.0%}, at worst {max(regrets):.2f} times")
    for name, values in (("average", ratios), ("shifts", shift_ratios)):
        print(
            f"Stated over true error of the {name}:", np.quantile(values, [0.1, 0.5, 0.9]).round(2)
        )
    print(f"The 90% interval holds the true error in {np.mean(covered):.0%}")


def default(data: Path) -> None:
    """On real records, by Compare's own figures."""
    shifting = [name for name, entry in PRESETS.items() if "operator" not in dict(entry.options)]
    shifting.remove("elastic")
    ratios = []
    for header in sorted(data.glob("mitdb/*.hea")) + sorted(data.glob("ptbdb/*/*.hea")):
        errors = core.compare_methods(core.read_record(header), shifting, stop_s=120).errors
        ratios.append(errors["trigano-a1"] / min(errors.values()))
    print(
        f"The default is within 5% of the best of {', '.join(shifting)} on "
        f"{np.sum(np.array(ratios) <= 1.05)} of {len(ratios)} records; at worst {max(ratios):.2f}"
    )


def floors(data: Path) -> None:
    """Aligned on a P or T wave that stands still, the shifts should be as wide as their floor."""
    for wave in "pt":
        ratios, gains = [], 0
        for (kind, rms_uv), leads in product(NOISES[:4], (1, 2)):
            for bed in beds(data, kind, rms_uv / 2, leads=leads, count=80):
                for method in ("whitened", "woody", "trigano-a1"):
                    found = core.analyse(bed.record, method=method, align_on=wave)
                    ratios.append(found.shift_sd_ms / found.shift_floor_ms)
                    gains += bool(found.steepening)
        inside = np.mean((np.array(ratios) >= 0.7) & (np.array(ratios) <= 1.4))
        print(
            f"{wave.upper()}, {len(ratios)} runs: the SD is 0.7 to 1.4 times the floor in "
            f"{inside:.0%} ({min(ratios):.2f} to {max(ratios):.2f}), with {gains} gains claimed"
        )


def bands(data: Path) -> None:
    print("noise method: pointwise cover, whole cover, noise figure over true error")
    for kind, rms_uv in NOISES[:4]:
        records = list(beds(data, kind, rms_uv, repeats=5))
        for method in ("trigano-a1", "trigano-a2", "whitened", "woody"):
            rows = []
            for bed in records:
                result = analysed(bed, method)
                errors, average = np.abs(bed.errors_uv(result)) / 1000, result.average
                covers = (
                    np.mean(errors <= average.half_band),
                    all(errors <= average.half_band_whole),
                )
                rows.append([*covers, np.mean(errors**2) / average.noise**2])
            pointwise, whole, ratio = np.mean(rows, axis=0)
            print(f"{kind} {method}: {pointwise:.1%}, {whole:.0%}, {ratio**-0.5:.2f}")


def warps(data: Path) -> None:
    print("Error over Trigano A1's, median and worst: smooth warp, elastic")
    quiet = ("white", 5, VARIATION), ("ma", 10, VARIATION)
    for kind, rms_uv, varied in (*((*noise, {}) for noise in NOISES), *quiet):
        ratios = [
            np.array([true_error(bed, name) for name in ("frechet-smooth", "elastic")])
            / true_error(bed, "trigano-a1")
            for bed in beds(data, kind, rms_uv, repeats=2, **varied)
        ]
        title = f"{kind} {rms_uv} µV, {'warped' if varied else 'rigid'}"
        print(title, np.median(ratios, axis=0).round(2), np.max(ratios, axis=0).round(2))


def mains(data: Path) -> None:
    names = (data / "mitdb/RECORDS").read_text().split()
    paths = [data / "mitdb" / name for name in names] + sorted(data.glob("ptbdb/*/*.hea"))
    for hertz in (50, 60):
        moved = []
        for path in paths:
            record = core.read_record(path)
            signals = record.signals[:, : round(60 * record.fs)]
            hum = 0.05 * np.sin(2 * np.pi * hertz * np.arange(signals.shape[1]) / record.fs)
            before, after = (
                core.analyse(core.Record(leads, record.fs, record.leads), method="woody").intervals
                for leads in (signals, signals + hum)
            )
            pairs = [(getattr(before, n), getattr(after, n)) for n in ("pr_ms", "qrs_ms", "qt_ms")]
            if any(old is not None and (new is None or abs(new - old) >= 20) for old, new in pairs):
                moved.append(record.name)
        print(f"{hertz} Hz loses or moves an interval in {len(moved)} of {len(paths)}", moved)


if __name__ == "__main__":
    checks = (compare, default, floors, bands, warps, mains)
    for check in [check for check in checks if check.__name__ in sys.argv] or checks:
        check(data_folder())
