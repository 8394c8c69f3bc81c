import numpy as np
import pytest
import scipy.optimize

import optplugins as op
import optplugins_scipy as ops


@pytest.fixture(params=op.METHODS)
def method(request):
    return getattr(ops, request.param.replace("-", "_"))


@pytest.fixture
def bowl():
    """Smallest at (1, 2), where it is 1."""
    return lambda x: 1 + (x[0] - 1) ** 2 + (x[1] - 2) ** 2


@pytest.fixture
def solve(bowl):
    """SciPy's own minimize on the bowl; keywords that it does not take become options."""
    own = {"args", "method", "jac", "hess", "hessp", "bounds", "constraints", "tol", "callback"}

    def solve(fun=bowl, x0=(0.0, 0.0), **keywords):
        given = {key: keywords.pop(key) for key in own & keywords.keys()}
        options = {"maxfev": 24, "seed": 1} | keywords
        arguments = {"method": ops.de, "bounds": [(-3, 3), (-3, 3)]} | given
        return scipy.optimize.minimize(fun, x0, options=options, **arguments)

    return solve


@pytest.fixture
def spy():
    """Wraps a function so that `.points` lists the x of every call."""

    def spy(fun):
        def wrapper(x, *args):
            wrapper.points.append(np.array(x))
            return fun(x, *args)

        wrapper.points = []
        return wrapper

    return spy
