"""The arguments of SciPy's `differential_evolution`, as options of `optplugins.DE`."""

from typing import Any

import numpy as np

from optplugins import Integer
from optplugins._hosts import (
    Domain,
    Floats,
    Space,
    Variable,
    Within,
    as_floats,
    brief,
    checked_number,
    checked_seed,
    unknown_name,
)
from optplugins_scipy._bounds import box, checked_start, made_valid
from optplugins_scipy._options import seed_of
from optplugins_scipy._warn import warn

DEFAULT_STRATEGY, DEFAULT_MUTATION, DEFAULT_RECOMBINATION = "best1bin", (0.5, 1), 0.7

_SMALLEST_POPULATION = 5
_DESIGNS = ("latinhypercube", "sobol", "halton", "random")
_MUTATIONS = {"best1": "best1", "rand1": "rand1", "currenttobest1": "current-to-best1"}
_NEAREST = {"best2": "best1", "rand2": "rand1", "randtobest1": "currenttobest1"}
_STRATEGIES = [base + crossover for base in _MUTATIONS | _NEAREST for crossover in ("bin", "exp")]


def variation_options(strategy: Any, mutation: Any, recombination: Any) -> dict[str, Any]:
    """SciPy's defaults stand for the tuned preset. Anything else is followed as given."""
    factors = as_floats("mutation", mutation).ravel()
    if len(factors) not in (1, 2) or not ((factors >= 0) & (factors < 2)).all():
        raise ValueError(
            f"mutation must be a number in [0, 2), or two of them, got {brief(mutation)}"
        )
    recombination = checked_number("recombination", recombination, Within(0, 1), whole=False)
    if callable(strategy):
        return {"repair": "never"}  # every trial is then the user's
    defaults = (DEFAULT_STRATEGY, DEFAULT_MUTATION, DEFAULT_RECOMBINATION)
    if (strategy, tuple(factors.tolist()), recombination) == defaults:
        return {}
    return {
        "strategy": _core_strategy(strategy),
        "mutation": factors.mean(),
        "dither": np.ptp(factors),
        "recombination": recombination,
    }


def generator(rng: Any, seed: Any) -> np.random.Generator:
    if rng is not None and seed is not None:
        raise TypeError(f"give rng or seed, not both; got rng={brief(rng)}, seed={brief(seed)}")
    given = seed if rng is None else rng
    return np.random.default_rng(checked_seed(seed_of(given)))


def first_population(
    variables: list[Variable], init: Any, popsize: Any, x0: Any, rng: np.random.Generator
) -> Floats:
    if isinstance(init, str):
        space = Space(Domain(variables))
        multiplier = checked_number("popsize", popsize, Within(0), whole=True)
        size = max(_SMALLEST_POPULATION, multiplier * len(space.levels))
        population = space.decode(_design(init, size, len(space.levels), rng))
    else:
        population = _given_population(init, len(variables))
    if x0 is not None:
        start, (lo, hi) = checked_start(x0, variables), box(variables)
        slack = [0.5 * isinstance(variable, Integer) for variable in variables]
        if ((start < lo - slack) | (start > hi + slack)).any():
            raise ValueError(f"x0 must lie within the bounds, got {brief(x0)}")
        population[:1] = start
    return made_valid(population, variables)


def _core_strategy(strategy: Any) -> str:
    if strategy not in _STRATEGIES:
        raise ValueError(unknown_name("strategy", strategy, _STRATEGIES))
    base = _NEAREST.get(strategy[:-3], strategy[:-3])
    if strategy != f"{base}bin":
        warn(f"strategy={strategy!r} is not supported; '{base}bin' is used instead.")
    return _MUTATIONS[base]


def _design(name: str, size: int, n: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc  # slow to import, and `minimize` does without

    match name:
        case "latinhypercube":
            return qmc.LatinHypercube(n, rng=rng).random(size)
        case "sobol":
            return qmc.Sobol(n, rng=rng).random_base2((size - 1).bit_length())
        case "halton":
            return qmc.Halton(n, rng=rng).random(size)
        case "random":
            return rng.random((size, n))
    raise ValueError(unknown_name("init", name, _DESIGNS))


def _given_population(init: Any, n: int) -> Floats:
    rows = as_floats("init", init)
    if rows.shape[1:] != (n,) or len(rows) < _SMALLEST_POPULATION or np.isnan(rows).any():
        raise ValueError(
            f"init must be the name of a design, or numbers of shape (S, {n}) with "
            f"S >= {_SMALLEST_POPULATION}, got {brief(init)} of shape {rows.shape}"
        )
    return rows
