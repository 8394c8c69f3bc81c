"""A result with some NaN outputs has failed, but keeps the others."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import optplugins as op

nan, inf = np.nan, np.inf


def history_after(results, **options):
    opt = op.DE([(0, 1)], seed=1, **options)
    for trial, outputs in zip(opt.ask(len(results)), results, strict=True):
        opt.tell(trial, *outputs)
    return opt.result().history


@pytest.mark.parametrize("failure_comes_first", [False, True])
@pytest.mark.parametrize(
    ("told", "kept"),
    [
        ((-5.0, [nan, -2.0], [0.0]), [-5, nan, -2, 0]),
        ((nan, [-1.0, -2.0], [0.0]), [nan, -1, -2, 0]),
        ((-5.0, [-1.0, inf], [nan]), [-5, -1, inf, nan]),
        ((-inf, [-1.0, -2.0], [0.0]), [nan, -1, -2, 0]),
        ((None, [nan, -2.0], [0.0]), [nan, nan, -2, 0]),
        ((-5.0, [nan], [0.0]), [-5, nan, nan, 0]),
        ((nan, [1.0, 2.0, 3.0]), [nan, nan, nan, nan]),
        ((nan,), [nan, nan, nan, nan]),
    ],
)
def test_what_a_failure_keeps(told, kept, failure_comes_first, tmp_path):
    results, row = [(1.0, [0.0, 0.0], [0.0]), told], 1
    if failure_comes_first:
        results, row = results[::-1], 0
    history = history_after(results, journal=tmp_path / "study")
    reopened = op.load(tmp_path / "study").result()
    for each in (history, reopened.history):
        assert_array_equal([each.f[row], *each.g[row], *each.h[row]], kept)
        assert (each.failed[row], each.feasible[row]) == (True, False)
        assert np.isnan(each.max_violation[row])
    assert (reopened.fun, reopened.n_failed) == (1.0, 1)


def test_outputs_are_kept_while_nothing_has_succeeded():
    history = history_after([(nan,), (nan, [1.0, nan]), (2.0, [nan]), (nan, [3.0, 4.0], [5.0])])
    assert_array_equal(history.f, [nan, nan, 2, nan])
    assert_array_equal(history.g, [[nan, nan], [1, nan], [nan, nan], [3, 4]])
    assert_array_equal(history.h, [[nan], [nan], [nan], [5]])


def test_a_history_taken_earlier_stays_as_it_was():
    opt = op.DE([(0, 1)], seed=1)
    opt.add([0.1], nan, [7.0])
    before = opt.result().history
    opt.add([0.2], 1.0, [0.0, 0.0])
    assert (before.g.tolist(), opt.result().history.g.shape) == ([[7.0]], (2, 2))


@pytest.mark.parametrize("workers", [1, 2])
def test_run_keeps_them(workers):
    def simulate(x):
        return x[0], [nan if x[0] < 0.5 else -1.0, 2 * x[0] - 2]

    result = op.run(op.DE([(0, 1)], max_evals=30, seed=1), simulate, workers=workers)
    history = result.history
    assert 0 < result.n_failed == history.failed.sum()
    assert result.fun >= 0.5
    assert_array_equal(history.f, history.x[:, 0])
    assert_array_equal(history.g[:, 1], 2 * history.x[:, 0] - 2)
