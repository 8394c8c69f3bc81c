"""Design the lightest coil spring four times: through SciPy, pymoo, nevergrad and ask/tell.

python examples/spring.py [method] [evaluations]
"""

import argparse

import nevergrad as ng
import numpy as np
import pymoo.optimize
import scipy.optimize
from pymoo.core.problem import ElementwiseProblem

import optplugins as op
import optplugins_nevergrad
import optplugins_pymoo
import optplugins_scipy

# Wire diameter, coil diameter and number of turns.
LOWER, UPPER = np.array([0.05, 0.25, 2.0]), np.array([2.0, 1.3, 15.0])
BOUNDS = list(zip(LOWER, UPPER, strict=True))
SPRING = op.problems.get("spring")


def weight(x):
    return SPRING.evaluate(x)[0]


def limits(x):
    """Deflection, shear stress, surge frequency and outer diameter; each must be <= 0."""
    return SPRING.evaluate(x)[1]


def class_name(method):
    return type(op.create(method, BOUNDS)).__name__


def with_scipy(method, budget):
    result = scipy.optimize.minimize(
        weight,
        x0=(LOWER + UPPER) / 2,
        method=getattr(optplugins_scipy, method.replace("-", "_")),
        bounds=BOUNDS,
        constraints=scipy.optimize.NonlinearConstraint(limits, -np.inf, 0),
        options={"maxfev": budget, "seed": 1},
    )
    return result.x


class Spring(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=3, n_ieq_constr=4, xl=LOWER, xu=UPPER)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = weight(x), limits(x)


def with_pymoo(method, budget):
    algorithm = getattr(optplugins_pymoo, class_name(method))(return_least_infeasible=True)
    return pymoo.optimize.minimize(Spring(), algorithm, ("n_eval", budget), seed=1).X


def with_nevergrad(method, budget):
    parametrization = ng.p.Array(shape=(3,), lower=LOWER, upper=UPPER)
    optimizer = getattr(optplugins_nevergrad, class_name(method))(parametrization, budget, seed=1)
    return optimizer.minimize(weight, constraint_violation=[limits]).value


def with_ask_and_tell(method, budget):
    optimizer = op.create(method, BOUNDS, max_evals=budget, seed=1)
    while not optimizer.done:
        for trial in optimizer.ask():
            optimizer.tell(trial, weight(trial.x), g=limits(trial.x))
    return optimizer.result().x


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("method", nargs="?", default="auto", choices=op.METHODS)
    parser.add_argument("evaluations", nargs="?", default=150, type=int)
    arguments = parser.parse_args()
    print(f"The coil spring, by {arguments.method} with {arguments.evaluations} evaluations\n")
    print(f"{'':12}{'weight':>10}{'wire':>10}{'coil':>10}{'turns':>10}  feasible")
    for host, optimize in {
        "SciPy": with_scipy,
        "pymoo": with_pymoo,
        "nevergrad": with_nevergrad,
        "ask/tell": with_ask_and_tell,
        "best known": lambda method, budget: SPRING.solution,
    }.items():
        x = optimize(arguments.method, arguments.evaluations)
        feasible = "yes" if (limits(x) <= 0).all() else "no"
        design = "".join(f"{value:10.4f}" for value in x)
        print(f"{host:12}{weight(x):10.7f}{design}  {feasible}", flush=True)


if __name__ == "__main__":
    main()
