"""A nevergrad script in which only the optimizer's name has changed: size a tin can."""

import math

import nevergrad as ng

from optplugins_nevergrad import DE

PRICE = {"steel": 1.0, "aluminium": 1.4}


def cost(radius, height, metal):
    return PRICE[metal] * 2 * math.pi * radius * (radius + height)


def fits_the_shelf(value):
    """A cheap constraint: checked before evaluating, and satisfied at >= 0."""
    return 12.0 - value[1]["height"]


def missing_volume(value):
    """A constraint violation: reported with the loss, and satisfied at <= 0."""
    can = value[1]
    return 330 - math.pi * can["radius"] ** 2 * can["height"]


parametrization = ng.p.Instrumentation(
    radius=ng.p.Scalar(lower=1, upper=10),
    height=ng.p.Log(lower=1, upper=30),
    metal=ng.p.Choice(list(PRICE)),
)
parametrization.register_cheap_constraint(fits_the_shelf)
parametrization.random_state.seed(1)

optimizer = DE(parametrization, budget=400)  # before: ng.optimizers.DE
best = optimizer.minimize(cost, constraint_violation=[missing_volume])
print(f"cost {best.loss:.1f} for {best.kwargs}")
