"""`noisy=True`, for every method."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optplugins as op

BOX = [(-2, 2)] * 2


def bowl(seed, noise=0.3):
    rng = np.random.default_rng(seed)
    return lambda x: x @ x + rng.normal(0, noise)


def runs_of(result):
    return int((result.history.x == result.x).all(axis=1).sum())


@pytest.mark.parametrize("method", op.METHODS)
def test_leaders_are_run_again_and_the_answer_is_an_estimate(method):
    result = op.run(op.create(method, BOX, max_evals=90, seed=1, noisy=True), bowl(1))
    true = result.x @ result.x
    assert runs_of(result)
    assert len(np.unique(result.history.x, axis=0)) <= result.n_evals - 4
    assert 0 < result.fun_error < 0.2
    assert abs(result.fun - true) < 3.5 * result.fun_error
    assert result.history.f.min() < result.fun - result.fun_error
    assert true < 0.3 or method in ("grta", "valley-fill")  # their differences drown in noise
    assert "standard error" in result.message


def test_estimates_are_unbiased_and_their_errors_honest():
    misses = []
    for seed in range(16):
        result = op.run(op.DE(BOX, max_evals=70, seed=seed, noisy=True), bowl(seed, noise=1.0))
        misses.append((result.fun - result.x @ result.x) / result.fun_error)
    assert abs(np.mean(misses)) < 0.8
    assert 0.5 < np.std(misses) < 1.7


def test_without_the_flag_results_stand_as_told():
    result = op.run(op.DE(BOX, max_evals=60, seed=1), bowl(1))
    assert (result.fun, result.fun_error) == (result.history.f.min(), 0)
    assert len(np.unique(result.history.x, axis=0)) == 60


@pytest.mark.parametrize("method", ["auto", "de"])
def test_noisy_constraints_truly_hold_at_the_answer(method):
    for seed in range(3):
        rng = np.random.default_rng(seed)
        result = op.run(
            op.create(method, BOX, max_evals=80, seed=seed, noisy=True),
            lambda x, rng=rng: (x.sum(), [x @ x - 1 + rng.normal(0, 0.1)]),
        )
        assert result.feasible
        assert (0.6 if method == "auto" else 0) < result.x @ result.x <= 1
        assert (result.fun, result.fun_error) == (result.x.sum(), 0)  # f repeats exactly


def test_a_finite_space_is_repeated_to_the_end_of_the_budget():
    rng, cost = np.random.default_rng(0), [0.4, 0.0, 0.5, 3.0]
    opt = op.DE([op.Choice(list("abcd"))], max_evals=120, seed=1, noisy=True)
    result = op.run(opt, lambda x: cost[int(x[0])] + rng.normal(0, 0.5))
    counts = np.bincount(result.history.x[:, 0].astype(int))
    assert (result.status, result.params["x0"]) == (op.Status.MAX_EVALS, "b")
    assert counts[1] > 40 > 5 > counts[3]


def test_a_lucky_draw_does_not_reach_the_target():
    result = op.run(op.DE(BOX, max_evals=120, seed=1, noisy=True, target=-0.3), bowl(1))
    assert result.history.f.min() < -0.3
    assert result.status is op.Status.MAX_EVALS


def test_a_target_ends_the_run_once_repeats_confirm_it():
    result = op.run(op.Auto(BOX, max_evals=120, seed=1, noisy=True, target=0.5), bowl(1))
    assert result.status is op.Status.TARGET
    assert runs_of(result) >= 3
    assert result.fun + result.fun_error <= 0.5


def test_patience_ends_with_repeats():
    result = op.run(op.PSO(BOX, max_evals=900, seed=1, noisy=True, patience=30), bowl(1))
    x = result.history.x
    assert result.status is op.Status.PATIENCE
    assert all((x[:row] == x[row]).all(axis=1).any() for row in range(-6, 0))


def test_one_result_has_no_known_error_and_none_has_no_answer():
    opt = op.DE(BOX, seed=1, noisy=True)
    opt.fail(opt.ask(1))
    assert opt.result().x is None
    opt.tell(opt.ask(1), [2.5])
    assert opt.result().fun == 2.5
    assert np.isnan(opt.result().fun_error)


def test_added_repeats_are_averaged():
    opt, rng = op.Auto([(0, 1)], seed=1, noisy=True), np.random.default_rng(0)
    f = np.append(rng.normal(1, 1, 40), [4.0, 4.5, -2.0])
    opt.add([[0.2]] * 40 + [[0.8]] * 3, f)
    result = opt.result()
    assert result.x.tolist() == [0.2]
    assert result.fun == pytest.approx(f[:40].mean(), abs=0.1)
    assert result.fun_error == pytest.approx(40**-0.5, rel=0.5)


def test_a_long_run_with_many_variables_keeps_a_bounded_state():
    opt, rng = (
        op.DE([(-1, 1)] * 70, max_evals=4000, seed=1, noisy=True, max_history=50),
        np.random.default_rng(0),
    )
    result = op.run(opt, lambda x: (x * x).sum(axis=1) + rng.normal(0, 1, len(x)), vectorized=True)
    assert abs(result.fun - result.x @ result.x) < 4 * result.fun_error < 2
    assert len(pickle.dumps(opt)) < 2.5e6


@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_reopened_journal_goes_on_as_an_unwatched_run_does(method, tmp_path):
    options, path = {"max_evals": 30, "seed": 1, "noisy": True}, tmp_path / "study.journal"
    whole = op.run(op.create(method, BOX, **options), bowl(1))
    opt, simulate = op.create(method, BOX, journal=path, **options), bowl(1)
    while not opt.done:
        batch = opt.ask()
        opt.tell(batch, [simulate(x) for x in batch.x])
        opt.result()
        opt = op.load(path)
    assert opt.result().history.x.tolist() == whole.history.x.tolist()
    assert (opt.result().fun, opt.result().fun_error) == (whole.fun, whole.fun_error)
    with pytest.raises(ValueError, match="noisy is True there, but False here"):
        op.create(method, BOX, journal=path, noisy=False)


@settings(max_examples=14, derandomize=True, deadline=None)
@given(st.sampled_from(op.METHODS), st.integers(1, 24), st.booleans(), st.integers(0, 10**6))
def test_any_order_of_calls_spends_the_budget_and_keeps_the_history(method, budget, finite, seed):
    rng, bounds = (
        np.random.default_rng(seed),
        [op.Integer(0, 2), op.Integer(0, 1) if finite else (0, 1)],
    )
    opt, told = op.create(method, bounds, max_evals=budget, seed=seed, noisy=True), []
    for _ in range(300):
        opt.ask(int(rng.integers(1, 4)))
        if not opt.pending:
            break
        trial, fate = opt.pending[int(rng.integers(len(opt.pending)))], rng.random()
        if fate < 0.1:
            opt.cancel(trial)
        else:
            told.append(np.nan if fate < 0.25 else trial.x.sum() + rng.normal())
            opt.tell(trial, told[-1], [rng.normal(-1)])
    result = opt.result()
    assert opt.done
    assert result.n_evals == len(told) <= budget
    np.testing.assert_array_equal(result.history.f, told)
    assert (result.x is None) == np.isnan(told).all()
    assert result.x is None or runs_of(result) >= 1


def test_a_leader_that_the_cheap_check_rejects_is_not_asked_for_without_end():
    opt, simulate = op.DE(BOX, max_evals=40, seed=1, noisy=True), bowl(1, noise=0.01)
    opt.add([[0, 0]] * 3, [-9.0, -9.01, -8.99])
    while not opt.done:
        for trial in opt.ask():
            opt.tell(trial, simulate(trial.x)) if trial.x.any() else opt.reject(trial)
    assert (opt.result().n_evals, opt.result().n_rejected) == (40, 1)


def test_auto_gets_each_run_of_a_design_that_it_asks_for_twice():
    opt = op.Auto(BOX, seed=1, noisy=True, x0=[[1, 1], [1, 1], [0, 1]])
    batch = opt.ask(3)
    assert batch.x.tolist() == [[1, 1], [1, 1], [0, 1]]
    opt.tell(batch[::-1], [3.0, 2.0, 1.0])
    opt.ask(1)
    assert sorted(opt._store.read().algorithm._samples.usable.f) == [1, 2, 3]
