"""Each move of the tuned sampling rule."""

import numpy as np
import pytest

import optplugins as op
from optplugins._methods.rbf.landscape import Landscape
from optplugins._methods.rbf.model_sampling import ModelSampling
from records import context_for, evaluated, on_cube


def sampling_after(u, simulate, bounds=None):
    landscape = Landscape(context_for(bounds or [(0, 1)] * u.shape[1]), None, "minimum")
    landscape.samples.add(on_cube(simulate)(landscape.context.space.snap(u)))
    return ModelSampling(landscape), landscape


def test_the_models_optimum_is_evaluated_though_it_lies_far_from_the_best_sample():
    u = np.array([0.0, 0.05, 0.1, 0.15, 0.2, 0.4, 0.45, 0.5, 0.9, 0.95, 1.0])[:, None]
    sampling, _ = sampling_after(u, lambda u: min((u[0] - 0.1) ** 2, 4 * (u[0] - 0.7) ** 2 - 0.15))
    assert sampling.propose(0).u.item() == pytest.approx(0.7, abs=0.06)


@pytest.fixture
def moves_from_a_known_minimum():
    """What 24 idle workers get, measured from the minimum near a corner."""
    best = np.full(6, 0.1)
    u = best + 0.05 * np.vstack((np.zeros(6), np.eye(6), -np.eye(6)))
    sampling, _ = sampling_after(u, lambda u: (u - best) @ (u - best))
    return np.abs(np.vstack([sampling.propose(1).u for _ in range(24)]) - best)


def test_jumps_go_far_along_single_axes(moves_from_a_known_minimum):
    moves = moves_from_a_known_minimum
    assert (((moves > 0).sum(axis=1) == 1) & (moves.max(axis=1) > 0.3)).sum() >= 5


def test_sparse_regions_are_sampled(moves_from_a_known_minimum):
    assert np.linalg.norm(moves_from_a_known_minimum, axis=1).max() > 1.5


def test_places_nearest_to_a_failure_are_avoided():
    _, landscape = sampling_after(np.array([[0.2]]), lambda u: 1.0)
    landscape.samples.add(evaluated([0.8], np.nan))
    assert landscape.likely_to_fail(np.array([[0.45], [0.55]])).tolist() == [False, True]


def test_a_scout_starts_at_the_best_point_with_another_choice():
    u = np.column_stack((np.full(5, 0.25), np.linspace(0.3, 0.7, 5)))
    bounds, simulate = [op.Choice(["a", "b"]), (0, 1)], lambda u: u[0] + (u[1] - 0.5) ** 2
    sampling, landscape = sampling_after(u, simulate, bounds)
    for _ in range(12):
        points, tickets = sampling.propose(1)
        if sampling._neighbour is not None:
            break
    landscape.samples.add(results := on_cube(simulate)(points))
    sampling.learn(tickets, results)
    assert sampling._scout.frame.centre == pytest.approx([0.75, 0.5])


def test_the_first_design_is_a_latin_hypercube():
    x = op.RBF([(0, 8)] * 3, seed=1).ask().x
    assert (np.arange(8) == np.sort(x.astype(int), axis=0).T).all()
