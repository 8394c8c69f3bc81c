"""The bookkeeping that all methods share."""

import inspect
import pickle
import time

import numpy as np
import pytest

import optplugins as op

BOX = [(0, 1), (0, 1)]


def optimizer(**options):
    return op.create("de", BOX, seed=1, **{"max_evals": 200, **options})


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("arspo", {}, "'arspo'. Did you mean 'arpso'"),
        ("de", {"popsize": 5}, "'popsize'. Did you mean 'pop_size'"),
        ("de", {"max_evals": 0}, "max_evals.*got 0"),
        ("de", {"max_evals": 2.5}, "max_evals.*got 2.5"),
        ("de", {"preset": "papre"}, "preset 'papre'"),
        ("de", {"eq_tol": np.nan}, "eq_tol.*nan"),
        ("de", {"seed": -1}, "seed.*-1"),
        ("de", {"x0": [0.5]}, r"x0 must have 2 values.*\[0.5\]"),
        ("de", {"x0": [0.5, 2]}, "x0 gives variable 'x1' the value 2"),
    ],
)
def test_bad_arguments_are_named(method, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        op.create(method, BOX, **options)


def test_too_many_variables_are_refused():
    with pytest.raises(ValueError, match=r"201 free variables.*at most 200"):
        op.create("grta", [(0, 1)] * 201)


def test_a_class_shows_its_options():
    assert {"bounds", "pop_size", "max_evals"} <= set(inspect.signature(op.DE).parameters)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda opt, b: opt.tell(99, 1.0, [0]), "unknown trial id 99"),
        (lambda opt, b: opt.tell(b, [1, 2, 3], [0, 0, 0]), "trial 0 is not pending"),
        (lambda opt, b: opt.tell([1, 1], [1, 2], [0, 0]), "trial 1 is given more than once"),
        (lambda opt, b: opt.tell(b[1], [1, 2], [0]), "several objectives"),
        (lambda opt, b: opt.tell(b[1], "1.5", [0]), "f must be real numbers"),
        (lambda opt, b: opt.tell(b[1], 1j, [0]), "f must be real numbers"),
        (lambda opt, b: opt.tell(b[1:], [1, 2], np.zeros((1, 2))), "g must hold one row"),
        (lambda opt, b: opt.tell(b[1], 1.0, [0, 0]), "number of constraints changed"),
        (lambda opt, b: opt.tell(b[1], 1.0), "number of constraints changed"),
        (lambda opt, b: opt.tell(b[1], None, [-1]), "f is None for a feasible point"),
        (lambda opt, b: opt.add([[0, 0], [0, np.nan]], [1, 2], [0, 0]), "row 1 of x.*'x1'.*nan"),
        (lambda opt, b: opt.add([5, 5], 1.0, [0, 0]), "number of constraints changed"),
        (lambda opt, b: opt.retract(b), "trial 1 is pending"),
        (lambda opt, b: opt.retract([0, 9]), "unknown trial id 9"),
        (lambda opt, b: opt.retract(x=[b.x[0], [0.5, 0.5]]), "row 1 of x has no result"),
        (lambda opt, b: opt.set_bounds([(0, 1)]), "each of the 2 variables"),
        (lambda opt, b: opt.set_bounds({"x2": (0, 1)}), "unknown variable 'x2'"),
        (lambda opt, b: opt.set_bounds({"x1": op.Choice(["a"])}), "'x1' cannot change"),
        (lambda opt, b: opt.reject(b[1], -1), "violation must be"),
        (lambda opt, b: opt.cancel([1, 7]), "unknown trial id 7"),
        (lambda opt, b: opt.ask(-1), "n must be"),
        (lambda opt, b: setattr(opt, "max_evals", 2), "below the 3"),
    ],
)
def test_a_refused_call_changes_nothing(mistake, message):
    opt = optimizer()
    batch = opt.ask(3)
    opt.tell(batch[0], 1.0, [0.0])
    before = pickle.dumps(opt)
    with pytest.raises(ValueError, match=message):
        mistake(opt, batch)
    assert pickle.dumps(opt) == before


def test_callers_arrays_are_neither_kept_nor_changed():
    opt = optimizer()
    batch, f, g = opt.ask(2), np.array([2.0, 1.0]), np.array([[-1.0], [-2.0]])
    x = batch.x.copy()
    batch.x[:] = 9
    opt.tell(batch, f, g)
    assert f.tolist() == [2, 1]
    f[:] = g[:] = 9
    opt.result().x[:] = 9
    result = opt.result()
    assert (result.fun, result.g.tolist(), result.x.tolist()) == (1.0, [-2.0], x[1].tolist())


def test_tolerances_decide_feasibility():
    opt = optimizer(ineq_tol=0.1, eq_tol=0.01)
    opt.tell(opt.ask(3), [3, 2, 1], [0.1, 0.11, 0], [-0.01, 0, 0.02])
    result = opt.result()
    assert result.history.feasible.tolist() == [True, False, False]
    assert (result.fun, result.max_violation) == (3, 0.1)


def test_each_kind_of_failure_costs_budget():
    opt = optimizer()
    opt.tell(opt.ask(4), [np.nan, -np.inf, 0.0, 5.0], [0, 0, np.nan, 0])
    opt.fail(opt.ask(1))
    result = opt.result()
    assert (result.n_evals, result.n_failed, result.fun) == (5, 4, 5.0)


def test_a_cancelled_trial_is_refunded_and_comes_back_a_few_times():
    opt = optimizer(max_evals=1)
    asked = []
    for _ in range(6):
        (trial,) = opt.ask()
        asked.append(tuple(trial.x))
        opt.cancel(trial)
    assert asked[0] == asked[1] != asked[-1]
    assert opt.n_evals == len(opt.result().history) == 0


def test_rejections_are_bounded():
    opt = optimizer()
    while not opt.done:
        opt.reject(opt.ask(), 1.0)
    result = opt.result()
    assert (result.status, result.n_evals, result.success) == (op.Status.REJECTED, 0, False)
    assert result.n_rejected < 6000


def test_only_a_feasible_point_reaches_the_target():
    opt = optimizer(target=1.0)
    opt.tell(opt.ask(1), 0.0, [1.0])
    assert not opt.done
    late, hit = opt.ask(2)
    opt.tell(hit, 1.0, [0.0])
    assert opt.result().status is op.Status.TARGET
    opt.tell(late, 0.5, [0.0])
    assert opt.result().fun == 0.5


def test_patience_counts_evaluations_since_the_last_gain():
    opt = optimizer(patience=3)
    for f in (5, 6, 7, 4, 4, 4, 4):
        assert not opt.done
        opt.tell(opt.ask(1), f)
    assert opt.result().status is op.Status.PATIENCE


def test_the_clock_starts_at_the_first_ask():
    opt = optimizer(max_time=0.05)
    time.sleep(0.06)
    assert len(opt.ask(1)) == 1
    time.sleep(0.06)
    assert opt.result().status is op.Status.MAX_TIME
    assert len(opt.ask()) == 0


def test_a_raised_budget_lets_the_run_go_on():
    opt = optimizer(max_evals=10)
    op.run(opt, np.sum)
    opt.max_evals = 25
    assert op.run(opt, np.sum).n_evals == 25


def test_a_bounded_history_keeps_the_newest_and_the_best():
    opt = optimizer(max_history=10)
    for count in range(200):
        opt.tell(opt.ask(1), count)
    result = opt.result()
    assert result.history.f.tolist() == list(range(190, 200))
    assert result.fun == 0


def test_a_result_is_a_snapshot():
    opt = optimizer()
    opt.tell(opt.ask(2), [2, 1])
    early = opt.result()
    op.run(opt, np.sum)
    assert early.history.x.shape == (2, 2)
    assert early.history.f.tolist() == [2, 1]
