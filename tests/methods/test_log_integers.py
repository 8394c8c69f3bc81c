"""On a logarithmic axis, levels are far apart at one end and close together at the other."""

import numpy as np
import pytest

import optplugins as op
from optplugins._search.population.moves import with_level_changes
from records import context_for

AXIS = op.Integer(1, 30, log=True)


@pytest.mark.parametrize("preset", ["tuned", "paper"])
@pytest.mark.parametrize(
    ("simulate", "expected"),
    [
        (lambda x: x[0], [1]),
        (lambda x: -x[0], [30]),
        (lambda x: x[0] % 9 + x[0] / 99, [9, 18, 27, 1]),
    ],
)
def test_valley_fill_lists_the_true_minima(simulate, expected, preset):
    result = op.run(op.ValleyFill([AXIS], seed=1, preset=preset, repeats=200), simulate)
    assert [minimum.x[0] for minimum in result.minima] == expected


def test_valley_fill_beside_a_real_variable():
    result = op.run(op.ValleyFill([AXIS, (-1, 1)], seed=1, repeats=8), lambda x: x[0] + x[1] ** 2)
    assert [minimum.x[0] for minimum in result.minima] == [1]


def test_a_population_steps_to_the_next_whole_number():
    context = context_for([AXIS] * 2)
    u = context.space.encode(np.tile([2.0, 25.0], (500, 1)))
    x = context.space.decode(with_level_changes(context, u, np.arange(2)))
    assert (set(x[:, 0]), set(x[:, 1])) == ({1, 2, 3}, {24, 25, 26})


@pytest.mark.parametrize("method", ["auto", "rbf", "grta"])
def test_a_local_search_reaches_levels_at_both_ends(method):
    def simulate(x):
        return (np.log(x[:4] / [1, 2, 3, 970]) ** 2).sum()

    bounds = [op.Integer(1, 1000, log=True)] * 4
    budget = 1000 if method == "grta" else 80
    for seed in (1, 2, 3):
        opt = op.create(method, bounds, max_evals=budget, seed=seed, target=0)
        assert op.run(opt, simulate).x.tolist() == [1, 2, 3, 970]
