"""The peers. Each function is one start from a random point; the runner restarts it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize

from .counter import EQ_TOL, Counter
from .suites import Array


class UnitCube:
    """The counted problem as the peers see it, with every variable in [0, 1]."""

    def __init__(self, counter: Counter) -> None:
        self.counter = counter
        self.problem = counter.problem
        self.n = self.problem.n
        self.bounds = optimize.Bounds(np.zeros(self.n), np.ones(self.n))
        self.n_constraints = self.problem.n_ineq + 2 * self.problem.n_eq
        self._last: tuple[bytes, tuple[float, Array, Array]] | None = None

    def outputs(self, u: Array) -> tuple[float, Array, Array]:
        key = u.tobytes()
        if self._last is None or self._last[0] != key:
            lower, upper = self.problem.lower, self.problem.upper
            x = np.fmin(np.fmax(lower + u * (upper - lower), lower), upper)
            self._last = key, self.counter.point(x)
        return self._last[1]

    def f(self, u: Array) -> float:
        return self.outputs(u)[0]

    def inequalities(self, u: Array) -> Array:
        """All constraints as values <= 0, with each equality as a band."""
        _, g, h = self.outputs(u)
        return np.concatenate([g, h - EQ_TOL, -h - EQ_TOL])


def _seed(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 2**31))


def _local(cube: UnitCube, rng: np.random.Generator, method: Any, options: Any) -> None:
    start = rng.random(cube.n)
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


def _slsqp(cube: UnitCube, rng: np.random.Generator, _: int, settings: dict[str, Any]) -> None:
    options = dict(settings)
    printed = options.pop("printed")
    _local(cube, rng, "SLSQP", options | printed if cube.problem.digits else options)


def _cobyqa(cube: UnitCube, rng: np.random.Generator, _: int, settings: dict[str, Any]) -> None:
    _local(cube, rng, "COBYQA", settings)


def _scipy_de(cube: UnitCube, rng: np.random.Generator, _: int, settings: dict[str, Any]) -> None:
    constraint = optimize.NonlinearConstraint(cube.inequalities, -np.inf, 0)
    constraints = constraint if cube.n_constraints else ()
    optimize.differential_evolution(
        cube.f, cube.bounds, constraints=constraints, rng=rng, **settings
    )


def _annealing(cube: UnitCube, rng: np.random.Generator, _: int, settings: dict[str, Any]) -> None:
    # In the problem's own units: its visiting distribution does not scale with the bounds.
    lower, upper = cube.problem.lower, cube.problem.upper

    def f(x: Array) -> float:
        return cube.counter.point(np.clip(x, lower, upper))[0]

    optimize.dual_annealing(f, optimize.Bounds(lower, upper), rng=rng, **settings)


def _pycma(
    cube: UnitCube, rng: np.random.Generator, restarts: int, settings: dict[str, Any]
) -> None:
    import cma  # type: ignore[import-untyped]

    options = {
        "bounds": [0, 1],
        "popsize": int(4 + 3 * np.log(cube.n)) * settings["growth"] ** restarts,
        "seed": _seed(rng),
        "verbose": -9,
    }
    fitness, update = cube.f, None
    if cube.n_constraints:
        lagrangian = cma.ConstrainedFitnessAL(
            cube.f, lambda u: cube.inequalities(u).tolist(), logging=0, archives=False
        )
        fitness, update = lagrangian, lagrangian.update
        options["tolstagnation"] = 0  # as cma.fmin_con2 does: the fitness changes over time
    strategy = cma.CMAEvolutionStrategy(rng.random(cube.n), settings["sigma"], options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, [fitness(u) for u in points])
        if update is not None:
            update(strategy)


def _pymoo_de(cube: UnitCube, rng: np.random.Generator, _: int, settings: dict[str, Any]) -> None:
    from pymoo.algorithms.soo.nonconvex.de import DE
    from pymoo.optimize import minimize
    from pymoo.problems.functional import FunctionalProblem

    constraints = [lambda u, j=j: cube.inequalities(u)[j] for j in range(cube.n_constraints)]
    problem = FunctionalProblem(cube.n, cube.f, constr_ieq=constraints, xl=0.0, xu=1.0)
    minimize(problem, DE(**settings), ("n_eval", cube.counter.budget), seed=_seed(rng))


def _ngopt(cube: UnitCube, rng: np.random.Generator, _: int, settings: dict[str, Any]) -> None:
    import nevergrad as ng
    from nevergrad.optimization import metamodel

    # nevergrad 1.0.12 calls float() on arrays of one element there, which numpy 2.4 refuses.
    metamodel.float = lambda value: float(np.asarray(value).item())

    space = ng.p.Array(init=rng.random(cube.n), lower=0.0, upper=1.0)
    space.random_state = np.random.RandomState(_seed(rng))
    np.random.seed(_seed(rng))  # noqa: NPY002 (some of NGOpt's parts draw from the global state)
    optimizer = ng.optimizers.NGOpt(space, budget=cube.counter.budget, **settings)
    for _ in range(cube.counter.budget):
        candidate = optimizer.ask()
        violations = np.maximum(cube.inequalities(candidate.value), 0).tolist()
        optimizer.tell(candidate, cube.f(candidate.value), violations or None)


@dataclass(frozen=True)
class Peer:
    start: Callable[[UnitCube, np.random.Generator, int, dict[str, Any]], None]
    package: str
    largest: dict[str, str]  # the largest budget that is run, by family of suites
    settings: dict[str, Any] = field(default_factory=dict)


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
        {"cec2006": "medium", "cec2006-printed": "medium", "bbob": "large"},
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
}
