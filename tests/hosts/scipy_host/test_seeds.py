import numpy as np
from scipy.optimize import minimize, rosen

import optplugins_scipy as ops


def after_seeding(global_seed, **options):
    np.random.seed(global_seed)  # noqa: NPY002
    options = {"maxfev": 30} | options
    return minimize(rosen, [3, 3], method=ops.de, bounds=[(-5, 5)] * 2, options=options)


def test_numpys_global_seed_decides_unless_one_is_given():
    assert after_seeding(0).fun == after_seeding(0).fun != after_seeding(1).fun
    assert after_seeding(0, seed=5).fun == after_seeding(1, seed=5).fun


def test_a_journal_without_a_given_seed_is_resumed(tmp_path):
    after_seeding(0, journal=tmp_path / "journal")
    resumed = after_seeding(1, journal=tmp_path / "journal", maxfev=40)
    assert (resumed.n_evals, resumed.nfev) == (40, 10)
