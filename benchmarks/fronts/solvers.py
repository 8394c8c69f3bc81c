"""Each solver spends a budget on a problem, through a function that records what it evaluates."""

import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem

import optplugins as op

from ..peers.problem import Array

Simulate = Callable[[Array], tuple[Array, Array]]


def nsga2(problem: Problem, simulate: Simulate, budget: int, seed: int, size: int) -> None:
    algorithm = NSGA2(pop_size=size).setup(problem, termination=("n_eval", budget), seed=seed)
    for _ in range(-(-budget // size)):
        offspring = algorithm.ask()
        f, g = simulate(offspring.get("X"))
        algorithm.tell(offspring.set("F", f, "G", g, "H", g[:, :0]))


def optuna_tpe(problem: Problem, simulate: Simulate, budget: int, seed: int) -> None:
    import optuna

    def objectives(trial: optuna.Trial) -> list[float]:
        x = [trial.suggest_float(f"x{i}", *ends) for i, ends in enumerate(_bounds(problem))]
        (f,), (g,) = simulate(np.array([x]))
        trial.set_user_attr("g", g.tolist() or [0.0])
        return f.tolist()

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        sampler = optuna.samplers.TPESampler(
            seed=seed, constraints_func=lambda trial: trial.user_attrs["g"]
        )
        study = optuna.create_study(directions=["minimize"] * problem.n_obj, sampler=sampler)
        study.optimize(objectives, n_trials=budget)


def ours(
    problem: Problem,
    simulate: Simulate,
    budget: int,
    seed: int,
    pending: int | None = None,
    **options: Any,
) -> None:
    options |= {"n_objectives": problem.n_obj, "max_evals": budget, "seed": seed}
    opt = op.create(bounds=_bounds(problem), **options)
    if pending is None:
        while not opt.done:
            batch = opt.ask()
            opt.tell(batch, *simulate(batch.x))
        return
    queue = deque(opt.ask(pending))
    while queue:
        trial = queue.popleft()
        opt.tell(trial, *simulate(trial.x[None]))
        queue.extend(opt.ask(pending - len(queue)))


def _bounds(problem: Problem) -> list[tuple[float, float]]:
    return list(zip(problem.xl.tolist(), problem.xu.tolist(), strict=True))


PEERS: dict[str, Callable[[Problem, Simulate, int, int], None]] = {
    "nsga2-20": lambda *arguments: nsga2(*arguments, size=20),
    "nsga2-100": lambda *arguments: nsga2(*arguments, size=100),
    "optuna": optuna_tpe,
}
