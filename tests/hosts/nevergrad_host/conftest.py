import numpy as np
import pytest

import optplugins_nevergrad


class Bowl:
    """Least at `centre`. Keeps what it evaluates."""

    def __init__(self, centre=0.3):
        self.centre = centre
        self.seen = []

    def __call__(self, x):
        self.seen.append(np.array(x))
        return self.f(x)

    def f(self, x):
        return float(np.sum((np.asarray(x) - self.centre) ** 2))


@pytest.fixture
def bowl():
    return Bowl


@pytest.fixture(params=optplugins_nevergrad.__all__)
def method(request):
    return getattr(optplugins_nevergrad, request.param)
