"""What the core promises with several objectives, whatever the search does."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optplugins as op
from fronts import BOX, as_set, front_of, share_of_two_bowls, two_bowls

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize("method", ["auto", "de"])


def create(method="de", bounds=BOX, **options):
    return op.create(method, bounds, **{"n_objectives": 2, "seed": 1, **options})


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 999),
    count=st.integers(2, 6),
    max_history=st.sampled_from([None, 10]),
    sizes=st.lists(st.integers(1, 150), min_size=1, max_size=6),
)
def test_the_front_is_every_feasible_result_that_none_dominates(seed, count, max_history, sizes):
    rng, told = np.random.default_rng(seed), []
    opt = create(n_objectives=count, max_evals=1000, max_history=max_history)
    for size in sizes:
        f, g = rng.integers(6, size=(size, count)).astype(float), rng.normal(-0.5, size=(size, 1))
        f[rng.random(f.shape) < 0.02] = rng.choice([np.nan, np.inf, -np.inf])
        if rng.random() < 0.3:
            opt.add(x := rng.uniform(-1, 2, (size, 2)), f, g)
        else:
            opt.tell(batch := opt.ask(size), f, g)
            x = batch.x
        told.append(np.hstack((f, g, x)))
    rows = np.vstack(told)
    rows = rows[np.isfinite(rows).all(axis=1) & (rows[:, count] <= 0)]
    result = opt.result()
    front = result.front
    assert as_set(front.f) == front_of(rows[:, :count])
    if len(rows):
        members = as_set(np.hstack((front.f, front.g, front.x)))
        assert set(members) <= set(as_set(rows))
        assert (*result.fun, *result.g, *result.x) in members
        assert front.feasible.all()
        assert (np.diff(front.f[:, 0]) >= 0).all()


@pytest.mark.parametrize("units", [(1, 1), (1e-9, 1e9), (1e150, 1)])
def test_the_answer_is_the_balanced_member_in_any_units(units):
    opt = create()
    opt.tell(opt.ask(4), np.array([[0, 10], [1, 8], [4, 4], [10, 0]]) * np.array(units, float))
    assert opt.result().front.ids.tolist() == [0, 1, 2, 3]
    assert np.array_equal(opt.result().x, opt.result().front.x[2])
    assert "The front has 4 designs" in opt.result().message


def test_with_one_objective_the_front_is_the_best_point():
    opt = create(n_objectives=1)
    assert len(opt.result().front) == 0
    opt.tell(opt.ask(3), [3, 1, 2], [-1, 1, -1])
    result = opt.result()
    assert (result.front.ids.tolist(), result.front.f.tolist(), result.fun) == ([2], [2], 2)


def test_one_objective_does_not_import_moocore():
    code = (
        "import sys, optplugins as op\n"
        "op.run(op.create('de', [(0, 1)], max_evals=30), lambda x: x[0]).front.x\n"
        "sys.exit('moocore' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_without_a_feasible_point_the_front_is_empty():
    opt = create()
    assert opt.result().front.f.shape == (0, 2)
    assert np.isnan(opt.result().fun).tolist() == [True, True]
    opt.tell(opt.ask(2), [[0, 0], [5, 5]], [2, 1])
    result = opt.result()
    assert (len(result.front), result.fun.tolist(), result.feasible) == (0, [5, 5], False)


@pytest.mark.parametrize("f", [1.0, [1.0], [1, 2, 3], [], [[1, 2], [3, 4]], [1, None], ["a", 1]])
def test_a_wrong_number_of_values_changes_nothing(f, tmp_path):
    opt = create(journal=tmp_path / "journal")
    (trial,) = opt.ask(1)
    for call in (lambda: opt.tell(trial, f), lambda: opt.add([0.5, 0.5], f)):
        with pytest.raises((ValueError, TypeError), match=r"\bf\b"):
            call()
    for one in (opt, op.load(tmp_path / "journal")):
        assert (one.n_evals, len(one.pending), len(one.result().history)) == (0, 1, 0)
    opt.tell(trial, [1, 2])
    assert opt.result().fun.tolist() == [1, 2]


def test_a_transposed_batch_is_refused():
    opt = create()
    with pytest.raises(ValueError, match=r"2 values \(n_objectives\) for each of 3"):
        opt.tell(opt.ask(3), np.zeros((2, 3)))


def test_one_nan_stands_for_a_failure_and_a_partial_one_keeps_its_values():
    opt = create()
    first, second = opt.ask(2)
    opt.tell(first, np.nan)
    opt.tell(second, [-9, np.nan])
    result = opt.result()
    assert (result.n_failed, len(result.front), result.history.f[1, 0]) == (2, 0, -9)


@pytest.mark.parametrize("method", sorted(set(op.METHODS) - {"auto", "de"}))
def test_other_methods_name_the_two(method):
    with pytest.raises(ValueError, match="'auto' or 'de'"):
        create(method)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_objectives": 0}, "n_objectives"),
        ({"n_objectives": 11}, "n_objectives.*10"),
        ({"n_objectives": 2.5}, "n_objectives"),
        ({"target": 1.0}, "target needs a single objective"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        create(**options)


def test_a_retraction_or_other_bounds_bring_back_what_was_dominated():
    opt = create()
    opt.add([[0, 0], [1, 1], [1.5, 1.5]], [[1, 1], [2, 2], [3, 0]])
    opt.set_bounds([(0.5, 2), (0.5, 2)])
    assert opt.result().front.f.tolist() == [[2, 2], [3, 0]]
    opt.set_bounds(BOX)
    assert opt.result().front.f.tolist() == [[1, 1], [3, 0]]
    opt.retract(x=[0, 0])
    assert opt.result().front.f.tolist() == [[2, 2], [3, 0]]


def test_patience_counts_from_the_last_gain_of_the_front():
    opt = create(patience=5, max_evals=100)
    for step in range(20):  # never better in the first objective
        opt.tell(opt.ask(1), [step, -step])
    for _ in range(5):
        assert not opt.done
        opt.tell(opt.ask(1), [19 - 1e-6 * opt.n_evals, -19])
    assert opt.result().status is op.Status.PATIENCE


@pytest.mark.parametrize(
    "simulate",
    [
        lambda x: two_bowls(x),
        lambda x: list(two_bowls(x)),
        lambda x: tuple(two_bowls(x)),
        lambda x: (two_bowls(x), x[1] - 5),
        lambda x: (tuple(two_bowls(x)), [x[1] - 5, -1]),
    ],
)
def test_run_takes_each_way_to_return_two_objectives(simulate):
    history = op.run(create(max_evals=12), simulate).history
    assert np.array_equal(history.f, list(map(two_bowls, history.x)))
    assert {"f0", "f1"} <= history.to_dict().keys()


@both_methods
def test_a_journal_continues_exactly(method, tmp_path):
    steady, path = op.run(create(method, max_evals=24), two_bowls), tmp_path / "journal"
    opt = create(method, max_evals=24, journal=path)
    while not opt.done:
        for trial in opt.ask():
            opt.tell(trial, two_bowls(trial.x))
        opt = op.load(path)
    assert np.array_equal(opt.result().history.x, steady.history.x)
    assert opt.result().front.ids.tolist() == steady.front.ids.tolist()
    with pytest.raises(op.JournalError, match="n_objectives is 2 there, but 3 here"):
        create(method, n_objectives=3, journal=path)


@pytest.mark.parametrize(("method", "budget"), [("auto", 70), ("de", 500)])
def test_a_noisy_front_holds_estimates_and_no_lucky_draws(method, budget):
    rng = np.random.default_rng(0)
    opt = create(method, max_evals=budget, noisy=True)
    result = op.run(opt, lambda x: two_bowls(x) + rng.normal(0, 0.1, 2))
    true = np.array(list(map(two_bowls, result.front.x)))
    assert np.sqrt(np.mean((result.front.f - true) ** 2)) < 0.06
    assert share_of_two_bowls(true) > 0.85
    assert ((result.fun_error > 0) & (result.fun_error < 0.1)).all()


@pytest.mark.parametrize(("method", "budget"), [("auto", 90), ("de", 1500)])
def test_a_front_is_found_far_from_the_start_without_bounds(method, budget):
    opt = create(method, [(None, None)] * 2, x0=[1.0, 1.0], max_evals=budget)
    result = op.run(opt, lambda x: two_bowls((x - [40, -30]) / 20))
    assert share_of_two_bowls(result.front.f) > 0.9
