"""Neighbouring levels, on linear and logarithmic axes."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optplugins as op
from optplugins._space.domain import Domain
from optplugins._space.space import Space


@st.composite
def integer_and_value(draw):
    lo = draw(st.integers(1, 10**6))
    hi = lo + draw(st.integers(1, 40) | st.integers(1, 10**6))
    value = draw(st.sampled_from([lo, lo + 1, hi - 1, hi]) | st.integers(lo, hi))
    return op.Integer(lo, hi, log=draw(st.booleans())), value


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(integer_and_value(), st.integers(-50, 50))
def test_levels_count_whole_numbers(drawn, steps):
    variable, value = drawn
    space = Space(Domain([variable, (0, 1)]))
    grid, (u,) = space.grid, space.encode(np.array([[value, 0.3]]))
    beside = [v for v in (value - 1, value + 1) if variable.lo <= v <= variable.hi]
    assert space.decode(space.neighbours(u)).tolist() == [[v, 0.3] for v in beside]
    assert grid.level(u) == pytest.approx([value - variable.lo, 0.3], abs=1e-4)
    assert grid.place(grid.level(u)) == pytest.approx(u)
    assert grid.spacing(u) == pytest.approx([np.abs(space.neighbours(u) - u).max(), 0], rel=1e-4)
    moved = space.decode(grid.shifted(u[None], np.full((1, 2), steps)))
    assert moved.tolist() == [[np.clip(value + steps, variable.lo, variable.hi), 0.3]]
    ends = space.encode(np.array([[variable.lo, 0.0], [variable.hi, 1.0]]))
    assert np.array(grid.ends()) == pytest.approx(ends)


def test_a_list_of_numbers_has_an_order_and_other_lists_have_none():
    space = Space(Domain([op.Choice([100, 1, 2, 3]), op.Choice(list("abcd")), (5, 5)]))
    beside = space.decode(space.neighbours(space.encode(np.array([[3.0, 0.0, 5.0]]))[0]))
    assert beside[:, :2].tolist() == [[2, 0], [100, 0], [3, 1], [3, 2], [3, 3]]
