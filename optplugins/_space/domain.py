"""The problem as the user states it: which designs are allowed, and what their numbers mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from optplugins._numerics.arrays import Bools, Floats
from optplugins._numerics.messages import brief, some, unknown_name
from optplugins._space.linear import LinearSystem, parse_linear
from optplugins._space.positions import Positions
from optplugins._space.variables import Bounds, Choice, Integer, Variable, parse_bounds

_RECODING_PRECISION = 1e-12  # an evaluated design is moved onto new values by no more than this


class Domain:
    """A design `x` holds an unordered choice as an index into its `codes`.

    These are the listed values, followed by those that `with_bounds` has dropped.
    """

    def __init__(self, bounds: Bounds, linear: Any = None) -> None:
        self.variables = parse_bounds(bounds)
        self.names = list(self.variables)
        self.width = len(self.names)
        self.has_names = self.names != [f"x{i}" for i in range(self.width)]
        variables = list(self.variables.values())
        self.positions = Positions(variables)
        self.n_free = max(1, int(np.count_nonzero(self.positions.lo < self.positions.hi)))
        choices = {i: v.values for i, v in enumerate(variables) if isinstance(v, Choice)}
        self.codes = {i: values for i, values in choices.items() if self.positions.unordered[i]}
        self.linear: LinearSystem | None = parse_linear(linear, self.variables, self.has_names)
        self._listed = {i: {float(v): v for v in choices[i]} for i in choices.keys() - self.codes}
        self._integers = [i for i, v in enumerate(variables) if isinstance(v, Integer)]

    @property
    def is_bounded(self) -> bool:
        return bool(np.isfinite([self.positions.lo, self.positions.hi]).all())

    def params(self, x: Floats) -> dict[str, Any]:
        """One design by name, with Python integers and the values of choices."""
        values = x.tolist()
        for column in self._integers:
            values[column] = values[column] if values[column] % 1 else int(values[column])
        for column, listed in self._listed.items():
            values[column] = listed.get(values[column], values[column])
        for column, codes in self.codes.items():
            values[column] = codes[int(values[column])]
        return dict(zip(self.names, values, strict=True))

    def within_bounds(self, x: Floats) -> Bools:
        within: Bools = (self.positions.nearest(x) == x).all(axis=1)
        return within

    def allows(self, x: Floats) -> Bools:
        """Which rows lie within the bounds and meet the linear constraints."""
        within = self.within_bounds(x)
        return within if self.linear is None else within & self.linear.holds(x)

    def changed_variables(self, bounds: Bounds) -> dict[str, Variable]:
        """All variables, from a sequence with one entry for each, or a dict with some of them."""
        changed = parse_bounds(bounds)
        if not isinstance(bounds, Mapping):
            if len(changed) != self.width:
                raise ValueError(
                    f"bounds must have an entry for each of the {self.width} variables "
                    f"({some(self.names)}), got {len(changed)}"
                )
            return dict(zip(self.names, changed.values(), strict=True))
        for name in changed:
            if name not in self.variables:
                raise ValueError(unknown_name("variable", name, self.names))
        return self.variables | changed

    def with_bounds(self, variables: dict[str, Variable]) -> "Domain":
        """The same linear constraints on other ranges or values of the same variables."""
        domain = Domain(variables, self.linear)
        for column in domain.codes.keys() ^ self.codes.keys():
            raise ValueError(
                f"variable {brief(self.names[column])} cannot change between numbers and other "
                "values, since its earlier results would lose their meaning"
            )
        for column, values in domain.codes.items():
            domain.codes[column] += tuple(old for old in self.codes[column] if old not in values)
        return domain

    def with_linear(self, linear: LinearSystem | None) -> "Domain":
        domain = Domain(self.variables, linear)
        domain.codes = self.codes
        return domain

    def recoded(self, x: Floats, earlier: "Domain") -> Floats:
        """Designs of an `earlier` domain, from which this one was made, in the numbers of this."""
        x = np.where(self.positions.whole, self.positions.tidied(x, _RECODING_PRECISION), x)
        for column, codes in self.codes.items():
            places = np.array([codes.index(value) for value in earlier.codes[column]])
            x[:, column] = places[x[:, column].astype(int)]
        return x
