"""The paper's formulas, against values worked out by hand."""

import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from optplugins._methods.rbf.box_sampling import BoxSampling, Neighbourhood
from optplugins._methods.rbf.gaussian_network import (
    GaussianNetwork,
    NetworkOptions,
    network_targets,
    radii,
)
from optplugins._methods.rbf.landscape import Landscape
from optplugins._methods.rbf.model_search import minimize_model
from optplugins._search.samples import Samples
from optplugins._search.tunneling import Schedule
from records import context_for, evaluated

TRIANGLE = np.array([[0.0, 0.0], [0.3, 0.0], [0.0, 0.4]])


def test_radius_rules():
    assert radii(TRIANGLE, "per-sample") == pytest.approx([0.2, 0.25, 0.25])
    assert radii(TRIANGLE, "nakayama") == pytest.approx([0.5 / math.sqrt(6)] * 3)


def test_network_weights_are_a_ridge_regression():
    """With r = 1, H has the eigenvalue 1 - 1/e along y = (1, -1)."""
    network = GaussianNetwork(
        np.array([[0.0], [1.0]]), np.array([1.0, -1.0]), NetworkOptions(regularization=0.1)
    )
    square = (1 - 1 / math.e) ** 2
    assert network.evaluate(np.zeros((1, 1))).f[0] == pytest.approx(square / (square + 0.1))


def test_network_gradient():
    network = GaussianNetwork(TRIANGLE, np.array([1.0, -2.0, 4.0]), NetworkOptions())
    u = np.array([0.1, 0.2])
    numeric = approx_fprime(u, lambda u: network.evaluate(u[None]).f[0])
    assert network.jacobian(u)[0] == pytest.approx(numeric, rel=1e-5)


def test_network_targets_follow_the_feasibility_rule():
    samples = Samples(context_for([(0, 1)]), capacity=10)
    g = [[-1, 0], [0, -1], [0.5, 2], [np.nan, np.nan]]
    samples.add(evaluated(np.linspace(0, 1, 4)[:, None], [3, 7, -9, np.nan], g))
    assert network_targets(samples)[1].tolist() == [3, 7, 9.5, 9.5]


def test_tunneling_leaves_a_local_minimum_of_a_model():
    u = np.linspace(0, 1, 21)[:, None]
    y = np.minimum((u[:, 0] - 0.2) ** 2, (u[:, 0] - 0.8) ** 2 - 0.03)
    network = GaussianNetwork(u, y, NetworkOptions(regularization=1e-6))
    found = minimize_model(context_for([(0, 1)]), network, np.array([0.2]), Schedule())
    assert found.u == pytest.approx([0.8], abs=0.03)


def test_a_round_samples_the_boxes():
    """Five variables give q = 3. An optimum outside R_G gets R_L; one inside shrinks R_G."""
    context = context_for([(0, 1)] * 5)
    landscape = Landscape(context, NetworkOptions(), "sum")
    landscape.samples.add(evaluated(np.full((2, 5), [[0.2], [0.9]]), [0, 1]))
    sampling = BoxSampling(landscape)

    def after_optimum(place, f):
        optimum, tickets = sampling.propose(0)
        assert len(optimum) == 1
        sampling.learn(tickets, evaluated(np.full(5, place), f))
        return np.abs(sampling.propose(0).u - place).max(axis=1)

    assert (after_optimum(0.25, -1.0) <= 1 / 6).tolist() == [True] * 3 + [False] * 3
    assert (after_optimum(0.8, 5.0) <= 1 / 4).tolist() == [False] * 3 + [True] * 3
    assert (after_optimum(0.8, 5.0)[3:] <= 1 / 6).all()


def test_a_round_begins_with_the_networks_optimum():
    landscape = Landscape(context_for([(0, 1)]), NetworkOptions(), "sum")
    u = np.linspace(0, 1, 11)[:, None]
    landscape.samples.add(evaluated(u, (u[:, 0] - 0.45) ** 2))
    assert BoxSampling(landscape).propose(0).u.item() == pytest.approx(0.45, abs=0.02)


def test_box_sides():
    box = Neighbourhood(np.array([0.5]))
    assert box.holds(np.array([[0.24], [0.26], [0.74], [0.76]])).tolist() == [0, 1, 1, 0]
