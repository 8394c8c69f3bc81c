"""`set_bounds`, `retract`, and results from outside the bounds."""

import numpy as np
import pytest

import optplugins as op

BOX = [(-2, 2), (-2, 2)]
BUDGETS = {"auto": 40, "rbf": 40, "grta": 60, "valley-fill": 150}
every_method = pytest.mark.parametrize("method", op.METHODS)


def bowl(x):
    return 1 + (x[0] - 3) ** 2 + (x[1] - 0.5) ** 2


def go_on(opt, method, f=bowl):
    opt.max_evals = opt.n_evals + len(opt.pending) + BUDGETS.get(method, 600)
    return op.run(opt, f)


@every_method
def test_the_search_follows_the_bounds_both_ways(method):
    opt = op.create(method, BOX, seed=1)
    first = go_on(opt, method)
    assert first.x == pytest.approx([2, 0.5], abs=0.03)
    opt.set_bounds({"x0": (-2, 5)})
    assert go_on(opt, method).x == pytest.approx([3, 0.5], abs=0.03)
    opt.set_bounds([(-1, 0), (-2, 2)])
    before = opt.n_evals
    last = go_on(opt, method)
    assert last.x == pytest.approx([0, 0.5], abs=0.03)
    assert not last.history.outside[before:].any()
    assert (last.history.outside == ((last.history.x[:, 0] + 0.5) ** 2 > 0.25)).all()
    assert last.history.x[: first.n_evals].tolist() == first.history.x.tolist()
    assert [minimum.x[0] for minimum in last.minima] == pytest.approx([0], abs=0.03)


@every_method
def test_a_retracted_result_misleads_no_longer(method):
    opt = op.create(method, [(-2, 5), (-2, 2)], seed=1)
    trial = opt.ask(1)[0]
    opt.tell(trial, 0.0)
    spent = go_on(opt, method).n_evals
    opt.retract(trial)
    assert (opt.n_evals, len(opt.result().history)) == (spent, spent - 1)
    result = go_on(opt, method)
    assert result.fun == pytest.approx(1, abs=1e-3)
    assert min(minimum.fun for minimum in result.minima) >= 1


@every_method
def test_a_better_result_outside_leads_to_the_nearest_design_inside(method):
    opt = op.create(method, BOX, seed=1)
    opt.add([[3, 0.25], [9, 9]], [1.0, 50.0])
    result = opt.result()
    assert (result.x, result.history.feasible.any()) == (None, False)
    assert "No valid result lies within the bounds" in result.message
    assert opt.ask(1).x.tolist() == [[2, 0.25]]


def test_models_are_fitted_to_results_outside():
    def f(x):
        return ((x - 0.4) ** 2 * [1, 2, 3, 4]).sum(axis=-1)

    def after_five(with_outsiders):
        opt = op.Auto([(0, 1)] * 4, x0=[0.6] * 4, max_evals=5, seed=1)
        x = np.random.default_rng(0).uniform(-0.5, 1.5, (60, 4))
        x = x[(np.abs(x - 0.5) > 0.5).any(axis=1) & with_outsiders]
        opt.add(x, f(x))
        result = op.run(opt, f)
        assert result.history.x[len(x)].tolist() == [0.6] * 4
        return result.fun

    assert after_five(True) < 1e-3 < after_five(False)


def test_listed_values_can_be_dropped_reordered_and_brought_back():
    cost = {"steel": 3.0, "brass": 1.0, "zinc": 2.0}
    opt = op.DE({"metal": op.Choice(["steel", "brass"]), "size": op.Choice([1, 2])}, seed=1)
    *told, waiting = opt.ask(4)
    for trial in told:
        opt.tell(trial, cost[trial.params["metal"]] * trial.params["size"])
    table = opt.result().history.to_dict()
    opt.set_bounds({"metal": op.Choice(["zinc", "steel"]), "size": op.Choice([2, 4])})
    assert opt.pending[0].params == waiting.params
    opt.tell(waiting, cost[waiting.params["metal"]] * waiting.params["size"])
    result = op.run(opt, lambda x: [2.0, 3.0][int(x[0])] * x[1])
    assert (result.params, result.n_evals) == ({"metal": "zinc", "size": 2}, 7)
    assert result.status is op.Status.EXHAUSTED
    assert result.history.to_dict()["metal"][:3] == table["metal"]
    opt.set_bounds({"metal": op.Choice(["brass"]), "size": op.Choice([1, 2])})
    assert (opt.result().params, opt.done) == ({"metal": "brass", "size": 1}, True)


def test_run_does_not_simulate_pending_trials_that_the_bounds_left_behind():
    opt = op.DE(BOX, max_evals=30, seed=1)
    assert (opt.ask(10).x < 0).any()
    opt.set_bounds([(0, 2), (0, 2)])
    history = op.run(opt, bowl).history
    assert (len(history), history.outside.any()) == (30, False)


def test_bounds_can_be_removed_without_a_start():
    opt = op.Auto(BOX, max_evals=20, seed=1)
    op.run(opt, bowl)
    opt.set_bounds({"x0": (None, None)})
    assert go_on(opt, "auto").fun == pytest.approx(1)


def test_minima_outlast_a_change_unless_a_bound_held_them():
    opt = op.ValleyFill([(-1, 5.5)], seed=1)
    assert len(op.run(opt, lambda x: -np.cos(2 * x[0])).minima) == 3
    opt.set_bounds([(-1, 7)])
    kept = sorted(minimum.x[0] for minimum in opt.result().minima)
    assert kept == pytest.approx([0, np.pi], abs=1e-3)


def test_a_retracted_design_is_free_to_be_asked_again():
    opt = op.DE([op.Integer(0, 2)], seed=1)
    op.run(opt, lambda x: np.nan if x[0] == 0 else x[0])
    opt.retract(x=[0])
    assert (opt.result().n_failed, opt.done) == (0, False)
    result = op.run(opt, lambda x: x[0])
    assert (result.fun, result.n_evals) == (0, 4)


def test_retracting_undoes_a_target_a_wrong_count_and_an_estimate():
    opt = op.DE(BOX, target=0.5, seed=1)
    (wrong,) = opt.ask(1)
    opt.tell(wrong, 0.0, [0, 0])
    assert opt.done
    opt.retract(wrong)
    opt.tell(opt.ask(1), 2.0, [0])
    with pytest.raises(ValueError, match="trial 0 has no result"):
        opt.retract(wrong)

    noisy = op.DE(BOX, noisy=True, seed=1)
    noisy.add([[0, 0]] * 3 + [[1, 1]] * 3, [0, 0.1, 0.2, 5, 5.1, 5.2])
    noisy.retract(x=[0, 0])
    assert (noisy.result().x.tolist(), noisy.result().fun) == ([1, 1], pytest.approx(5.1, abs=0.1))


def test_the_best_result_can_be_retracted_however_old():
    opt = op.DE(BOX, max_history=5, seed=1)
    for count in range(60):
        opt.tell(opt.ask(1), count)
    opt.retract(59)
    assert opt.result().fun == 0
    opt.retract(0)
    assert opt.result().fun > 0
    with pytest.raises(ValueError, match="max_history has dropped it"):
        opt.retract(1)


@pytest.mark.parametrize("arguments", [{}, {"trials": 0, "x": [0, 0]}])
def test_retract_needs_trials_or_designs(arguments):
    with pytest.raises(TypeError, match="either trials, or"):
        op.DE(BOX).retract(**arguments)


def test_the_message_names_the_bounds_that_the_best_design_lies_on():
    bounds = {"d": (0, 1), "n": op.Integer(1, 5), "t": (0, 1), "on": op.Integer(0, 1), "c": (2, 2)}
    opt = op.DE(bounds)
    opt.add([0.5, 3, 0.5, 1, 2], 2.0)
    assert "bound" not in opt.result().message
    opt.add([1e-9, 5, 0.5, 1, 2], 1.0)
    assert opt.result().message.endswith("the lower bound of 'd' and on the upper bound of 'n'.")


def test_a_design_that_a_new_bound_misses_by_rounding_can_be_retracted():
    opt = op.DE([(0, 1)])
    opt.add([0.1 + 0.2], 1.0)
    opt.set_bounds([(0, 0.3)])
    opt.retract(x=opt.result().history.x)
    assert not len(opt.result().history)
