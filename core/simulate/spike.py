"""The action potential of Hodgkin and Huxley (1952), as Trigano et al. (2010) use it."""

from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import exprel

from beatalign.core.base.arrays import Floats

DURATION_MS = 60.0
_STIMULUS_AT_MS = 24.0


def _rates(voltage: float) -> tuple[Floats, Floats]:
    """The opening and closing rates of the gates m, h and n, for mV above rest."""
    opening = [
        1 / exprel(2.5 - voltage / 10),
        0.07 * np.exp(-voltage / 20),
        0.1 / exprel(1 - voltage / 10),
    ]
    closing = [
        4 * np.exp(-voltage / 18),
        1 / (np.exp(3 - voltage / 10) + 1),
        0.125 * np.exp(-voltage / 80),
    ]
    return np.array(opening), np.array(closing)


def _change(time_ms: float, state: Floats) -> Floats:
    voltage, (m, h, n) = state[0], state[1:]
    stimulus = 20 * np.exp(-0.5 * ((time_ms - _STIMULUS_AT_MS) / 0.3) ** 2)
    current = (
        120 * m**3 * h * (voltage - 115) + 36 * n**4 * (voltage + 12) + 0.3 * (voltage - 10.599)
    )
    opening, closing = _rates(voltage)
    return np.r_[stimulus - current, opening * (1 - state[1:]) - closing * state[1:]]


@cache
def hodgkin_huxley(samples: int = 512) -> Floats:
    """One spike of unit height in 60 ms, from rest and back to it. Do not change the array."""
    opening, closing = _rates(0)
    times = np.arange(samples) * DURATION_MS / samples
    rest = np.r_[0, opening / (opening + closing)]
    voltage = solve_ivp(_change, (0, DURATION_MS), rest, t_eval=times, max_step=0.1, rtol=1e-8).y[0]
    return voltage / voltage.max()
