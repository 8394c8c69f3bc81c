"""The papers' formulas, against values worked out by hand."""

import math

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import kstest

import optplugins as op
from optplugins._algorithm import Outcomes
from optplugins._parts.filling.bumps import Bumps, fitted_bump
from optplugins._parts.models.gaussian_network import GaussianNetwork, network_targets, radii
from optplugins._parts.rounds.box_rounds import Box, BoxRounds
from optplugins._parts.rounds.landscape import Landscape, Network
from optplugins._parts.sampling import latin_hypercube, sparsest
from optplugins._parts.tasks import Reading
from optplugins._parts.tunneling import Schedule, Tunnel, jumps, minimize_model

TRIANGLE = np.array([[0.0, 0.0], [0.3, 0.0], [0.0, 0.4]])


def outcomes(u, f, g):
    f, count = np.array(f, dtype=float), len(f)
    g, none = np.array(g, dtype=float), np.empty((count, 0))
    return Outcomes(np.arange(count), u, f, g, none, ~np.isnan(f), np.zeros(count), [b""] * count)


def test_radius_rules():
    assert radii(TRIANGLE, "per-sample") == pytest.approx([0.2, 0.25, 0.25])
    assert radii(TRIANGLE, "nakayama") == pytest.approx([0.5 / math.sqrt(6)] * 3)


def test_network_weights_are_a_ridge_regression():
    """With r = 1, H has the eigenvalue 1 - 1/e along y = (1, -1)."""
    network = GaussianNetwork(np.array([[0.0], [1.0]]), np.array([1.0, -1.0]), "per-sample", 0.1)
    square = (1 - 1 / math.e) ** 2
    assert network.read(np.zeros(1)).f == pytest.approx(square / (square + 0.1))


def test_network_gradient():
    network = GaussianNetwork(TRIANGLE, np.array([1.0, -2.0, 4.0]), "per-sample", 1e-3)
    u = np.array([0.1, 0.2])
    numeric = approx_fprime(u, lambda u: network.ranks(u[None])[1][0])
    assert network.read(u).jacobian[0] == pytest.approx(numeric, rel=1e-5)


def test_network_targets_follow_the_feasibility_rule(make_context):
    samples = Landscape(make_context([(0, 1)]), None, "sum").samples
    g = [[-1, 0], [0, -1], [0.5, 2], [np.nan, np.nan]]
    samples.add(outcomes(np.linspace(0, 1, 4)[:, None], [3, 7, -9, np.nan], g))
    assert network_targets(samples)[1].tolist() == [3, 7, 9.5, 9.5]


def test_cooling_divides_by_factorials():
    expected = np.repeat([1 / math.factorial(k) for k in range(1, 9)], 21)
    assert Schedule().temperatures() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("f", "g", "expected"),
    [
        (1.0, -1.0, Schedule().temperatures()),
        (-1.0, 1.0, np.tile([1 / math.factorial(k) for k in range(1, 9)], 4)),
    ],
    ids=["never-better", "better-but-infeasible"],
)
def test_a_tunnel_cools_and_ends(make_context, f, g, expected):
    origin = Reading(np.full(2, 0.5), np.zeros(2), np.zeros(1))
    tunnel, seen = Tunnel(make_context([(0, 1)] * 2), origin, Schedule()), []
    while len(tunnel.request):
        seen.append(tunnel.temperature)
        tunnel.tell([Reading(tunnel.request[0], np.array([f, g]), np.zeros(1))])
    assert seen == pytest.approx(expected)
    assert tunnel.found is None


def test_jumps_are_tangents_redrawn_until_inside(make_context):
    drawn = jumps(make_context([(0, 1)]), np.array([0.2]), np.full(3000, 0.1), subsets=False)
    printed = 0.2 + 0.1 * np.tan(np.random.default_rng(5).uniform(-np.pi / 2, np.pi / 2, 4000))
    assert kstest(drawn[:, 0], printed[(printed >= 0) & (printed <= 1)]).pvalue > 0.01


def test_a_cold_jump_along_a_subset_still_changes_a_level(make_context):
    context = make_context([op.Integer(0, 9)] * 3)
    origin = context.space.encode(np.array([[0.0, 5.0, 9.0]]))[0]
    moves = context.space.decode(jumps(context, origin, np.full(200, 1e-6), True)) - [0, 5, 9]
    assert set(np.abs(moves).max(axis=1)) == {1}


def test_tunneling_leaves_a_local_minimum_of_a_model(make_context):
    u = np.linspace(0, 1, 21)[:, None]
    y = np.minimum((u[:, 0] - 0.2) ** 2, (u[:, 0] - 0.8) ** 2 - 0.03)
    network = GaussianNetwork(u, y, "per-sample", 1e-6)
    found = minimize_model(make_context([(0, 1)]), network, np.array([0.2]), Schedule())
    assert found.u == pytest.approx([0.8], abs=0.03)


def test_a_round_samples_the_boxes(make_context):
    """Five variables give q = 3. An optimum outside R_G gets R_L; one inside shrinks R_G."""
    context = make_context([(0, 1)] * 5)
    landscape = Landscape(context, Network("per-sample", 1e-3), "sum")
    landscape.samples.add(outcomes(np.full((2, 5), [[0.2], [0.9]]), [0, 1], np.empty((2, 0))))
    rounds = BoxRounds(landscape)

    def after_optimum(place, f):
        assert len(rounds.propose(0)) == 1
        rounds.learn(outcomes(np.full((1, 5), place), [f], np.empty((1, 0))))
        return np.abs(rounds.propose(1) - place).max(axis=1)

    assert (after_optimum(0.25, -1.0) <= 1 / 6).tolist() == [True] * 3 + [False] * 3
    assert (after_optimum(0.8, 5.0) <= 1 / 4).tolist() == [False] * 3 + [True] * 3
    assert (after_optimum(0.8, 5.0)[3:] <= 1 / 6).all()


def test_box_sides():
    box = Box(np.array([0.5]))
    assert box.holds(np.array([[0.24], [0.26], [0.74], [0.76]])).tolist() == [0, 1, 1, 0]


def test_the_summed_distance_prefers_corners():
    candidates, taken = np.array([[0.0], [0.5]]), np.array([[0.1], [0.9], [1.0]])
    assert sparsest(candidates, taken, 1, "sum").item() == 0.0
    assert sparsest(candidates, taken, 1, "minimum").item() == 0.5


def test_latin_hypercube_fills_every_slice():
    slices = np.sort((7 * latin_hypercube(np.random.default_rng(1), 7, 3)).astype(int), axis=0)
    assert (np.arange(7) == slices.T).all()


def test_bump():
    bumps = Bumps(np.array([[0.5, 0.5]]), np.array([3.0]), np.diag([200.0, 50.0])[None])
    assert bumps.at(np.array([0.6, 0.3])) == pytest.approx(3 * math.exp(-2))


def test_a_fitted_bump_turns_its_bowl_into_a_hill():
    height, shape = fitted_bump(np.diag([2.0, 8.0]), radius=0.1)
    assert height == pytest.approx(0.01)
    assert np.diag([2.0, 8.0]) - height * shape == pytest.approx(np.diag([-2.0, -8.0]))
