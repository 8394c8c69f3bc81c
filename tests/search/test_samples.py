import numpy as np

from optplugins._search.samples import Samples
from records import context_for, evaluated


def test_a_full_store_keeps_the_best_and_the_newest():
    samples, f = Samples(context_for([(0, 1)]), capacity=8), [5, 0, 6, 1, 7, 8, 9, 10, 11]
    for value in f:
        samples.add(evaluated([0.5], value))
    assert samples.usable.f.tolist() == [0, 1, 8, 9, 10, 11]


def test_a_failure_is_kept_apart_with_the_outputs_that_it_gave():
    samples = Samples(context_for([(0, 1)]), capacity=8)
    samples.add(evaluated([[0.1], [0.2], [0.3]], [-9.0, 1.0, None], [np.nan, 0.0, 4.0]))
    assert (samples.best.f, samples.usable.f.tolist()) == (1, [1])
    assert (samples.unusable.u.tolist(), samples.unusable.f.tolist()) == ([[0.1]], [-9])


def test_a_stand_in_that_was_stored_before_it_was_known_is_taken_out():
    context = context_for([(0, 1)])
    samples, results = Samples(context, 8), evaluated([[0.1], [0.2], [0.3]], [1e20, 2.0, 1e20])
    samples.add(results[:2])
    context.stand_ins.screen(results[2:], lambda: results)
    samples.add(context.stand_ins.masked(results[2:]))
    assert (samples.usable.f.tolist(), samples.unusable.u.tolist()) == ([2], [[0.1], [0.3]])
