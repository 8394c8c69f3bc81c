"""The local search's model, its reading of noise, and its line search."""

import numpy as np
import pytest

from optplugins._search.sqp.model import QuadraticModel
from optplugins._search.sqp.noise import Noise
from optplugins._search.sqp.search import LocalSearch
from records import drive, on_cube


def model_with_unit_curvature():
    return QuadraticModel(np.zeros(1), np.zeros(0), np.array([[1.0, 0.0]]), np.zeros(1), 1.0)


def test_bfgs_meets_the_secant_condition():
    model, s, y = model_with_unit_curvature(), np.array([1.0, 2.0]), np.array([3.0, 1.0])
    model.update_curvature(s, model.jacobian + y)
    assert model.hessian @ s == pytest.approx(y)


def test_negative_curvature_is_damped_to_a_fifth():
    model = model_with_unit_curvature()
    model.update_curvature(np.array([1.0, 0.0]), model.jacobian - [5.0, 0.0])
    assert model.hessian == pytest.approx(np.diag([0.2, 1.0]))


def test_the_precision_of_printed_outputs_is_read_from_their_digits():
    noise = Noise(3)
    noise.observe(np.array([123.456, np.pi, 2.5]))
    assert noise.at(np.array([4567.8, 3.0, 2.5])) == pytest.approx([5e-3, 0, 0], abs=1e-14)


def test_a_step_along_a_curved_constraint_is_bent_back_to_it():
    def on_a_circle(u):
        return -0.2 * u[0] - u[1], [(u - 0.5) @ (u - 0.5) - 0.09]

    evaluate, search = (
        on_cube(on_a_circle),
        LocalSearch(np.array([0.5, 0.8]), np.arange(2)),
    )
    *_, full, corrected = drive(search, evaluate, most=5)  # the start, two probes, two trials
    assert np.linalg.norm(corrected - [0.5, 0.8]) > 0.09
    assert on_a_circle(corrected)[1][0] < 0.1 * on_a_circle(full)[1][0]


def bowl(u):
    return (u - 0.8) @ ([1, 4, 9] * (u - 0.8))


def test_a_wall_from_a_passing_outage_is_checked_before_the_search_ends():
    calls = iter(range(10**6))
    search = LocalSearch(np.array([0.2]), np.arange(1), radius=0.05)
    drive(search, on_cube(lambda u: np.nan if 2 <= next(calls) < 6 else (u[0] - 0.8) ** 2))
    assert search.point.u == pytest.approx([0.8], abs=1e-4)


def test_steps_that_fail_get_a_fresh_curvature_before_the_search_ends():
    def jacobian(u):
        return 2 * np.array([[1, 4, 9]]) * (u - 0.8)

    search = LocalSearch(np.full(3, 0.2), np.arange(3), radius=0.05, jacobian=jacobian)
    drive(search, on_cube(bowl), most=3)
    assert search.model.updates
    while search.model.updates and not search.finished:
        drive(search, on_cube(lambda u: bowl(search.point.u) + 1e-9), most=1)
    drive(search, on_cube(bowl))
    assert search.point.u == pytest.approx(np.full(3, 0.8), abs=1e-4)
