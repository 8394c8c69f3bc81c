"""A SciPy script for the lightest coil spring, with one argument or one import changed."""

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

import optplugins_scipy as ops


def weight(x):
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def margins(x):
    """Of deflection, shear stress, surge frequency and outer diameter; each must be >= 0."""
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    return [
        coil**3 * turns / (71785 * wire**4) - 1,
        1 - shear - 1 / (5108 * wire**2),
        140.45 * wire / (coil**2 * turns) - 1,
        1 - (wire + coil) / 1.5,
    ]


def show(name, result):
    print(f"{name:24} weight {result.fun:.6f} at {result.x.round(4)}, {result.nfev} calls")
    assert result.success, result.message


bounds = [(0.05, 2), (0.25, 1.3), (2, 15)]
limits = NonlinearConstraint(margins, 0, np.inf)

result = minimize(
    weight,
    [0.1, 0.5, 10],
    method=ops.auto,  # was "SLSQP"
    bounds=bounds,
    constraints=limits,
    options={"maxfev": 200, "seed": 1},
)
show("minimize", result)

# Was scipy.optimize.differential_evolution. The number of turns is whole this time.
result = ops.differential_evolution(
    weight, bounds, constraints=limits, integrality=[0, 0, 1], rng=1
)
show("differential_evolution", result)
