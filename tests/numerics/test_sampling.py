import numpy as np

from optplugins._numerics.sampling import latin_hypercube, sparsest


def test_the_summed_distance_prefers_corners():
    candidates, taken = np.array([[0.0], [0.5]]), np.array([[0.1], [0.9], [1.0]])
    assert sparsest(candidates, taken, 1, "sum").item() == 0.0
    assert sparsest(candidates, taken, 1, "minimum").item() == 0.5


def test_latin_hypercube_fills_every_slice():
    slices = np.sort((7 * latin_hypercube(np.random.default_rng(1), 7, 3)).astype(int), axis=0)
    assert (np.arange(7) == slices.T).all()


def test_latin_hypercubes_follow_the_generators_state():
    rng, twin = np.random.default_rng(1), np.random.default_rng(2)
    first = latin_hypercube(rng, 5, 2)
    twin.bit_generator.state = rng.bit_generator.state
    second = latin_hypercube(rng, 5, 2)
    assert not np.array_equal(first, second)
    assert np.array_equal(second, latin_hypercube(twin, 5, 2))
