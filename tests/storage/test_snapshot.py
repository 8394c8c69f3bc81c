import numpy as np
import pytest

import optplugins as op
from optplugins._storage.journal import snapshot


@pytest.mark.parametrize("preset", ["tuned", "paper"])
@pytest.mark.parametrize("method", ["grta", "rbf", "valley-fill"])
def test_a_snapshot_resumes_exactly_in_the_middle_of_several_searches(method, preset):
    def simulate(x):
        return (np.nan if x[0] > 1.5 else np.sin(3 * x).sum()), [x[0] + x[1] - 1]

    bounds = [(-2, 2), (-2, 2), op.Integer(0, 3)]
    steady, stored = (op.create(method, bounds, seed=1, preset=preset) for _ in "ab")
    for _ in range(20):
        for opt in (steady, stored):
            opt.ask(5 - len(opt.pending))
            for trial in opt.pending[:4]:
                opt.tell(trial, *simulate(trial.x))
        study = stored._store.read()
        vars(study).update(vars(snapshot.loads(snapshot.dumps(study))))
        assert np.array_equal(stored.pending.x, steady.pending.x)
