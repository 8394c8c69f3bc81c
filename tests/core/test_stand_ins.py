"""Huge numbers in place of a result."""

import sys

import numpy as np
import pytest

import optplugins as op


def told(f, g=None, x=None):
    opt = op.DE([(0, 1)], seed=1)
    x = np.linspace(0, 1, len(f)) if x is None else x
    for row in range(len(f)):
        opt.add([x[row]], f[row], None if g is None else g[row])
    return opt.result()


@pytest.mark.parametrize(
    "mark", [1e10, 1e20, 999999.0, 9.9e9, 1e10 / 250 - 1, sys.float_info.max, -1e20]
)
@pytest.mark.parametrize("first", [True, False], ids=["marks first", "marks last"])
def test_a_repeated_huge_value_is_named_and_is_not_the_answer(mark, first):
    real = [3.0, 2.0, 5.0]
    f = [mark, mark, *real] if first else [*real, mark, mark]
    result = told(f)
    assert f"2 results held {mark:g}, which was taken as a stand-in" in result.message
    assert result.fun == 2
    assert (result.history.f.tolist(), result.n_failed) == (f, 0)


@pytest.mark.parametrize(
    "f",
    [
        [1e10, 2.0, 3.0],
        [2e9, 1e9, 2e9, 1.5e9],
        [1e10, 1e10, 1e10],
        [1.0, 2.0, 3.0, 4e8, 1.2345e9, 1.2345e9],
        [1.0, 2.0, -1e10, -1e10],
    ],
    ids=["once", "all are large", "constant", "the top of a steep rise", "a deep optimum"],
)
def test_real_values_are_left_alone(f):
    result = told(f)
    assert "stand-in" not in result.message
    assert result.fun == min(f)


def test_nothing_but_one_huge_value_gets_a_word():
    assert "only ever been one huge value" in told([1e20] * 3).message


def test_one_design_told_twice_is_no_repeat():
    assert "stand-in" not in told([1.0, 1e10, 1e10], x=[0.1, 0.5, 0.5]).message


def test_a_hugely_negative_constraint_just_holds():
    result = told([3.0, 2.0, 1.0, 4.0], [[-1.0], [-1e20], [-1e20], [0.5]])
    assert (result.fun, "stand-in" in result.message) == (1, False)


def test_a_stand_in_with_constraints_that_hold_is_not_reported_as_feasible():
    result = told([1e10, 4.0, 1e10], [[-1.0], [0.5], [-1.0]])
    assert (result.fun, result.feasible) == (4, False)


def crashing(mark, seed):
    rng = np.random.default_rng(seed)

    def simulate(x):
        if rng.random() < 0.2:
            return mark, [mark, mark]
        return x[0] * x[3] * x[:3].sum() + x[2], [25 - x.prod(), x @ x - 40]

    return simulate


@pytest.mark.parametrize("seed", [0, 3, 11])
@pytest.mark.parametrize("method", ["auto", "rbf"])
def test_models_are_not_misled(method, seed):
    result = op.run(op.create(method, [(1, 5)] * 4, max_evals=90, seed=seed), crashing(1e10, seed))
    assert result.fun == pytest.approx(17.014, abs=0.01)
    assert f"{np.count_nonzero(result.history.f == 1e10)} results held 1e+10" in result.message


def test_probes_along_a_variable_without_effect_repeat_a_true_value():
    opt = op.DE([(0, 1e9), (0, 1)])
    opt.add([[1, 0], [2, 1], [3e8, 0], [3e8, 1]], [1, 2, 314159265, 314159265])
    assert "stand-in" not in opt.result().message
    opt.add([5e8, 0.5], 314159265)
    assert "stand-in" in opt.result().message
