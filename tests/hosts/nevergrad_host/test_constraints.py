import nevergrad as ng
import numpy as np
import pytest

from optplugins_nevergrad import DE, Auto


def square():
    return ng.p.Array(shape=(2,), lower=-2, upper=2)


def margin(x):
    return float(x[0] - 0.5)


def holds(x):
    return bool(x[0] >= 0.5)


def violation(x):
    return 0.5 - x[0]


@pytest.mark.parametrize("checker", [margin, holds])
def test_cheap_violators_are_never_evaluated_and_cost_nothing(method, bowl, checker):
    optimizer, function = method(square(), budget=30, seed=1), bowl()
    optimizer.parametrization.register_cheap_constraint(checker)
    optimizer.minimize(function)
    assert len(function.seen) == 30
    assert all(map(holds, function.seen))


def test_a_nested_cheap_constraint_guides_the_search_into_a_small_region(bowl):
    def near_corner(x):
        checks.append(x)
        return float(0.01 - np.abs(x - 1.5).max())

    checks, inner = [], square()
    inner.register_cheap_constraint(near_corner)
    optimizer = DE(ng.p.Instrumentation(x=inner), budget=20, seed=1)
    best = optimizer.minimize(bowl())
    assert np.abs(best.kwargs["x"] - 1.5).max() <= 0.01
    assert len(checks) < 10_000  # blind sampling passes once in 40,000


@pytest.mark.filterwarnings("ignore::nevergrad.common.errors.FailedConstraintWarning")
def test_a_substituted_candidate_is_recorded_where_it_was_evaluated(bowl):
    optimizer, function = DE(square(), budget=15, seed=1), bowl()
    optimizer.parametrization.register_cheap_constraint(margin)
    optimizer.skip_constraints = True  # every violator is then repaired by nevergrad
    best = optimizer.minimize(function)
    assert best.loss == function.f(best.value) == min(map(function.f, function.seen))
    assert optimizer.minima()[0].value.tolist() == best.value.tolist()


def test_a_constraint_layer_moves_the_candidate(bowl):
    parameter = ng.ops.constraints.Constraint(violation, optimizer="OnePlusOne")(square())
    optimizer = DE(parameter, budget=15, seed=1)
    best = optimizer.minimize(bowl())
    assert holds(best.value)
    assert optimizer.minima()[0].value == pytest.approx(best.value)


def never(x):
    return False


def test_an_impossible_cheap_constraint_ends_with_warnings(bowl):
    optimizer = DE(square(), budget=1, seed=1)
    optimizer.parametrization.register_cheap_constraint(never)
    with pytest.warns(ng.errors.FailedConstraintWarning) as caught:
        optimizer.minimize(bowl())
    assert "no feasible point" in str(caught[-1].message)


def test_a_told_cheap_violator_is_not_recommended_without_a_budget():
    optimizer = DE(square(), seed=1)
    optimizer.parametrization.register_cheap_constraint(margin)
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=[0.0, 0.0]), -9.0)
    optimizer.tell(optimizer.ask(), 1.0)
    assert optimizer.recommend().loss == 1.0


def test_a_tabu_list_loses_no_budget(bowl):
    parameter, function = ng.p.Choice([ng.p.Scalar(), 1.0]), bowl()
    parameter.specify_tabu_length(5)
    DE(parameter, budget=30, seed=1).minimize(function)
    assert len(function.seen) == 30


def test_the_best_feasible_point_is_recommended_for_negative_losses(method, bowl):
    function = bowl()
    best = method(square(), budget=40, seed=1).minimize(
        lambda x: function(x) - 100, constraint_violation=[violation]
    )
    assert holds(best.value)
    assert best.loss == min(function.f(x) - 100 for x in function.seen if holds(x))


def test_violations_reach_the_core_unpenalized(bowl):
    # Only models of the raw loss and violation find a point on the boundary this fast.
    best = Auto(square(), budget=60, seed=1).minimize(bowl(), constraint_violation=[violation])
    assert best.value == pytest.approx([0.5, 0.3], abs=1e-3)


def test_the_least_violating_point_is_recommended_with_a_warning(method, bowl):
    function = bowl()
    with pytest.warns(ng.errors.FailedConstraintWarning, match="no feasible point"):
        best = method(square(), budget=20, seed=1).minimize(
            function, constraint_violation=[lambda x: 3 - x[0]]
        )
    assert best.value[0] == max(x[0] for x in function.seen)


def test_violations_may_be_left_out_where_there_are_none(method, bowl):
    optimizer, function = method(square(), budget=30, seed=1), bowl(-1.0)
    for _ in range(30):
        candidate = optimizer.ask()
        excess = -0.2 - candidate.value[0]
        optimizer.tell(candidate, function(candidate.value), [excess] if excess > 0 else None)
    assert len(np.unique(function.seen, axis=0)) == 30
    assert optimizer.recommend().value[0] >= -0.2


def test_a_changed_number_of_violations_is_refused_and_changes_nothing():
    optimizer = DE(square(), budget=5, seed=1)
    optimizer.tell(optimizer.ask(), 1.0, [0.0, -1.0])
    candidate = optimizer.ask()
    with pytest.raises(ValueError, match="constraint_violation has 3"):
        optimizer.tell(candidate, 0.0, [0.0] * 3)
    assert (optimizer.num_tell, optimizer.recommend().loss) == (1, 1.0)


def test_ineq_tol_and_a_nan_violation():
    optimizer = DE(square(), budget=5, seed=1, ineq_tol=0.1)
    for loss, excess in ((3.0, 0.0), (2.0, 0.1), (1.0, 0.2)):
        optimizer.tell(optimizer.ask(), loss, excess)
    with pytest.warns(ng.errors.BadLossWarning):
        optimizer.tell(optimizer.ask(), 0.0, np.nan)
    assert optimizer.recommend().loss == 2.0


def test_penalty_style_warns():
    optimizer = DE(square(), budget=5)
    with pytest.warns(ng.errors.InefficientSettingsWarning, match="penalty_style"):
        optimizer.tell(optimizer.ask(), 1.0, [0.0], penalty_style=[1] * 6)


@pytest.mark.filterwarnings("ignore:.*nan")
def test_a_failure_reaches_the_search_with_its_other_outputs_and_no_others():
    optimizer = DE(square(), budget=30, seed=1)
    for loss, violations in [
        (1.0, [-1, -2]),
        (-5.0, [np.nan, -3]),
        (-6.0, [np.nan]),
        (np.nan, None),
    ]:
        optimizer.tell(optimizer.ask(), loss, violations)
    assert [minimum.loss for minimum in optimizer.minima()] == [1.0]
    history = optimizer._run._core.result().history
    assert history.failed.tolist() == [False, True, True, True]
    np.testing.assert_array_equal(history.f[:2], [1, -5])
    np.testing.assert_array_equal(history.g[:, 1], [-2, -3, np.nan, np.nan])
