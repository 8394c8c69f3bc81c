"""Variables, and the map to the unit cube."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optplugins as op
from optplugins._space.domain import Domain
from optplugins._space.space import Space

quick = settings(max_examples=150, deadline=None, derandomize=True, database=None)


def ranges(numbers):
    return st.tuples(numbers, numbers).map(sorted)


VARIABLES = st.one_of(
    ranges(st.floats(-1e300, 1e300)).map(lambda pair: op.Real(*pair)),
    ranges(st.floats(1e-300, 1e300)).map(lambda pair: op.Real(*pair, log=True)),
    ranges(st.integers(-(10**9), 10**9)).map(lambda pair: op.Integer(*pair)),
    ranges(st.integers(1, 10**6)).map(lambda pair: op.Integer(*pair, log=True)),
    st.lists(st.floats(-1e9, 1e9), min_size=1, max_size=5, unique=True).map(op.Choice),
    st.lists(st.text(max_size=2), min_size=1, max_size=5, unique=True).map(op.Choice),
)


@quick
@given(st.lists(VARIABLES, min_size=1, max_size=4), st.floats(0, 1))
def test_every_place_decodes_to_a_legal_design(variables, place):
    space = Space(domain := Domain(variables))
    u = np.repeat([[0.0], [place], [1.0]], len(space.levels), axis=1)
    for x in space.decode(u):
        for variable, value in zip(variables, domain.params(x).values(), strict=True):
            if isinstance(variable, op.Choice):
                assert value in variable.values
            else:
                assert variable.lo <= value <= variable.hi
                assert isinstance(value, int) == isinstance(variable, op.Integer)
    discrete = [not isinstance(variable, op.Real) for variable in variables]
    x = space.decode(u)
    assert np.array_equal(space.decode(space.encode(x))[:, discrete], x[:, discrete])


def test_discrete_values_get_equal_shares():
    u = (np.arange(600)[:, None] + [0.5, 0.5]) / 600
    x = Space(Domain([op.Integer(-1, 4), op.Choice([10, 1, 2.5])])).decode(u)
    assert np.unique(x[:, 0], return_counts=True)[1].tolist() == [100] * 6
    assert np.unique(x[:, 1], return_counts=True)[1].tolist() == [200] * 3


def test_a_log_variable_is_searched_by_ratio():
    x = Space(Domain([op.Real(1e-4, 1.0, log=True)])).decode(np.array([[0.0], [0.25], [1.0]]))
    assert x[:, 0] == pytest.approx([1e-4, 1e-3, 1.0], rel=1e-12)


def test_x_holds_numbers_and_params_holds_values():
    bounds = {"size": op.Choice([8, 2]), "kind": op.Choice(["a", None]), "n": op.Integer(3, 3)}
    trial = op.create("de", bounds, x0={"size": 8, "kind": None, "n": 3}).ask()[0]
    assert trial.x.tolist() == [8, 1, 3]
    assert trial.params == {"size": 8, "kind": None, "n": 3}


@pytest.mark.parametrize(
    ("bounds", "message"),
    [
        ([(2, 1)], r"bounds\[0\].*\(2, 1\)"),
        ({"d": (0, np.nan)}, r"bounds\['d'\].*nan"),
        ([(0, 1), (None, 1)], "without finite bounds on 'x1'.*x0.*scale"),
        ([(np.inf, None)], r"bounds\[0\].*inf"),
        ([(0, np.inf)], "finite"),
        ([(0, 1, 2)], r"\(0, 1, 2\)"),
        ([0, 1], r"bounds\[0\] must be \(lo, hi\)"),
        ([], "at least one variable"),
        (None, "bounds.*None"),
    ],
)
def test_bad_bounds_are_named(bounds, message):
    with pytest.raises(ValueError, match=message):
        op.create("de", bounds)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: op.Real(0, 1, log=True), "lo > 0"),
        (lambda: op.Integer(0.5, 3), "whole"),
        (lambda: op.Real(0, 1, step=0), "step must be a positive"),
        (lambda: op.Real(0, 1e20, step=1), "lost in rounding"),
        (lambda: op.Integer(0, None, scale=np.inf), "scale must be a positive"),
        (lambda: op.Choice([]), "at least one"),
        (lambda: op.Choice("abc"), "list of values"),
        (lambda: op.Choice([1, 1.0]), "differ"),
    ],
)
def test_bad_variables_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
