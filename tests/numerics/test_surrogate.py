"""The surrogate and its minimizer."""

import numpy as np
import pytest

from optplugins._numerics.qp import Region
from optplugins._numerics.surrogate import Surrogate
from optplugins._numerics.surrogate_problem import SurrogateProblem

POINTS = np.random.default_rng(0).uniform(-1, 1, (14, 2))


def outputs(z):
    return np.column_stack((z.sum(axis=1), (z * z).sum(axis=1) - 0.5, np.exp(8 * z[:, 0])))


def predict(model, z):
    return model.to_outputs(model.levels(z))


def test_the_surrogate_interpolates_and_learns_quadratics():
    model, between = Surrogate(POINTS, outputs(POINTS)), np.array([[0.3, -0.2]])
    assert predict(model, POINTS) == pytest.approx(outputs(POINTS), rel=1e-5, abs=1e-7)
    assert predict(model, between)[0, :2] == pytest.approx([0.1, -0.37], abs=1e-3)


def test_derivatives_match_differences():
    model, steps = Surrogate(POINTS, outputs(POINTS)), 1e-4 * np.eye(2)
    slopes = (model.levels(steps) - model.levels(-steps)).T / 2e-4
    bends = np.array([model.gradients(step) - model.gradients(-step) for step in steps]) / 2e-4
    assert model.gradients(np.zeros(2)) == pytest.approx(slopes, rel=1e-4, abs=1e-6)
    assert model.hessians(np.arange(3)) == pytest.approx(bends.swapaxes(0, 1), rel=1e-3, abs=1e-5)


@pytest.mark.parametrize(
    "z",
    [POINTS[[0, 0, 1, 2, 3]], np.vstack((POINTS, POINTS + 1e-14)), POINTS[:, [0, 0]], POINTS[:1]],
    ids=["repeated", "nearly-repeated", "collinear", "single"],
)
def test_degenerate_points_still_give_a_model(z):
    y = np.column_stack((z[:, 0], np.full(len(z), 7.0), 1e80 * z[:, 1]))
    assert predict(Surrogate(z, y), z) == pytest.approx(y, rel=1e-4)


def test_the_models_optimum_lies_on_its_constraint():
    model = Surrogate(POINTS, outputs(POINTS)[:, :2])
    problem = SurrogateProblem(model, np.full(2, -np.inf), np.array([np.inf, 0.0]), np.zeros(2))
    step = problem.solve(
        Region(np.empty((0, 2)), np.empty(0), -np.ones(2), np.ones(2)), np.zeros(2)
    )
    assert step.shortfall == 0
    assert step.z == pytest.approx([-0.5, -0.5], abs=2e-3)


def test_a_steep_output_is_modelled_through_its_logarithm():
    between = np.random.default_rng(1).uniform(-0.7, 0.7, (50, 2))
    model = Surrogate(POINTS, np.exp(6 + 6 * POINTS[:, :1] ** 2 + 6 * POINTS[:, 1:] ** 2))
    ratios = predict(model, between)[:, 0] / np.exp(6 + 6 * (between**2).sum(axis=1))
    assert np.median(np.abs(ratios - 1)) < 0.5


def test_few_points_in_many_variables_are_taken_for_a_round_bowl():
    """One step along each axis, and one more point, show the curvature along all."""
    z = np.vstack((np.zeros(20), np.eye(20), np.full(20, -0.2)))
    model = Surrogate(z, (z * z).sum(axis=1, keepdims=True))
    assert predict(model, -np.eye(20)) == pytest.approx(1, abs=0.2)
