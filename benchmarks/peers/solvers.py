"""The peers. Each function is one attempt; the runner restarts it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from .counter import Finished
from .problem import Array
from .unit_cube import Attempt, UnitCube


def _local(cube: UnitCube, start: Array, method: Any, options: Any) -> None:
    scale = abs(cube.f(start)) or 1.0
    constraints: list[Any] = []
    if cube.problem.n_ineq:
        constraints.append({"type": "ineq", "fun": lambda u: -cube.outputs(u)[1]})
    if cube.problem.n_eq:
        constraints.append({"type": "eq", "fun": lambda u: cube.outputs(u)[2].copy()})

    def scaled(u: Array) -> float:
        return cube.f(u) / scale

    optimize.minimize(
        scaled, start, method=method, bounds=cube.bounds, constraints=constraints, options=options
    )


def _slsqp(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    options = dict(settings)
    printed = options.pop("printed")
    _local(cube, attempt.start, "SLSQP", options | printed if cube.problem.digits else options)


def _cobyqa(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    _local(cube, attempt.start, "COBYQA", settings)


def _scipy_de(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    constraint = optimize.NonlinearConstraint(cube.inequalities, -np.inf, 0)
    constraints = constraint if cube.n_constraints else ()
    optimize.differential_evolution(
        cube.f, cube.bounds, constraints=constraints, x0=attempt.start, rng=attempt.rng, **settings
    )


def _annealing(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    # In the problem's own units: its visiting distribution does not scale with the bounds.
    lower, upper = cube.problem.lower, cube.problem.upper

    def f(x: Array) -> float:
        return cube.counter.point(np.clip(x, lower, upper))[0]

    x0 = cube.design(attempt.start)
    optimize.dual_annealing(f, optimize.Bounds(lower, upper), x0=x0, rng=attempt.rng, **settings)


def _pycma(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    import cma  # type: ignore[import-untyped]

    options = {
        "bounds": [0, 1],
        "popsize": int(4 + 3 * np.log(cube.n)) * settings["growth"] ** attempt.restarts,
        "seed": attempt.seed(),
        "verbose": -9,
    }
    fitness, update = cube.f, None
    if cube.problem.x0 is not None and cube.n_constraints:  # a feasible start, and runs that fail
        fitness = cube.barrier
    elif cube.n_constraints:
        lagrangian = cma.ConstrainedFitnessAL(
            cube.f, lambda u: cube.inequalities(u).tolist(), logging=0, archives=False
        )
        fitness, update = lagrangian, lagrangian.update
        options["tolstagnation"] = 0  # as cma.fmin_con2 does: the fitness changes over time
    # In the problem's own units pycma knows integers, and keeps their deviations from vanishing.
    problem, start, sigma = cube.problem, attempt.start, settings["sigma"]
    if problem.integers:
        start = cube.design(start)
        options["bounds"] = [problem.lower, problem.upper]
        options["CMA_stds"] = problem.upper - problem.lower
        options["integer_variables"] = list(problem.integers)
    to_cube = cube.place if problem.integers else np.asarray
    strategy = cma.CMAEvolutionStrategy(start, sigma, options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [fitness(to_cube(point)) for point in points])
        if problem.noise:
            cube.counter.answer(cube.design(strategy.result.xfavorite))
        if update is not None:
            update(strategy)


def _pymoo_de(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    constraints = [lambda u, j=j: cube.inequalities(u)[j] for j in range(cube.n_constraints)]
    problem = FunctionalProblem(cube.n, cube.f, constr_ieq=constraints, xl=0.0, xu=1.0)
    members = np.vstack((attempt.start, attempt.rng.random((99, cube.n))))  # its default number
    algorithm = DE(sampling=members, **settings)
    minimize(problem, algorithm, ("n_eval", cube.counter.budget), seed=attempt.seed())


def _ngopt(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    import nevergrad as ng
    from nevergrad.optimization import metamodel

    # nevergrad 1.0.12 calls float() on arrays of one element there, which numpy 2.4 refuses.
    metamodel.float = lambda value: float(np.asarray(value).item())

    space = ng.p.Array(init=attempt.start, lower=0.0, upper=1.0)
    space.random_state = np.random.RandomState(attempt.seed())
    np.random.seed(attempt.seed())  # noqa: NPY002 (some of NGOpt's parts draw from the global state)
    optimizer = ng.optimizers.NGOpt(space, budget=cube.counter.budget, **settings)
    for _ in range(cube.counter.budget):
        candidate = optimizer.ask()
        violations = np.maximum(cube.inequalities(candidate.value), 0).tolist()
        optimizer.tell(candidate, cube.f(candidate.value), violations or None)


def _nomad(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    import PyNomad

    problem, counter = cube.problem, cube.counter
    lowest, ended = np.inf, False

    def simulate(point: Any) -> int:
        nonlocal lowest, ended
        x = np.array([point.get_coord(i) for i in range(cube.n)])
        x = np.clip(x, problem.lower, problem.upper)
        if ended:
            return 0
        try:
            f, g, _ = counter.point(x)
        except Finished:  # no exception can pass through NOMAD
            ended = True
            return 0
        if f < lowest:
            lowest = f
            counter.answer(x)
        outputs = np.append(f, g)
        point.setBBO(" ".join(map(repr, outputs.tolist())).encode())
        return int(bool((np.abs(outputs) < 1e20).all()))

    kinds = " ".join("I" if axis in problem.integers else "R" for axis in range(cube.n))
    parameters = [
        f"BB_OUTPUT_TYPE OBJ{' PB' * problem.n_ineq}",
        f"BB_INPUT_TYPE ( {kinds} )",
        f"MAX_BB_EVAL {counter.budget - counter.n_evals}",
        f"SEED {attempt.seed() % 10_000}",  # it takes time in proportion to the seed
        "DISPLAY_DEGREE 0",
        *(f"{key} {value}" for key, value in settings.items()),
    ]
    limits = cube.design(attempt.start), problem.lower, problem.upper
    PyNomad.optimize(simulate, *(limit.tolist() for limit in limits), parameters)
    if ended:
        raise Finished


def _pybads(cube: UnitCube, attempt: Attempt, settings: dict[str, Any]) -> None:
    from pybads import BADS

    counter, zeros, ones = cube.counter, np.zeros(cube.n), np.ones(cube.n)
    options = {
        "max_fun_evals": counter.budget,
        "uncertainty_handling": bool(cube.problem.noise),
        "random_seed": attempt.seed(),
        "display": "off",
    }
    search = BADS(cube.barrier, attempt.start, zeros, ones, zeros, ones, options=options | settings)
    counter.answer(cube.design(search.optimize()["x"]))


@dataclass(frozen=True)
class Peer:
    run: Callable[[UnitCube, Attempt, dict[str, Any]], None]
    package: str
    largest: dict[str, str]  # the largest budget that is run, by family of suites
    settings: dict[str, Any] = field(default_factory=dict)


_SIMULATORS = {"walls": "small", "noise": "small", "mixint": "medium", "solar1": "small"}

PEERS = {
    "slsqp": Peer(
        _slsqp,
        "scipy",
        {"cec2006": "large", "cec2006-printed": "large", "bbob": "large"},
        # On rounded outputs a tighter tolerance spends the budget on line searches in the noise.
        {"ftol": 1e-12, "maxiter": 200, "printed": {"eps": 1e-3, "ftol": 1e-6, "maxiter": 100}},
    ),
    "cobyqa": Peer(
        _cobyqa,
        "scipy",
        {"cec2006": "small", "cec2006-printed": "small", "bbob": "small"},
        {"initial_tr_radius": 0.25, "final_tr_radius": 1e-8},
    ),
    "pycma": Peer(
        _pycma,
        "cma",
        {"cec2006": "medium", "cec2006-printed": "medium", "bbob": "large", **_SIMULATORS},
        {"sigma": 0.25, "growth": 2},
    ),
    "scipy-de": Peer(
        _scipy_de,
        "scipy",
        {"cec2006": "large", "bbob": "large"},
        {"tol": 1e-10, "polish": False},
    ),
    "dual-annealing": Peer(_annealing, "scipy", {"bbob": "large"}),
    "pymoo-de": Peer(_pymoo_de, "pymoo", {"cec2006": "medium", "bbob": "medium"}),
    "ngopt": Peer(_ngopt, "nevergrad", {"cec2006": "small", "bbob": "small"}),
    "nomad": Peer(_nomad, "PyNomadBBO", {"noise": "small", "solar1": "small"}),
    "nomad-poll": Peer(
        _nomad,
        "PyNomadBBO",
        _SIMULATORS,
        {
            "QUAD_MODEL_SEARCH": "no",
            "DIRECTION_TYPE": "ORTHO 2N",
            "EVAL_QUEUE_SORT": "DIR_LAST_SUCCESS",
        },
    ),
    "pybads": Peer(_pybads, "pybads", _SIMULATORS | {"mixint": "small"}),
}
