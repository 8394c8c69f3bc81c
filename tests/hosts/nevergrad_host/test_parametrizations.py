import collections

import nevergrad as ng
import numpy as np
import pytest

import optplugins as op
from optplugins_nevergrad import DE, PSO, Auto
from optplugins_nevergrad._coordinates import Coordinates

p = ng.p

# Each parameter, and the value at which the loss is least.
CASES = {
    "scalar": (lambda: p.Scalar(lower=-1, upper=9), 8.0),
    "at a bound": (lambda: p.Scalar(lower=0.1, upper=0.7), 0.7),
    "log": (lambda: p.Log(lower=1e-5, upper=0.3), 0.3),
    "open log": (lambda: p.Log(init=1.0), 40.0),
    "half-bounded log": (lambda: p.Log(init=1.0, lower=0.3), 0.3),
    "lower bound": (lambda: p.Scalar(init=0.0, lower=0), 20.0),
    "upper bound": (lambda: p.Scalar(init=1.0, upper=1), -7.0),
    "negated": (lambda: -p.Scalar(init=1.0, lower=0), -7.0),
    "negated and bounded": (lambda: -2 * p.Scalar(lower=1, upper=4), -7.0),
    "even power": (lambda: p.Scalar(lower=-2, upper=2) ** 2, 3.0),
    "modulo": (lambda: p.Scalar() % 5.0, 4.0),
    "tanh": (lambda: p.Scalar().set_bounds(-4, 4, method="tanh"), 3.0),
    "arctan": (lambda: p.Scalar().set_bounds(-4, 4, method="arctan"), 3.0),
    "bound as constraint": (lambda: p.Scalar().set_bounds(-9, 9, method="constraint"), 8.0),
    "integer": (lambda: p.Scalar(lower=-20, upper=20).set_integer_casting(), -20),
    "log integer": (lambda: p.Log(lower=3, upper=1000).set_integer_casting(), 3),
    "open integer": (lambda: p.Scalar().set_integer_casting(), 50),
    "matrix": (lambda: p.Array(shape=(2, 1), lower=0, upper=[[1], [9]]), [[0.2], [8.0]]),
    "partly bounded": (lambda: p.Array(shape=(2,)).set_bounds([-5, -np.inf], 5), [-5.0, -9.0]),
    "angles": (lambda: p.Angles(shape=(1,)), [2.0]),
    "choices": (lambda: p.Choice([4, 0, 9], repetitions=3), (9, 0, 4)),
    "transitions": (lambda: p.TransitionChoice(range(9), repetitions=2), (0, 8)),
    "unordered": (lambda: p.TransitionChoice([4, 0, 9], ordered=False), 9),
    "nested choice": (lambda: p.Choice([-3.0, p.Scalar(lower=0, upper=6)]), 2.0),
}


@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.NevergradRuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_parameter_is_optimized(case, bowl):
    make, optimum = CASES[case]
    function = bowl(np.array(optimum))
    best = DE(make(), budget=600, seed=1, pop_size=10, target=1e-3).minimize(function)
    assert best.loss == function.f(best.value) <= 1e-3


def test_an_instrumentation_gets_its_own_types(method):
    def loss(weights, offset, *, rate, layers, kind, options):
        assert (weights.shape, offset, type(layers)) == ((2, 2), 7, int)
        assert 1e-4 <= rate <= 1
        return float(np.sum(weights**2) + rate + layers + len(kind) + options["drop"])

    parametrization = p.Instrumentation(
        p.Array(shape=(2, 2)),
        7,
        rate=p.Log(lower=1e-4, upper=1),
        layers=p.Scalar(lower=1, upper=9).set_integer_casting(),
        kind=p.Choice(["conv", "fc"]),
        options=p.Dict(drop=p.TransitionChoice([0.0, 0.5])),
    )
    best = method(parametrization, budget=30, seed=1).minimize(loss)
    assert best.loss == loss(*best.args, **best.kwargs)


def first_values(parameter, count):
    optimizer = PSO(parameter, budget=10 * count, seed=1, pop_size=count)
    return [optimizer.ask().value for _ in range(count)]


def test_a_log_parameter_is_searched_by_its_logarithm():
    values = np.array(first_values(p.Log(lower=1e-6, upper=1), 100))
    assert 35 < (values < 1e-3).sum() < 65


def test_the_ends_of_an_integer_get_full_shares():
    parameter = p.Tuple(p.Scalar(lower=0, upper=2).set_integer_casting(), p.Scalar())
    counts = collections.Counter(value for value, _ in first_values(parameter, 300))
    assert max(counts.values()) < 125


def test_the_first_box_reaches_three_sigma_from_the_initial_value():
    values = first_values(p.Scalar(init=100.0).set_mutation(sigma=10.0), 100)
    assert values[0] == 100
    assert 70 <= min(values) < 75
    assert 125 < max(values) <= 130


def test_a_huge_offset(method):
    optimizer = method(p.Instrumentation(p.Array(init=[1e12, 1e12])), budget=100, seed=1)
    for _ in range(10):
        candidate = optimizer.ask()
        assert np.abs(candidate.args[0] - 1e12).max() <= 3
        optimizer.tell(candidate, 0)


def test_the_box_follows_an_optimum_far_outside(method, bowl):
    best = method(2, budget=600, seed=1, target=4.0).minimize(bowl(np.array([30.0, -1.0])))
    assert best.loss <= 4


def test_the_box_does_not_run_away_along_a_variable_without_effect(bowl):
    function, seen = bowl(), []
    DE(2, budget=600, seed=1).minimize(lambda x: seen.append(x[1]) or function(x[0]))
    assert np.abs(seen).max() < 1000


def test_results_pending_while_the_box_moves_are_kept():
    optimizer = Auto(2, budget=20, seed=1)
    pending = optimizer.ask()
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=[50.0, 50.0]), 1.0)
    optimizer.ask()
    optimizer.tell(pending, 0.0)
    assert optimizer.recommend() is pending
    assert np.abs(optimizer.ask().value).max() <= 48


def test_a_choice_stays_as_evaluated_when_copied():
    optimizer = DE(p.Choice(range(6), repetitions=20), budget=5, seed=1)
    candidate = optimizer.ask()
    assert candidate.spawn_child().value == candidate.value


@pytest.mark.parametrize(("ordered", "kind"), [(True, op.Integer), (False, op.Choice)])
@pytest.mark.parametrize("count", [2, 3, 7])
def test_a_transition_choice_keeps_its_order_or_lack_of_one(ordered, kind, count):
    coordinates = Coordinates(p.TransitionChoice(count, ordered=ordered))
    assert list(map(type, coordinates.variables)) == [kind]
