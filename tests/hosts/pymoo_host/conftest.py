import numpy as np
import pytest
from pymoo.core.problem import Problem

import optplugins_pymoo


class Bowl(Problem):
    """Least at (0.3, 0.3), or with the constraint at (0.5, 0.3). Keeps what it evaluates."""

    def __init__(self, **kwargs):
        super().__init__(**{"n_var": 2, "xl": -2.0, "xu": 2.0, **kwargs})
        self.batches = []

    @property
    def seen(self):
        return np.vstack(self.batches)

    @staticmethod
    def f(x):
        return ((x - 0.3) ** 2).sum(axis=-1)

    def _evaluate(self, x, out, *args, **kwargs):
        self.batches.append(x.copy())
        out["F"] = self.f(x)
        if self.n_ieq_constr:
            out["G"] = 0.5 - x[:, 0]
        if self.n_eq_constr:
            out["H"] = x[:, 0] - x[:, 1]


@pytest.fixture
def bowl():
    return Bowl


@pytest.fixture(params=optplugins_pymoo.__all__)
def method(request):
    return getattr(optplugins_pymoo, request.param)
