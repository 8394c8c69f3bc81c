"""The surrogate, its minimizer and the rule that shares effort."""

import numpy as np
import pytest

from optplugins._algorithm import Context, Outcomes
from optplugins._parts.models.model_step import ModelProblem
from optplugins._parts.models.surrogate import Surrogate
from optplugins._parts.phases.effort import Effort, Kind
from optplugins._parts.qp import Region
from optplugins._parts.samples import Samples
from optplugins._space import Space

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
    problem = ModelProblem(model, np.full(2, -np.inf), np.array([np.inf, 0.0]), np.zeros(2))
    step = problem.solve(Region.box(-np.ones(2), np.ones(2)), np.zeros(2))
    assert step.shortfall == 0
    assert step.z == pytest.approx([-0.5, -0.5], abs=2e-3)


def test_effort_leaves_a_dry_search_and_returns_when_it_pays():
    context = Context(
        Space([(0, 1)] * 9), np.random.default_rng(0), np.empty((0, 9)), 0, 10**5, 999
    )
    effort, kinds = Effort(context, Samples(9, 0, 10)), [Kind.MODEL, Kind.COVARIANCE]
    zeros = np.zeros(500)
    results = Outcomes(*[zeros] * 7, keys=[])
    assert effort.shares(kinds)[Kind.MODEL] == pytest.approx(1 / 2.5)
    effort.review(Kind.MODEL, results, paid=False)  # 500 is its patience: weight / 2^2
    assert effort.shares(kinds)[Kind.MODEL] == pytest.approx(0.25 / 1.75)
    effort.review(Kind.MODEL, results, paid=True)  # 9 weight / 1.5^2
    assert effort.shares(kinds)[Kind.MODEL] == pytest.approx(4 / 5.5)
    effort.review(Kind.MODEL, Outcomes(*[zeros[:15]] * 7, keys=[]), paid=False)  # half a streak
    weight = 5 / (1 + 265 / 500) ** 2
    assert effort.shares(kinds)[Kind.MODEL] == pytest.approx(weight / (weight + 1.5))
