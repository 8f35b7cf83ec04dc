"""The claims of Cabasson et al. (2006), whose report has no experiment, on simulated P waves."""

from typing import NamedTuple

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.align.spectral import MAX_PASSES
from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.base.progress import share, steps
from beatalign.core.lab.papers.common import ALIGNED_NOTE, aligns, clearly_lower
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table
from beatalign.core.simulate.waves import P_WAVE, T_WAVE, beat

_SEED = 2006
_REPLICATIONS, _SMALL_REPLICATIONS = 100, 12
_FS = 500.0
_TIMES_S = np.arange(-64, 64) / _FS  # from the P wave's usual centre
_DELAY_SD_S, _MAX_SHIFT_S = 0.008, 0.04
_T_CENTRES_S = (-0.3, -0.06)  # at rest, and at the peak of effort
_METHODS = {"Woody": "woody", "Improved": "woody-improved", "Generalised": "woody-generalised"}
_WOODY, _IMPROVED, _GENERALISED = range(3)


class _Setting(NamedTuple):
    curves: int
    noise_uv: float
    t_wave: bool = False

    @property
    def label(self) -> str:
        waves = "T under P" if self.t_wave else "P alone"
        return f"{waves}, {self.curves} curves, {self.noise_uv:g} µV"


_P_ALONE = (_Setting(10, 10), _Setting(10, 50), _Setting(100, 10), _Setting(100, 50))
_T_UNDER_P = (_Setting(100, 10, t_wave=True), _Setting(100, 50, t_wave=True))


def _replicate(setting: _Setting, number: int) -> Floats:
    """(methods, 3): the SD of the delays' error in ms, the passes, and the delays' SD in ms."""
    rng = np.random.default_rng([_SEED, number])
    delays_s = rng.normal(0, _DELAY_SD_S, setting.curves)
    curves = beat(_TIMES_S - delays_s[:, None], [P_WAVE._replace(centre_s=0)])
    if setting.t_wave:
        centres_s = np.linspace(*_T_CENTRES_S, setting.curves)
        curves += beat(_TIMES_S - centres_s[:, None], [T_WAVE._replace(centre_s=0)])
    curves += rng.normal(0, setting.noise_uv / 1000, curves.shape)
    found = [align(curves, method, max_shift=_MAX_SHIFT_S * _FS) for method in _METHODS.values()]
    errors_ms = [1000 * np.std(each.shifts / _FS - delays_s) for each in found]
    planted_ms = np.full(len(found), 1000 * delays_s.std())
    return np.c_[errors_ms, [each.passes for each in found], planted_ms]


def _beats_woody(statement: str, method: int, scores: list[Floats], aligned: list[Mask]) -> Claim:
    """For each setting, `scores` has (replications, methods), and `aligned` a flag a method."""
    wins = sum(
        bool(flags[method]) and clearly_lower(each[:, method], each[:, _WOODY])
        for each, flags in zip(scores, aligned, strict=True)
    )
    ratios = [each[:, method].mean() / each[:, _WOODY].mean() for each in scores]
    return Claim(
        statement,
        wins > len(scores) / 2,
        f"It aligns the curves and does so, by over two standard errors, in {wins} of "
        f"{len(scores)} settings, at {min(ratios):.2f} to {max(ratios):.2f} times Woody's figure.",
    )


def run(small: bool) -> Findings:
    numbers = range(_SMALL_REPLICATIONS if small else _REPLICATIONS)
    settings, errors, passes, aligned = _P_ALONE + _T_UNDER_P, {}, {}, {}
    for index, setting in enumerate(settings):
        with share(index, len(settings), setting.label):
            scores = np.array([_replicate(setting, number) for number in steps(numbers)])
        errors[setting], passes[setting] = scores[..., 0], scores[..., 1]
        aligned[setting] = aligns(errors[setting].mean(axis=0), scores[..., 2].mean(axis=0))

    def table(title: str, scores: dict[_Setting, Floats], decimals: int) -> Table:
        rows = [Row(setting.label, each.mean(axis=0).tolist()) for setting, each in scores.items()]
        return Table(title, "Setting", list(_METHODS), rows, decimals)

    claims = [
        _beats_woody(
            f"Paper: {statement}.",
            method,
            [scores[setting] for setting in where],
            [aligned[setting] for setting in where],
        )
        for statement, method, scores, where in (
            ("the improved method errs less than Woody's", _IMPROVED, errors, _P_ALONE),
            ("the improved method takes fewer passes", _IMPROVED, passes, _P_ALONE),
            ("with T under P, the generalised method errs less", _GENERALISED, errors, _T_UNDER_P),
        )
    ]
    notes = [
        f"Means of {len(numbers)} replications. A Gaussian P wave of {1000 * P_WAVE.height_mv:g} "
        f"µV is delayed by an SD of {1000 * _DELAY_SD_S:g} ms, in white noise at {_FS:g} Hz. The "
        "report has no experiment, so the settings are ours.",
        ALIGNED_NOTE,
    ]
    tables = [
        table("SD of the delays' error, ms", errors, 2),
        table(f"Passes to converge, of at most {MAX_PASSES}", passes, 1),
    ]
    figure = [[tables[0].panel("Error of the delays", "SD, ms"), tables[1].panel("Passes", "")]]
    return Findings(notes, tables, claims, figure)
