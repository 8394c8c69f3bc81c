import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from scipy.spatial.distance import cdist

from optplugins._numerics.gaussian_process import (
    GaussianProcess,
    TrainingData,
    first_parameters,
    fitted_parameters,
)


def data_of(z, y, counts=None, scatter=0.0, heights=None):
    counts = np.ones(len(y)) if counts is None else counts
    heights = np.zeros(len(y)) if heights is None else heights
    variable = np.arange(z.shape[1])
    return TrainingData(z, y[:, None], np.zeros(1), variable, counts, np.array([scatter]), heights)


def fitted(data):
    parameters = fitted_parameters(data, first_parameters(data.z.shape[1]), 60)
    return GaussianProcess(data, parameters), parameters


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_the_gradient_is_that_of_the_cost(seed, n):
    rng = np.random.default_rng(seed)
    z, counts = rng.normal(size=(12, n)), rng.integers(1, 4, 12).astype(float)
    data = data_of(z, rng.normal(size=12), counts, scatter=0.7, heights=rng.random(12))
    at = rng.normal(-1, 0.5, 5 + n)
    expected = approx_fprime(at, lambda p: GaussianProcess(data, p).cost_and_gradient()[0], 1e-6)
    assert GaussianProcess(data, at).cost_and_gradient()[1] == pytest.approx(expected, abs=1e-3)


def test_predictions_follow_the_textbook_formulas():
    rng = np.random.default_rng(0)
    z, new, y = rng.normal(size=(9, 2)), rng.normal(size=(4, 2)), rng.normal(size=9)
    rough, linear, quadratic, noise, lengths = 0.2, 0.3, 0.4, 0.05, np.array([0.7, 2.0])

    def kernel(a, b):
        r, g = cdist(a / lengths, b / lengths), a @ b.T / 2
        return (1 + r + r**2 / 3 + rough) * np.exp(-r) + 1 + linear * (1 + g) + quadratic * g**2

    inverse, across = np.linalg.inv(kernel(z, z) + noise * np.eye(9)), kernel(new, z)
    variance = y @ inverse @ y / 9 * np.diag(kernel(new, new) - across @ inverse @ across.T)
    process = GaussianProcess(data_of(z, y), np.log([rough, linear, quadratic, noise, 1, *lengths]))
    mean, deviation = process.predict(new)
    assert mean == pytest.approx(across @ inverse @ y)
    assert deviation**2 == pytest.approx(variance)


def test_left_out_errors_are_those_of_a_fit_without_the_row():
    rng = np.random.default_rng(1)
    z, y, parameters = rng.normal(size=(10, 2)), rng.normal(size=10), np.full(7, -1.0)
    without = GaussianProcess(data_of(z[1:], y[1:]), parameters).predict(z[:1])[0]
    assert GaussianProcess(data_of(z, y), parameters).left_out()[0][0] == pytest.approx(
        y[0] - without[0]
    )


@pytest.mark.parametrize("noise", [0.01, 0.3])
def test_the_noise_and_an_idle_variable_are_recognized(noise):
    rng = np.random.default_rng(2)
    z = rng.normal(size=(100, 2))
    process, parameters = fitted(data_of(z, np.sin(2 * z[:, 0]) + rng.normal(0, noise, 100)))
    assert process.noise == pytest.approx(noise, rel=0.3)
    assert parameters[-1] > parameters[-2] + 2


def test_repeats_show_noise_that_their_means_hide():
    z = np.linspace(-1, 1, 8)[:, None]
    process, _ = fitted(data_of(z, z[:, 0], counts=np.full(8, 10.0), scatter=72 * 0.5**2))
    assert process.noise == pytest.approx(0.5, rel=0.2)


def test_a_kink_makes_the_kernel_rough_and_a_smooth_bend_does_not():
    z = np.random.default_rng(3).normal(size=(80, 1))
    kinked, smooth = (
        fitted(data_of(z, y))[1][0] for y in (np.abs(np.sin(3 * z[:, 0])), np.sin(3 * z[:, 0]))
    )
    assert kinked > smooth + 5
