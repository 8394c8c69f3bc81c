"""The record of results, and the order in which they rank."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import optplugins as op
from optplugins._core.archive import Archive
from optplugins._core.evaluations import Evaluations, Layout, concatenated
from optplugins._core.ranking import order, rank, violation
from optplugins._search.samples import Samples
from records import context_for, evaluated

nan, inf = np.nan, np.inf


def test_one_row_reads_as_the_table_does():
    table = evaluated([[0.1], [0.2]], [1.0, 2.0], [[-1, 3], [-2, -4]], [[0.0], [5e-5]])
    first, second = table
    assert (first.f, first.g.tolist(), first.h.tolist(), first.u.tolist()) == (
        1,
        [-1, 3],
        [0],
        [0.1],
    )
    assert [first.feasible, second.feasible] == table.feasible.tolist() == [False, True]
    assert [rank(first), rank(second)] == [(3, 1), (0, 2)]


def test_several_objectives_pass_through_the_record_and_the_archive():
    layout = Layout(n_objectives=2, n_ineq=1, n_eq=1, ineq_tol=0.5, eq_tol=0.25)
    y = np.array([[7.0, 8.0, 0.5, -0.25], [9.0, 6.0, 2.0, -1.0]])
    archive = Archive(layout._replace(n_ineq=0, n_eq=0), limit=None)
    told = archive.conformed(Evaluations.of_outputs(layout, y, np.ones(2, dtype=bool)))
    archive.append([0, 1], [b"a", b"b"], told)
    found = archive.find([b"b", b"a"])
    assert found.objectives.tolist() == [[9, 6], [7, 8]]
    assert (found.g.tolist(), found.h.tolist()) == ([[2], [0.5]], [[-1], [-0.25]])
    assert layout.excess(found.y).tolist() == [[0, 0, 1.5, 0.75], [0, 0, 0, 0]]
    assert (violation(found).tolist(), found.feasible.tolist()) == ([1.5, 0], [False, True])


def test_early_failures_take_on_the_layout_of_later_results():
    early, late = evaluated([0.1], nan, [1.0], [2.0]), evaluated([0.2], 5.0, [6.0, 7.0], [8.0])
    np.testing.assert_array_equal(concatenated((early, late)).y, [[nan, nan, nan, 2], [5, 6, 7, 8]])


def test_the_order_of_all_kinds_of_result():
    f = [1.0, 2.0, 9.0, 3.0, None, -9.0, nan, nan, -99.0]
    g = [[0, -1], [-5, -5], [2, 2], [3, 0], [3, 0], [1e100, 0], [nan] * 2, [nan] * 2, [nan, -1]]
    results = evaluated(np.zeros((9, 1)), f, g, refusal=[0] * 6 + [0.1, 5, 0])
    shuffle = np.random.default_rng(0).permutation(9)
    assert shuffle[order(results[shuffle])].tolist() == list(range(9))


def test_an_infinite_violation_without_f_is_still_a_result():
    opt = op.DE([(0, 1)], seed=1)
    opt.tell(opt.ask(2), [nan, None], [0.0, inf])
    assert opt.result().max_violation == inf
    assert opt.result().x is not None


OUTPUT = st.sampled_from([-2.0, -1e-5, 0.0, 1e-5, 0.5, 2.0, 3.0, nan])


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(OUTPUT, OUTPUT, OUTPUT, OUTPUT), min_size=1, max_size=8))
def test_the_answer_and_the_searches_agree_on_the_best_result(rows):
    y, x = np.array(rows), np.linspace(0, 1, len(rows))[:, None]
    keys = {
        place: (max(0, g1, g2, abs(h) - 1e-4), f)
        for place, (f, g1, g2, h) in zip(x[:, 0], rows, strict=True)
        if not np.isnan([f, g1, g2, h]).any()
    }
    opt, samples = op.Auto([(0, 1)]), Samples(context_for([(0, 1)]), capacity=100)
    for place, (f, *g, h) in zip(x, y, strict=True):
        opt.add(place, f, g, [h])
        samples.add(evaluated(place, f, g, [h]))
    np.testing.assert_array_equal(opt.result().history.f, y[:, 0])
    if keys:
        assert opt.result().x[0] == samples.best.u[0] == min(keys, key=keys.get)
    else:
        assert (opt.result().x, len(samples)) == (None, 0)
