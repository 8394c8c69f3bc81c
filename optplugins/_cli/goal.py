"""Between the user's terms (named outputs, limits, maximize) and the optimizer's f, g and h."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

SENSES = ("minimize", "maximize")
LIMIT_KINDS = ("min", "max", "equals")


class Objective(NamedTuple):
    name: str
    sense: str

    @property
    def sign(self) -> float:
        return -1.0 if self.sense == "maximize" else 1.0


class Limit(NamedTuple):
    output: str
    kind: str
    bound: float

    @property
    def sign(self) -> float:
        return -1.0 if self.kind == "min" else 1.0

    def residual(self, value: float) -> float:
        """The limit's entry in g or h."""
        return self.sign * (value - self.bound)

    def value(self, residual: float) -> float:
        """The inverse of `residual`, up to rounding."""
        return float(Decimal(repr(self.bound)) + Decimal(repr(self.sign * residual)))


class Told(NamedTuple):
    f: tuple[float, ...]
    g: tuple[float, ...]
    h: tuple[float, ...]

    @classmethod
    def of(cls, f: ArrayLike, g: ArrayLike, h: ArrayLike) -> "Told":
        return cls(*(tuple(np.ravel(values).tolist()) for values in (f, g, h)))

    @property
    def key(self) -> tuple[float, ...]:
        """The values that are not NaN, which would equal nothing."""
        return tuple(value for value in (*self.f, *self.g, *self.h) if not math.isnan(value))


@dataclass(frozen=True)
class Goal:
    objectives: tuple[Objective, ...]
    limits: tuple[Limit, ...]

    @property
    def senses(self) -> dict[str, str]:
        """By the name of each objective."""
        return dict(self.objectives)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.senses, *(limit.output for limit in self.limits)]))

    def f(self, values: Mapping[str, Any]) -> tuple[float, ...]:
        return tuple(objective.sign * values[objective.name] for objective in self.objectives)

    def told(self, values: Mapping[str, Any]) -> Told:
        g, h = (
            tuple(limit.residual(values[limit.output]) for limit in limits)
            for limits in self._inequalities_and_equalities()
        )
        return Told(self.f(values), g, h)

    def values(self, told: Told) -> dict[str, float]:
        """The inverse of `told`, up to rounding. A failure's g or h may be empty."""
        inequalities, equalities = self._inequalities_and_equalities()
        pairs = [*zip(inequalities, told.g, strict=False), *zip(equalities, told.h, strict=False)]
        constrained = {limit.output: limit.value(residual) for limit, residual in pairs}
        return constrained | {
            objective.name: objective.sign * f
            for objective, f in zip(self.objectives, told.f, strict=True)
        }

    def description(self) -> dict[str, Any]:
        """What must stay the same for as long as a journal is used."""
        return {
            "the objective": ", ".join(f"{sense} {name}" for name, sense in self.objectives),
            **{f"the {limit.kind} of {limit.output!r}": limit.bound for limit in self.limits},
        }

    def _inequalities_and_equalities(self) -> tuple[list[Limit], list[Limit]]:
        ordered = sorted(self.limits)  # so that moving a line in the file changes nothing
        return (
            [limit for limit in ordered if limit.kind != "equals"],
            [limit for limit in ordered if limit.kind == "equals"],
        )
