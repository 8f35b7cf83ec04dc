import numpy as np
import pytest
from scipy.stats import gaussian_kde, norm

from beatalign.core.measure.density import BANDWIDTH_RULES, kernel_density

VALUES = np.random.default_rng(0).normal(0, 2, 2000)


def test_scotts_rule_agrees_with_scipy():
    found = kernel_density(VALUES)
    assert found.values == pytest.approx(gaussian_kde(VALUES)(found.grid))


@pytest.mark.parametrize("rule", BANDWIDTH_RULES)
def test_every_rule_finds_a_normal_density(rule):
    found = kernel_density(VALUES, rule)
    assert np.trapezoid(found.values, found.grid) == pytest.approx(1, abs=1e-3)
    assert np.abs(found.values - norm.pdf(found.grid, 0, 2)).max() < 0.03


def test_cross_validation_keeps_two_narrow_modes_apart():
    values = VALUES / 10 + np.tile([-3, 3], 1000)
    assert (
        kernel_density(values, "cross-validation").bandwidth < kernel_density(values).bandwidth / 4
    )


def test_a_given_bandwidth_wins_and_equal_values_have_no_density():
    assert kernel_density(VALUES, bandwidth=0.3).bandwidth == 0.3
    assert kernel_density(np.zeros(9)) is None
