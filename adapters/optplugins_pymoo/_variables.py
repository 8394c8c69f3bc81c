"""A pymoo problem's variables as bounds of the core, and its `X` as rows of numbers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from pymoo.core import variable

from optplugins import Choice, Integer, Real
from optplugins._hosts import Domain, Floats, Variable, as_floats, brief, parse_designs, some


class ArrayVariables:
    """`xl`, `xu` and one `vtype` for all."""

    def __init__(self, problem: Any) -> None:
        vtype = np.dtype(problem.vtype if problem.vtype is not None else float)
        self._whole = vtype.kind in "iub"
        self._dtype = vtype if self._whole else np.dtype(float)
        xl, xu = (0, 1) if vtype.kind == "b" and not problem.has_bounds() else problem.bounds()
        self._lo = _limits("xl", -math.inf if xl is None else xl, problem.n_var)
        self._hi = _limits("xu", math.inf if xu is None else xu, problem.n_var)
        self.bounds = [
            _range(f"xl[{i}], xu[{i}]", lo, hi, whole=self._whole)
            for i, (lo, hi) in enumerate(zip(self._lo.tolist(), self._hi.tolist(), strict=True))
        ]
        if self._whole:
            self._lo, self._hi = np.ceil(self._lo), np.floor(self._hi)
        self.domain = Domain(self.bounds)

    def missing_bound(self) -> str:
        side, index = np.argwhere(np.isinf([self._lo, self._hi]))[0]
        name, limit = ("xu", "inf") if side else ("xl", "-inf")
        return f"the problem has {name}=None or {name}[{index}]={limit}"

    def to_host(self, x: Floats) -> Any:
        return x.astype(self._dtype)

    def checked(self, name: str, designs: Sequence[Any], anywhere: bool = False) -> Floats:
        """Designs as rows, which must lie within the bounds unless `anywhere` is set."""
        x = as_floats(name, designs)
        if self._whole and len(x):  # pymoo's samplers draw fractions whatever the vtype
            x = np.where(np.abs(x - self._nearest(x)) < 1, self._nearest(x), x)
        return parse_designs(self.domain, name, x, anywhere=anywhere)

    def evaluated(self, designs: Sequence[Any]) -> Floats:
        """Designs as rows. A repair may leave the bounds, and then the nearest row stands in."""
        return self._nearest(as_floats("X", designs))

    def _nearest(self, x: Floats) -> Floats:
        if x.shape[1:] != self._lo.shape:
            raise ValueError(f"X must have {len(self._lo)} values per point, got shape {x.shape}")
        return np.clip(np.rint(x) if self._whole else x, self._lo, self._hi)


class MixedVariables:
    """`vars`: each design is a dict."""

    def __init__(self, problem: Any) -> None:
        self._names = list(problem.vars)
        self.bounds = {str(name): _declared(name, one) for name, one in problem.vars.items()}
        self.domain = Domain(self.bounds)

    def missing_bound(self) -> str:
        positions = self.domain.positions
        name = self._names[np.isinf(positions.hi - positions.lo).argmax()]
        return f"vars[{brief(name)}] has None or an infinity as a bound"

    def to_host(self, x: Floats) -> Any:
        return [dict(zip(self._names, self.domain.params(row).values(), strict=True)) for row in x]

    def checked(self, name: str, designs: Sequence[Any], anywhere: bool = False) -> Floats:
        if not all(isinstance(design, dict) for design in designs):
            raise ValueError(
                f"{name} must hold a dict of {some(self._names)} per point, got {brief(designs)}"
            )
        rows = [{str(label): value for label, value in one.items()} for one in designs]
        return parse_designs(self.domain, name, rows, anywhere=anywhere)

    def evaluated(self, designs: Sequence[Any]) -> Floats:
        return self.checked("X", designs, anywhere=True)


Variables = ArrayVariables | MixedVariables


def variables_of(problem: Any) -> Variables:
    return MixedVariables(problem) if getattr(problem, "vars", None) else ArrayVariables(problem)


def _limits(name: str, given: Any, n_var: int) -> Floats:
    limits = as_floats(name, given).ravel()
    if n_var > 0 and len(limits) not in (1, n_var):
        raise ValueError(f"{name} must hold n_var={n_var} bounds, got {brief(given)}")
    return np.resize(limits, max(n_var, len(limits)))


def _range(where: str, lo: Any, hi: Any, *, whole: bool) -> Variable:
    try:
        real = Real(lo, hi)
        return Integer(np.ceil(real.lo), np.floor(real.hi)) if whole else real
    except ValueError as error:
        raise ValueError(f"bounds {where}: {error}") from None


def _declared(name: str, declared: Any) -> Variable:
    if isinstance(declared, variable.Binary):
        return Choice([False, True])
    if isinstance(declared, variable.Choice):
        return Choice(declared.options)
    if isinstance(declared, variable.Real | variable.Integer):
        lo, hi = declared.bounds
        return _range(f"of vars[{name!r}]", lo, hi, whole=isinstance(declared, variable.Integer))
    raise ValueError(
        f"vars[{name!r}] must be Real, Integer, Binary or Choice, got {brief(declared)}"
    )
