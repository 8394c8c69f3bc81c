import json
import pickle

import nevergrad as ng
import numpy as np
import pytest

from fronts import as_set, front_of, share_of_two_bowls, two_bowls
from optplugins_nevergrad import ARPSO, DE, Auto

pytestmark = pytest.mark.filterwarnings("error")
both_methods = pytest.mark.parametrize(("method", "budget"), [(Auto, 40), (DE, 600)])


def square():
    return ng.p.Array(shape=(2,), lower=-1.0, upper=2.0)


def losses(candidates):
    return np.array([candidate.losses for candidate in candidates])


@both_methods
def test_the_front_is_the_told_candidates_that_are_feasible(method, budget):
    optimizer, told = method(square(), budget, seed=1), []
    for _ in range(budget):
        told.append(candidate := optimizer.ask())
        optimizer.tell(candidate, list(two_bowls(candidate.value)), [0.25 - candidate.value[0]])
    front = optimizer.pareto_front()
    assert as_set(losses(front)) == front_of(losses(told), [c.value[0] >= 0.25 for c in told])
    assert {candidate.uid for candidate in front} <= {candidate.uid for candidate in told}
    assert share_of_two_bowls(losses(front)) > 0.9
    assert optimizer.num_objectives == 2
    with pytest.raises(RuntimeError, match="pareto_front"):
        optimizer.recommend()


@both_methods
def test_the_reference_point_confines_the_search_and_the_front(method, budget):
    optimizer, seen = method(square(), budget, seed=1), []
    optimizer.tell(ng.p.MultiobjectiveReference(), [0.2, np.inf])
    assert optimizer.minimize(lambda x: seen.append(two_bowls(x)) or seen[-1]).value is None
    assert 0.19 < losses(optimizer.pareto_front())[:, 0].max() <= 0.2
    assert np.mean(np.array(seen)[budget // 2 :, 0] <= 0.2) > 0.7
    with pytest.raises(RuntimeError, match="before any result"):
        optimizer.tell(ng.p.MultiobjectiveReference(), [5, 5])


def test_a_reference_with_a_parameter_is_a_result_too():
    optimizer = DE(square(), 10)
    candidate = optimizer.parametrization.spawn_child(new_value=[1.0, 1.0])
    optimizer.tell(ng.p.MultiobjectiveReference(candidate), [2, 1])
    assert optimizer.pareto_front() == [candidate]


def test_beyond_the_reference_point_the_nearest_comes_with_a_warning():
    optimizer = DE(square(), 10)
    optimizer.tell(ng.p.MultiobjectiveReference(), [0, 0])
    assert optimizer.pareto_front() == []
    for told in ([3, 3], [1, 1]):
        optimizer.tell(optimizer.ask(), told)
    with pytest.warns(ng.errors.FailedConstraintWarning):
        assert losses(optimizer.pareto_front()).tolist() == [[1, 1]]


@pytest.mark.parametrize(
    "subset", ["random", "loss-covering", "domain-covering", "EPS", "hypervolume"]
)
def test_subsets(subset):
    optimizer = DE(square(), 300, seed=1)
    optimizer.minimize(two_bowls)
    chosen = optimizer.pareto_front(8, subset)
    assert len(set(chosen)) == 8
    assert set(chosen) <= set(optimizer.pareto_front())
    assert subset == "random" or share_of_two_bowls(losses(chosen)) > 0.88
    with pytest.raises(ValueError, match="subset"):
        optimizer.pareto_front(8, "best")


def test_failures_before_and_after_the_number_of_losses_is_known():
    optimizer = Auto(square(), 10, seed=1)
    with pytest.warns(ng.errors.LossTooLargeWarning):  # nevergrad's own
        optimizer.tell(optimizer.ask(), np.inf)
    for told in ([np.nan, -5], [1, 2], np.nan, [-5, np.inf], [2, 1]):
        optimizer.tell(optimizer.ask(), told)
    assert losses(optimizer.pareto_front()).tolist() == [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("first", "wrong"), [([1, 2], 1.0), ([1, 2], [1, 2, 3]), (1.0, [1, 2]), ([1, 2], [])]
)
def test_a_wrong_number_of_losses_changes_nothing(first, wrong):
    optimizer = DE(square(), 10)
    optimizer.tell(optimizer.ask(), first)
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match=f"expected {np.size(first)} loss"):
        optimizer.tell(candidate, wrong)
    assert optimizer.num_tell == 1
    optimizer.tell(candidate, np.zeros_like(first))
    assert optimizer.pareto_front() == [candidate]


@pytest.mark.parametrize(
    ("optimizer", "message"),
    [(ARPSO(square(), 5), "'auto' or 'de'"), (DE(square(), 5, target=0), "target")],
)
def test_a_refusal_changes_nothing(optimizer, message):
    candidate = optimizer.ask()
    for told in (candidate, ng.p.MultiobjectiveReference()):
        with pytest.raises(ValueError, match=message):
            optimizer.tell(told, [1.0, 2.0])
    optimizer.tell(candidate, np.array([1.0], dtype=np.float32))
    assert optimizer.recommend().loss == 1.0


def test_patience_follows_the_front():
    optimizer = DE(square(), 100, patience=5)
    optimizer.minimize(lambda x: [min(optimizer.num_tell, 30), -min(optimizer.num_tell, 30)])
    assert optimizer.num_tell == 31 + 5


def test_the_front_outlives_max_history_when_constraints_arrive_late():
    optimizer = DE(square(), 100, max_history=10, seed=1)
    for step in range(30):
        optimizer.tell(optimizer.ask(), [step, -step])
    optimizer.tell(optimizer.ask(), [-1, -99], [1.0])
    assert losses(optimizer.pareto_front())[:, 0].tolist() == list(range(30))


def test_a_noisy_front_holds_estimates():
    optimizer, rng = DE(square(), 250, noisy=True, seed=1), np.random.default_rng(0)
    optimizer.minimize(lambda x: two_bowls(x) + rng.normal(0, 0.1, 2))
    errors = [one.losses - two_bowls(one.value) for one in optimizer.pareto_front()]
    assert np.sqrt(np.mean(np.square(errors))) < 0.06


def test_a_logger_and_a_dump(tmp_path):
    optimizer = DE(square(), 20, seed=1)
    optimizer.register_callback("tell", ng.callbacks.ParametersLogger(tmp_path / "log"))
    optimizer.minimize(two_bowls)
    last = json.loads((tmp_path / "log").read_text().splitlines()[-1])
    assert last["#pareto-length"] == len(pickle.loads(pickle.dumps(optimizer)).pareto_front()) > 1
