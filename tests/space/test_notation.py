import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optplugins as op
from optplugins._core.study import Study
from optplugins._space.notation import shortened


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.floats(-1e300, 1e300))
def test_a_shortened_number_fits_and_is_close(value):
    short = shortened(value)
    assert len(repr(short)) <= 20
    assert short == shortened(short) == pytest.approx(value, rel=1e-12, abs=0)
    assert short == value or len(repr(value)) > 20


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(op.METHODS),
    st.sampled_from([".1f", ".3g", ".2e", ""]),
    st.floats(-3, 3),
    st.booleans(),
)
def test_designs_are_writable_allowed_and_never_repeated(method, form, low, has_linear):
    linear = [op.Linear([1, 1], hi=2 * low + 1.234)] * has_linear
    opt = op.create(method, [(low, low + 1.111)] * 2, max_evals=12, seed=1, linear=linear)
    opt._store.apply(Study.set_notation, [[form]] * 2)
    history = op.run(opt, lambda x: x @ x).history
    assert len(np.unique(history.x, axis=0)) == 12
    assert not history.outside.any()
    assert all(float(format(value, form)) == value for value in history.x.ravel())


def test_a_run_ends_when_the_digits_allow_no_other_design():
    opt = op.create("auto", [(0, 1)], max_evals=50, seed=1)
    opt._store.apply(Study.set_notation, [[".1f"]])
    result = op.run(opt, lambda x: x[0])
    assert (sorted(result.history.f), result.status) == ([k / 10 for k in range(11)], "exhausted")
