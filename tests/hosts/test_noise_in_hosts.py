"""Noise and stand-ins in each host's conventions."""

import nevergrad as ng
import numpy as np
import pytest
from pymoo.optimize import minimize as pymoo_minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import minimize

import optplugins_nevergrad
import optplugins_pymoo
import optplugins_scipy


class Bowl:
    def __init__(self):
        self.rng, self.x, self.f = np.random.default_rng(0), [], []

    def __call__(self, x):
        self.x.append(x.tolist())
        self.f.append(float(x @ x + self.rng.normal(0, 0.3)))
        return self.f[-1]

    def check(self, x, fun, error):
        assert x.tolist() in self.x
        assert x @ x < 0.2
        assert abs(fun - x @ x) < 3.5 * error
        assert error < 0.35  # unlucky runs of the design itself widen it to one run's noise
        assert min(self.f) < fun - 0.3


@pytest.mark.parametrize("name", ["auto", "de"])
def test_scipy(name):
    bowl, options = Bowl(), {"noisy": True, "maxfev": 80, "seed": 1}
    method = getattr(optplugins_scipy, name)
    result = minimize(bowl, [1, 1], method=method, bounds=[(-2, 2)] * 2, options=options)
    bowl.check(result.x, result.fun, result.fun_error)
    assert result.message.count("standard error") == 1


def test_scipys_own_reason_to_stop_keeps_the_word_on_a_stand_in():
    result = optplugins_scipy.minimize(
        lambda x: 1e10 if x[0] < 0 else x.sum(),
        bounds=[(-1, 1)] * 2,
        options={"maxiter": 10, "seed": 1},
    )
    assert "maxiter" in result.message
    assert "held 1e+10, which was taken as a stand-in" in result.message
    assert result.fun_error == 0


@pytest.mark.parametrize("name", ["Auto", "DE"])
def test_pymoo(name):
    bowl = Bowl()
    problem = FunctionalProblem(2, bowl, constr_ieq=[lambda x: x[0] - 1], xl=-2, xu=2)
    res = pymoo_minimize(
        problem, getattr(optplugins_pymoo, name)(noisy=True), ("n_eval", 80), seed=1
    )
    bowl.check(res.X, res.F[0], res.data["fun_error"])
    assert res.success
    assert res.G.tolist() == [res.X[0] - 1]


@pytest.mark.parametrize("name", ["Auto", "DE"])
@pytest.mark.parametrize("bounds", [{"lower": -2, "upper": 2}, {}], ids=["bounded", "unbounded"])
def test_nevergrad_takes_the_parametrizations_word(name, bounds):
    bowl, space = Bowl(), ng.p.Array(init=np.ones(2), **bounds)
    optimizer = getattr(optplugins_nevergrad, name)(space, budget=90, seed=1)
    space.function.deterministic = False
    best = optimizer.minimize(bowl)
    bowl.check(best.value, best.loss, optimizer.fun_error)


def test_nevergrad_does_not_stop_at_a_lucky_target():
    bowl, space = Bowl(), ng.p.Array(init=np.ones(2), lower=-2, upper=2)
    for target, expected in ((-0.3, {80}), (0.6, set(range(3, 60)))):
        optimizer = optplugins_nevergrad.Auto(space, budget=80, seed=1, noisy=True, target=target)
        optimizer.minimize(bowl)
        assert optimizer.num_tell in expected
    assert min(bowl.f) < -0.3


def test_nevergrad_with_300_variables():
    best = optplugins_nevergrad.Auto(300, budget=20).minimize(lambda x: float((x - 1) @ (x - 1)))
    assert best.loss <= 300
