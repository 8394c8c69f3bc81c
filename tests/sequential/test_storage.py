import numpy as np
import pytest

import optplugins as op


@pytest.mark.parametrize("preset", ["tuned", "paper"])
@pytest.mark.parametrize("method", ["grta", "rbf", "valley-fill"])
def test_a_journal_resumes_exactly_in_the_middle_of_several_searches(method, preset, tmp_path):
    def simulate(x):
        return (np.nan if x[0] > 1.5 else np.sin(3 * x).sum()), [x[0] + x[1] - 1]

    def advance(opt):
        for _ in range(8):
            opt.ask(5 - len(opt.pending))
            for trial in opt.pending[:4]:
                opt.tell(trial, *simulate(trial.x))
        return opt.pending.x

    bounds, path = [(-2, 2), (-2, 2), op.Integer(0, 3)], tmp_path / "run.db"
    steady = op.create(method, bounds, seed=1, preset=preset)
    op.create(method, bounds, seed=1, preset=preset, journal=path)
    for _ in range(3):
        assert np.array_equal(advance(op.load(path)), advance(steady))
