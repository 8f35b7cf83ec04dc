"""A stretch with jitter or noise added, so that the right answer is known."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beatalign.core.analysis.settings import Stress
from beatalign.core.analysis.stretch import Stretch
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.beats.selection import Beats, Found, Reason, check_some_left
from beatalign.core.simulate import noises

_JITTER_SDS = 3  # no mark is moved further


@dataclass(frozen=True, eq=False)
class StressedStretch(Stretch):
    """The beats, their families and their window are those of the `untouched` stretch.

    So only the alignment is put to the test, and not the detector.
    """

    _untouched: Stretch

    @classmethod
    def of(cls, plain: Stretch) -> "StressedStretch":
        """`plain` has the stress in its selection, and a cache for the record as it is."""
        if not plain.heartbeats:
            raise InputError("The stress test is for ECGs cut into heartbeats. Turn it off.")
        stress = plain.selection.stress
        if stress.add_noise != "none" and plain.unit != MILLIVOLT:
            raise InputError(
                f"Noise is added in µV, and lead {plain.lead} is not calibrated. Add jitter only."
            )
        untouched = replace(plain, selection=replace(plain.selection, stress=Stress()))

        def memo(key: Hashable, compute: Callable[[], Any]) -> Any:
            return plain.memo((stress, key), compute)

        return cls(plain.record, plain.selection, memo, untouched)

    @property
    def untouched(self) -> Stretch:
        return self._untouched

    @cached_property
    def row(self) -> int:
        return self.untouched.row

    def on_lead(self, lead: str | None) -> Stretch:
        selection = replace(self.selection, lead=lead)
        return replace(self, selection=selection, _untouched=self.untouched.on_lead(lead))

    def is_flat(self, row: int) -> bool:
        return self.untouched.is_flat(row)

    @property
    def raw(self) -> Floats:
        if self.selection.stress.add_noise == "none":
            return self.untouched.raw
        return self.memo(("noisy", self.span, self.ecg_rows), self._noisy)

    def _noisy(self) -> Floats:
        stress, signals = self.selection.stress, self.untouched.raw.copy()
        for row in self.ecg_rows:
            if self.record.units[row] == MILLIVOLT and not self.is_flat(row):
                rng = np.random.default_rng([stress.stress_seed, 1, row])
                added = noises.recording(stress.add_noise, signals.shape[1], self.record.fs, rng)
                signals[row] += stress.add_noise_uv / 1000 * added
        return signals

    @property
    def max_shift_ms(self) -> float:
        if self.selection.max_shift_ms is not None:
            return self.selection.max_shift_ms
        return max(super().max_shift_ms, (_JITTER_SDS + 0.5) * self.selection.stress.add_jitter_ms)

    @property
    def found(self) -> Found:
        plain, stress = self.remarked(self.untouched.found), self.selection.stress
        draws = np.random.default_rng(stress.stress_seed).standard_normal(len(plain.samples))
        jitter = (
            np.clip(draws, -_JITTER_SDS, _JITTER_SDS) * stress.add_jitter_ms * self.record.fs / 1000
        )
        samples = plain.samples + np.rint(jitter).astype(int)
        return replace(plain, samples=np.clip(samples, self.span[0], self.span[1] - 1))

    def _select(self) -> Beats:
        plain, found, signal = self.untouched.beats, self.found, self.cleaned(self.row)
        marks, window, reasons = found.samples - plain.first, plain.window, plain.reasons.copy()
        outside = (marks < window.before) | (marks + window.after > len(signal))
        reasons[outside & (reasons == Reason.AVERAGED)] = Reason.NEAR_AN_END
        check_some_left(reasons)
        curves = plain.zeroed(window.cut(signal, marks[reasons == Reason.AVERAGED]))
        return replace(plain, found=found, reasons=reasons, signal=signal, curves=curves)
