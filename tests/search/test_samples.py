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
