"""The entries of `options`: SciPy's names are translated, the core's pass through."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from optplugins._hosts import COMMON_DEFAULTS, Within, checked_number, declared, unknown_name
from optplugins_scipy._warn import warn

# Each solver of SciPy has its own word for the same thing.
_SYNONYMS = {
    "maxfev": ("maxfev", "maxfun", "max_evals"),
    "seed": ("seed", "rng"),
    "target": ("target", "f_target"),
    "feasibility_tol": ("feasibility_tol", "catol"),
    "ftol": ("ftol", "fatol"),
}
_OWN_NAMES = ("maxiter", "tol", "disp", *(name for names in _SYNONYMS.values() for name in names))
_TIGHTEST_EQ_TOL = 1e-8


@dataclass(frozen=True)
class LoopSettings:
    """What the adapter's loop obeys, and in `core` what goes to the optimizer."""

    core: dict[str, Any]
    maxiter: int | None
    tol: float | None
    disp: bool


def settings_of(options_type: type, options: Mapping[str, Any]) -> LoopSettings:
    known = dict.fromkeys((*_OWN_NAMES, *declared(options_type)))
    if unknown := [name for name in options if name not in known]:
        hint = unknown_name("option", unknown[0], known)
        warn(f"Unknown solver options: {', '.join(unknown)}. Ignoring the {hint}")
    rest = {name: v for name, v in options.items() if name in known and v is not None}
    if rest.get("n_objectives", 1) != 1:
        raise ValueError(
            "SciPy has no convention for several objectives; for n_objectives, use "
            "optplugins.run, pymoo or nevergrad"
        )

    def take(meaning: str) -> tuple[str, Any]:
        names = [name for name in _SYNONYMS.get(meaning, (meaning,)) if name in rest]
        if len(names) > 1:
            raise TypeError(f"options {names[0]!r} and {names[1]!r} mean the same; give only one")
        return (names[0], rest.pop(names[0])) if names else (meaning, None)

    slack, tol, ftol = (_tolerance(*take(name)) for name in ("feasibility_tol", "tol", "ftol"))
    tol = tol if ftol is None else ftol
    seed = take("seed")[1]
    core = {
        "max_evals": _count(*take("maxfev"), least=1),
        "seed": None if seed is None and _is_resumed(rest.get("journal")) else seed_of(seed),
        "target": take("target")[1],
        "ineq_tol": slack,
        "eq_tol": _equality_tolerance(tol) if slack is None else slack,
    }
    maxiter, disp = _count(*take("maxiter"), least=0), bool(take("disp")[1])
    return LoopSettings(core | rest, maxiter, tol, disp)


def seed_of(rng: Any) -> Any:
    """Turn the forms of `rng` that the core does not take into a number or a generator."""
    if rng is None or rng is np.random:
        # As in SciPy, where numpy.random.seed makes a script repeatable.
        return int.from_bytes(np.random.bytes(7), "little")  # noqa: NPY002
    seeds_a_generator = (np.random.SeedSequence, np.random.BitGenerator, list, tuple, np.ndarray)
    return np.random.default_rng(rng) if isinstance(rng, seeds_a_generator) else rng


def _is_resumed(journal: Any) -> bool:
    """Then the journal's seed applies."""
    is_path = isinstance(journal, str | os.PathLike)
    return is_path and os.path.exists(os.path.expanduser(journal))


def _equality_tolerance(tol: float | None) -> float | None:
    """As in SLSQP, a tight `tol` also applies to equalities."""
    return max(tol, _TIGHTEST_EQ_TOL) if tol and tol < COMMON_DEFAULTS["eq_tol"] else None


def _count(name: str, value: Any, least: int) -> int | None:
    if value is None or value == math.inf:
        return None
    return int(checked_number(name, value, Within(least), whole=True))


def _tolerance(name: str, value: Any) -> float | None:
    return None if value is None else float(checked_number(name, value, Within(0), whole=False))
