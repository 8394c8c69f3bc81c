"""Constraints that are easily misread, errors that could run on, and the optimizer's own time."""

import time
import warnings

import numpy as np
import pytest

import optplugins as op

BOX = [(0, 2), (0, 2)]


@pytest.mark.parametrize(
    "outputs",
    [
        {"g": True},
        {"g": [0.5, np.True_]},
        {"g": np.array([True])},
        {"g": [[False]]},
        {"h": (True,)},
    ],
)
def test_true_or_false_as_a_constraint_warns_once_at_the_callers_line(outputs):
    opt = op.DE(BOX, seed=1)
    with pytest.warns(UserWarning, match="True is read as 1.*violated") as caught:
        opt.tell(opt.ask(1), 1.0, **outputs)
        opt.add([1, 1], 1.0, **outputs)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_warning_loses_no_result_and_spares_numbers():
    opt = op.DE(BOX, seed=1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        opt.tell(opt.ask(1), 1.0, [1])
        with pytest.raises(UserWarning):
            opt.tell(opt.ask(1), 1.0, [True])
    assert opt.n_evals == 2


def test_true_or_false_from_a_cheap_check_warns():
    with pytest.warns(UserWarning, match="cheap returns.*violated"):
        op.run(op.DE(BOX, max_evals=5, seed=1), np.sum, cheap=lambda x: x[0] > 1)


def on_a_parabola(x):
    c = x[0] ** 2 + x[1] - 1.1
    return x @ x, [x[0] - 9, 1.1 - x[1] - x[0] ** 2, 0.5 * c]


@pytest.mark.parametrize("method", op.METHODS)
def test_opposite_inequalities_are_solved_as_an_equality(method):
    budget = {"auto": 60, "rbf": 60, "grta": 100, "valley-fill": 150}.get(method, 1000)
    result = op.run(op.create(method, BOX, max_evals=budget, seed=1), on_a_parabola)
    assert (result.feasible, result.fun) == (True, pytest.approx(0.85, abs=2e-3))
    assert (result.g.tolist(), result.h.size) == (on_a_parabola(result.x)[1], 0)
    assert (result.history.feasible == (np.abs(result.history.g[:, 1]) <= 1e-4)).all()
    assert "opposite inequalities" in result.message


def test_under_noise_the_answer_keeps_its_inequalities():
    rng = np.random.default_rng(0)
    opt = op.DE(BOX, max_evals=60, noisy=True, eq_tol=0.2, seed=1)
    result = op.run(opt, lambda x: (rng.normal(x @ x, 0.01), on_a_parabola(x)[1]))
    assert result.feasible
    assert result.g == pytest.approx(on_a_parabola(result.x)[1], abs=0.02)


def test_a_pair_ends_with_the_first_result_that_contradicts_it():
    opt, c = op.DE(BOX), np.array([1, -2, 3, 1e-5])
    opt.add(np.outer(np.arange(4), [0.1, 0.1]), [1, 1, 1, 0], np.column_stack((c, -c)))
    assert opt.result().feasible
    opt.add([1, 1], 5.0, [1, 1])
    assert not opt.result().feasible
    opt.retract(x=[1, 1])
    assert opt.result().feasible


@pytest.mark.parametrize(
    "g", [lambda c: [c - 1e-6, -c - 1e-6], lambda c: [np.sign(c), -np.sign(c)], lambda c: [c, c]]
)
def test_a_band_a_verdict_and_a_twin_are_no_equality(g):
    result = op.run(op.DE(BOX, max_evals=40, seed=1), lambda x: (x[0], g(x[0] - x[1])))
    assert "opposite" not in result.message


MANY = {f"variable number {i}": (0, 1) for i in range(2000)}
ROWS = np.full((500, 2), 0.5).tolist()


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: op.DE([op.Choice(np.arange(0, 5000, 0.1))], x0=[0.36]), "nearest allowed.*0.4"),
        (lambda: op.DE([op.Choice(map(str, range(9999)))], x0={"x0": "a"}), "9993 more"),
        (lambda: op.Choice([*range(9999), 7]), "repeated: 7"),
        (lambda: op.DE(MANY, x0={"variable number 1": 0}), "lacks 'variable number 0'"),
        (lambda: op.DE(MANY, linear=op.Linear({"variable 12": 1})), "Did you mean"),
        (lambda: op.DE(dict.fromkeys(MANY, (0, None))), "1994 more"),
        (lambda: op.DE(BOX, x0=np.zeros((99, 99))), r"shape \(99, 99\)"),
        (lambda: op.DE(BOX, seed=np.zeros((99, 99))), "seed must be"),
        (lambda: op.DE([np.zeros((99, 99))]), r"bounds\[0\]"),
        (lambda: op.DE(BOX, x0=[*ROWS, [0, 7]]), "row 500 of x0 gives variable 'x1' the value 7"),
        (lambda: op.DE(BOX).add([*ROWS, [1]], np.zeros(501)), r"row 500 is \[1\]"),
        (lambda: op.DE(BOX).add(ROWS, [*np.zeros(499), "n/a"]), "row 499 is 'n/a'"),
        (lambda: op.DE(BOX).add(ROWS, np.zeros(500), [[0, 0]] * 499 + [[0]]), "row 499"),
        (lambda: op.DE(BOX).add([{"x0": 0, "x1": 0}, {"x0": 0}], [1, 2]), "row 1 of x"),
        (lambda: op.DE(BOX).reject(0, -np.ones(9999)), "violation must be"),
        (lambda: op.run(op.DE(BOX), np.zeros((99, 99))), "simulate must be a function"),
    ],
)
def test_an_error_is_short_and_names_the_row(mistake, cause):
    with pytest.raises((ValueError, TypeError), match=cause) as caught:
        mistake()
    assert len(str(caught.value)) < 480
    assert "\n" not in str(caught.value)


def test_own_time_is_that_of_the_calls_and_not_of_the_simulator():
    opt, inside = op.Auto(BOX, max_evals=12, seed=1), 0.0
    while not opt.done:
        started = time.perf_counter()
        batch = opt.ask(1)
        opt.tell(batch, np.cosh(batch.x).sum())
        inside += time.perf_counter() - started
        time.sleep(0.02)
    assert 0.5 * inside < opt.result().own_time <= inside
