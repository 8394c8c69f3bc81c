import pickle
from concurrent.futures import ThreadPoolExecutor

import nevergrad as ng
import numpy as np
import pytest
from nevergrad.optimization import base, test_optimizerlib

import optplugins as op
import optplugins_nevergrad
from optplugins_nevergrad import ARPSO, DE, RBF, ValleyFill


def square():
    return ng.p.Array(shape=(2,), lower=-2, upper=2)


def run(optimizer, function, count):
    for _ in range(count):
        candidate = optimizer.ask()
        optimizer.tell(candidate, function(candidate.value))


def test_every_method_is_exported_and_registered():
    for name in op.METHODS:
        class_name = type(op.create(name, [(0, 1)])).__name__
        registered = ng.optimizers.registry["Optplugins" + class_name]
        assert registered is getattr(optplugins_nevergrad, class_name)


def test_nevergrads_own_check(method):
    class Seeded(method):
        def __init__(self, **arguments):
            super().__init__(**arguments, seed=1)

    test_optimizerlib.check_optimizer(Seeded, budget=300)


def test_the_recommendation_is_the_best_evaluation(method, bowl):
    function = bowl()
    best = method(square(), budget=40, seed=1).minimize(function)
    assert len(np.unique(function.seen, axis=0)) == len(function.seen) == 40
    assert best.loss == function.f(best.value) == min(map(function.f, function.seen))


def test_seeding_after_construction(method, bowl):
    def points(seed):
        optimizer, function = method(ng.p.Tuple(ng.p.Choice(50), ng.p.Scalar()), budget=25), bowl()
        optimizer.parametrization.random_state.seed(seed)
        optimizer.minimize(function)
        return np.array(function.seen).tolist()

    assert points(1) == points(1) != points(2)


@pytest.mark.filterwarnings("ignore:Ignoring since timer")
@pytest.mark.parametrize("batch_mode", [False, True])
def test_workers_with_an_executor(method, bowl, batch_mode):
    function = bowl()
    optimizer = method(square(), budget=30, num_workers=4, seed=1)
    with ThreadPoolExecutor(4) as executor:
        best = optimizer.minimize(function, executor=executor, batch_mode=batch_mode)
    assert len(function.seen) == optimizer.num_tell == 30
    assert best.loss == min(map(function.f, function.seen))


def test_ask_never_waits_nor_stops_at_the_budget(method, bowl):
    optimizer, function = method(square(), budget=20, seed=1), bowl()
    candidates = [optimizer.ask() for _ in range(45)]
    for candidate in reversed(candidates):
        optimizer.tell(candidate, function(candidate.value))
    run(optimizer, function, 3)
    assert len(np.unique(function.seen, axis=0)) == 48


def test_without_a_budget_the_search_outlasts_the_default_one(bowl):
    optimizer, function = RBF(ng.p.Array(shape=(1,), lower=-1, upper=1), seed=1), bowl()
    count = op.RBF([(-1, 1)]).max_evals + 5
    run(optimizer, function, count)
    assert len(np.unique(function.seen)) == count


def test_the_budget_reaches_the_cores_schedules(bowl):
    first, second = bowl(), bowl()
    run(ARPSO(square(), budget=60, seed=1, preset="paper", pop_size=10), first, 60)
    run(ARPSO(square(), budget=600, seed=1, preset="paper", pop_size=10), second, 60)
    assert np.array_equal(first.seen[:10], second.seen[:10])
    assert not np.array_equal(first.seen, second.seen)


def test_a_suggestion_far_outside_the_box_is_recommended(method):
    optimizer = method(4, budget=2, seed=1)
    optimizer.suggest(np.full(4, 12.0))
    optimizer.tell(optimizer.ask(), 12)
    assert optimizer.recommend().value.tolist() == [12.0] * 4
    assert np.abs(optimizer.ask().value - 12).max() <= 12


def test_unasked_and_repeated_tells_are_used(method, bowl):
    optimizer, function = method(square(), budget=10, seed=1), bowl()
    run(optimizer, function, 3)
    known = optimizer.parametrization.spawn_child(new_value=[0.3, 0.3])
    optimizer.tell(known, 0.0)
    optimizer.tell(known, 0.5)
    assert optimizer.minimize(function) is known
    assert (known.loss, optimizer.num_tell_not_asked, len(function.seen)) == (0.0, 2, 10)


def test_a_point_told_beforehand_is_not_asked(method):
    optimizer = method(ng.p.TransitionChoice(3), budget=5, seed=1)
    for value in (0, 1):
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=value), 1.0)
    assert optimizer.ask().value == 2


def test_dump_and_load_continue_exactly_with_a_candidate_pending(method, bowl, tmp_path):
    optimizer, first, second = method(2, budget=40, seed=1), bowl(), bowl()
    run(optimizer, first, 15)
    pending = optimizer.ask()
    optimizer.dump(tmp_path / "optimizer.pkl")
    loaded = method.load(tmp_path / "optimizer.pkl")
    for each, function in ((optimizer, first), (loaded, second)):
        each.tell(pickle.loads(pickle.dumps(pending)), function(pending.value))
        each.minimize(function)
    assert np.array_equal(first.seen[15:], second.seen)
    assert loaded.num_tell_not_asked == 0


def test_a_dump_from_a_tell_callback_holds_that_result(tmp_path):
    optimizer = DE(square(), budget=10, seed=1)
    optimizer.register_callback("tell", ng.callbacks.OptimizerDump(tmp_path / "optimizer.pkl"))
    optimizer.tell(optimizer.ask(), 4.0)
    assert DE.load(tmp_path / "optimizer.pkl").recommend().loss == 4.0


@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.BadLossWarning")
@pytest.mark.parametrize("bad", [np.nan, -np.inf, [np.nan], 1e30])
def test_a_failure_is_never_recommended(method, bowl, bad):
    function = bowl()
    best = method(square(), budget=25, seed=1).minimize(lambda x: bad if x[0] <= 0 else function(x))
    assert best.loss == min(map(function.f, function.seen))


@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.BadLossWarning")
def test_nevergrads_function_with_nan_and_inf(method):
    best = method(2, budget=70, seed=1).minimize(test_optimizerlib.buggy_function)
    assert test_optimizerlib.buggy_function(best.value) < 2


def test_nothing_but_failures_warns():
    with pytest.warns(ng.errors.BadLossWarning, match="every evaluation failed"):
        assert DE(square(), budget=5).minimize(lambda x: -np.inf).loss is None


@pytest.mark.parametrize("option", [{"target": 0.01}, {"patience": 10}, {"max_time": 0}])
def test_the_cores_stopping_options_end_minimize(bowl, option):
    optimizer = DE(2, budget=2000, seed=1, **option)
    optimizer.minimize(bowl())
    assert optimizer.num_tell < 500
    with pytest.raises(ng.errors.NevergradEarlyStopping, match=next(iter(option))):
        optimizer.ask()


def test_an_exhausted_space_ends_minimize_but_not_a_loop(method, bowl):
    optimizer, function = method(ng.p.Choice([5, 0, 9]), budget=50, seed=1), bowl()
    assert optimizer.minimize(function).value == 0
    assert sorted(function.seen) == [0, 5, 9]
    with pytest.warns(ng.errors.FinishedUnderlyingOptimizerWarning):
        assert optimizer.ask().value in (5, 0, 9)


def test_minima_are_candidates():
    def wells(x):
        return (x**2 - 1) ** 2 + 0.1 * x

    optimizer = ValleyFill(ng.p.Scalar(lower=-2, upper=2), budget=150, seed=1)
    optimizer.minimize(wells)
    minima = optimizer.minima()
    assert [round(minimum.value) for minimum in minima] == [-1, 1]
    assert all(minimum.loss == wells(minimum.value) for minimum in minima)


def test_a_configured_optimizer_passes_options(bowl):
    class Configured(base.ConfiguredOptimizer):
        def __init__(self, x0=None):
            super().__init__(DE, {"x0": x0})

    assert Configured([1.0, 2.0, 3.0, 4.0])(4, budget=5).ask().value.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"pop_sise": 5}, TypeError, "Did you mean 'pop_size'"),
        ({"preset": "best"}, ValueError, "preset 'best'"),
        ({"budget": 0}, ValueError, "budget"),
        ({"budget": 5, "max_evals": 6}, ValueError, "max_evals=6"),
        ({"x0": [0, 0, 0]}, ValueError, "x0"),
        ({"x0": [0, 9]}, ValueError, "x0"),
        ({"eq_tol": 0.1}, ValueError, "no equalities"),
        ({"journal": "run.db"}, ValueError, "journal.*dump"),
    ],
)
def test_bad_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        ARPSO(square(), **options)
