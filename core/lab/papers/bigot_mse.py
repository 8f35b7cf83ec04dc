"""Section 2.5 of Bigot (2011): the smoothed Fréchet mean against the Procrustes mean.

The two differ both in their shifts and in the curves that they average, so all four pairings are
measured, and the gap is split between the two causes.
"""

import numpy as np
from scipy import fft

from beatalign.core.align import smoothing
from beatalign.core.align.alignment import align
from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import share, steps
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns, clearly_lower, delayed
from beatalign.core.lab.papers.figure import Layer, Panel
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table
from beatalign.core.simulate.waves import Wave, beat

_SEED = 2011
_REPLICATIONS, _SMALL_REPLICATIONS = 100, 25
_CURVES, _SAMPLES = 15, 128
_SHIFT_SD = np.sqrt(0.004) * _SAMPLES
_MUCH_LOWER = 0.75  # of the Procrustes mean's MSE

# The paper only draws its shape, and gives no σ.
_TIMES = np.arange(_SAMPLES) / _SAMPLES
_SHAPES = {
    "Broad wave": 2 * np.sin(2 * np.pi * _TIMES) + 0.5 * np.cos(4 * np.pi * _TIMES),
    "Two bumps": beat(_TIMES, (Wave(1, 0.4, 0.05), Wave(-0.6, 0.6, 0.06))),
    "ECG beat": beat(_TIMES - 0.45),
}
_SIGMAS = (0.1, 0.2, 0.4)
_ESTIMATES = ("Procrustes", "Smoothing only", "Alignment only", "Fréchet", "True shifts")
_ALIGNMENTS = ("Unaligned", "Procrustes", "Fréchet")


def shape_noise(count: int, rng: np.random.Generator) -> Floats:
    """Copies of the paper's process Z for σ = 1, up to the highest frequency on the grid."""
    orders = np.arange(1, _SAMPLES // 2)
    cosines, sines = rng.standard_normal((2, count, len(orders))) * orders**-1.5
    terms = np.c_[rng.standard_normal(count), (cosines - 1j * sines) / np.sqrt(2)]
    return fft.irfft(terms, _SAMPLES, norm="forward")


def _replicate(shape: Floats, sigma: float, number: int) -> tuple[list[float], list[float]]:
    """On one draw of model 2.2, the MSE of each of `_ESTIMATES`, and the SD of the shifts' error
    for each of `_ALIGNMENTS`."""
    rng = np.random.default_rng([_SEED, number])
    shifts = rng.normal(0, _SHIFT_SD, _CURVES)
    raw = delayed(shape + sigma * shape_noise(_CURVES, rng), shifts)
    raw += sigma * rng.standard_normal(raw.shape)
    smooth = smoothing.fourier(raw)
    procrustes, frechet = (align(raw, method).shifts for method in ("procrustes", "frechet"))
    pairs = [(raw, procrustes), (smooth, procrustes), (raw, frechet), (smooth, frechet)]
    pairs.append((smooth, shifts - shifts.mean()))
    mse = [np.mean((delayed(curves, -by).mean(axis=0) - shape) ** 2) for curves, by in pairs]
    return mse, [float(np.std(by - shifts)) for by in (0, procrustes, frechet)]


def _gap(errors: Floats) -> list[float]:
    """In per cent of the Procrustes MSE. Each cause is averaged over the other's two states."""
    procrustes, smoothed, aligned, frechet, _ = 100 * errors.mean(axis=0) / errors[:, 0].mean()
    by_smoothing = (procrustes - smoothed + aligned - frechet) / 2
    gap, won = procrustes - frechet, 100 * np.mean(errors[:, 3] < errors[:, 0])
    return [gap, by_smoothing, gap - by_smoothing, won]


def _claims(errors: dict[str, Floats], shift_errors: dict[str, Floats]) -> list[Claim]:
    # Smoothing lowers the MSE even of curves that were never aligned. So a setting counts only if
    # one of the two methods aligns, and it counts for Fréchet only if that one does.
    count = sum(bool(aligns(sd[1:], sd[0]).any()) for sd in shift_errors.values())
    aligned = [errors[label] for label, sd in shift_errors.items() if aligns(sd[2], sd[0])]
    lower = sum(clearly_lower(each[:, 3], each[:, 0]) for each in aligned)
    ratios = np.array([each[:, 3].mean() / each[:, 0].mean() for each in errors.values()])
    _, by_smoothing, by_alignment, _ = np.mean([_gap(each) for each in errors.values()], axis=0)
    much = sum(each[:, 3].mean() <= _MUCH_LOWER * each[:, 0].mean() for each in aligned)
    # Signs alone, since a few grossly misaligned replications can decide a mean.
    signs = [np.sign(each[:, 3] - each[:, 0]) for each in aligned]
    usually = sum(clearly_lower(each, np.zeros(len(each))) for each in signs)
    return [
        Claim(
            "Paper: the smoothed Fréchet mean has the lower MSE in most replications.",
            usually > count / 2,
            f"It has, by over two standard errors, in {usually} of the {count} settings in which "
            "either method aligns the curves.",
        ),
        Claim(
            "Paper: it has the lower MSE on average.",
            lower > count / 2,
            f"It has, by over two standard errors, in {lower} of those {count}. Over all "
            f"{len(errors)}, smoothing the curves saves {by_smoothing:.1f}% and "
            f"its shifts {by_alignment:.1f}%.",
        ),
        Claim(
            "Paper: its MSE is much lower.",
            much > count / 2,
            f"It is {ratios.min():.2f} to {ratios.max():.2f} times the Procrustes mean's, and "
            f"{_MUCH_LOWER:g} or less in {much} of those {count}.",
        ),
    ]


def _boxes(label: str, errors: dict[str, Floats]) -> Panel:
    boxes = Layer("box", np.arange(2.0), errors[label][:, [0, 3]].T)
    return Panel(label, "", "MSE", [boxes], ["Procrustes", "Fréchet"])


def run(small: bool) -> Findings:
    numbers = range(_SMALL_REPLICATIONS if small else _REPLICATIONS)
    settings = [(name, sigma) for name in _SHAPES for sigma in _SIGMAS]
    errors, shift_errors = {}, {}
    for index, (name, sigma) in enumerate(settings):
        label = f"{name}, σ = {sigma:g}"
        with share(index, len(settings), label):
            draws = [_replicate(_SHAPES[name], sigma, number) for number in steps(numbers)]
        errors[label] = np.array([mse for mse, _ in draws])
        shift_errors[label] = np.mean([sds for _, sds in draws], axis=0)
    means = [Row(label, (1000 * each.mean(axis=0)).tolist()) for label, each in errors.items()]
    gaps = [Row(label, _gap(each)) for label, each in errors.items()]
    shifts = [Row(label, each.tolist()) for label, each in shift_errors.items()]
    causes = ["Gap", "From smoothing", "From alignment", "Replications won"]
    tables = [
        Table("Mean MSE × 1000", "Setting", _ESTIMATES, means, 2),
        Table("What Fréchet saves, % of the Procrustes MSE", "Setting", causes, gaps, 1),
        Table("SD of the shifts' error in samples", "Setting", _ALIGNMENTS, shifts, 2),
    ]
    notes = [
        f"{len(numbers)} replications of model 2.2: {_CURVES} curves of {_SAMPLES} samples. The "
        "paper only draws its shape and its errors, and gives no σ, so the settings are ours.",
        "Fréchet is the mean of the smoothed curves (eq. 1.4). Smoothing only takes them at the "
        "Procrustes shifts, and alignment only takes the raw curves at the Fréchet shifts. True "
        "shifts are centred, and move the smoothed curves.",
        ALIGNED_NOTE,
    ]
    figure = [[_boxes(f"{name}, σ = {sigma:g}", errors) for name in _SHAPES] for sigma in _SIGMAS]
    return Findings(notes, tables, _claims(errors, shift_errors), figure)
