"""The entries of `require`, such as "h2 <= h1", as linear constraints. No code in them is run."""

import ast
import math
import unicodedata
from collections.abc import Collection
from itertools import pairwise
from typing import Any, TypeAlias

from optplugins._cli.toml_file import string
from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.linear import Linear
from optplugins._space.variables import is_number

Terms: TypeAlias = dict[str | None, float]  # coefficients by variable; the constant under None

_LONGEST = 20_000  # characters of one entry
_LIMITS = {ast.LtE: (-math.inf, 0.0), ast.GtE: (0.0, math.inf), ast.Eq: (0.0, 0.0)}
_FORM = 'write sums of variables times numbers, joined by <=, >= or ==, like "a + 2*b <= 1"'


def linear_requirements(given: Any, variables: Collection[str]) -> list[Linear]:
    """In an order of their own, so that moving an entry does not make a different problem."""
    rows = []
    for entry in given if isinstance(given, list) else [given]:
        text = string("each entry of require", entry)
        try:
            rows += _rows(text, variables)
        except (SyntaxError, RecursionError, MemoryError, ArithmeticError):
            raise ValueError(f"require: {brief(text)} cannot be read; {_FORM}") from None
        except ValueError as error:
            raise ValueError(f"require: {brief(text)}: {error}") from None
    return [Linear(dict(terms), lo, hi) for terms, lo, hi in sorted(rows)]


def _rows(text: str, variables: Collection[str]) -> list[tuple[Any, float, float]]:
    if len(text) > _LONGEST:
        raise ValueError(f"it is longer than {_LONGEST:,} characters")
    comparison = ast.parse(" ".join(text.split()), mode="eval").body
    if not isinstance(comparison, ast.Compare) or any(
        type(o) not in _LIMITS for o in comparison.ops
    ):
        raise ValueError(_FORM)
    # Python's parser normalizes names, so that a micro sign becomes a Greek mu.
    names = {unicodedata.normalize("NFKC", name): name for name in variables}
    sides, rows = [_terms(side, names) for side in (comparison.left, *comparison.comparators)], []
    for relation, (left, right) in zip(comparison.ops, pairwise(sides), strict=True):
        terms = _sum(left, right, -1.0)
        (lo, hi), constant = _LIMITS[type(relation)], terms.pop(None, 0.0)
        if not all(map(math.isfinite, (constant, *terms.values()))):
            raise OverflowError
        rows.append((sorted(terms.items()), lo - constant, hi - constant))
    return rows


def _terms(node: ast.expr, names: dict[str, str]) -> Terms:
    match node:
        case ast.Constant(value=int() | float() as number) if is_number(number):
            return {None: float(number)}
        case ast.Name(id=name):
            if name not in names:
                raise ValueError(unknown_name("variable", name, names.values()))
            return {names[name]: 1.0}
        case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
            return _sum({}, _terms(operand, names), -1.0 if isinstance(sign, ast.USub) else 1.0)
        case ast.BinOp(left=first, op=operation, right=second):
            left, right = _terms(first, names), _terms(second, names)
            if isinstance(operation, ast.Add | ast.Sub):
                return _sum(left, right, -1.0 if isinstance(operation, ast.Sub) else 1.0)
            if isinstance(operation, ast.Mult) and left.keys() == {None}:
                return _sum({}, right, left[None])
            if isinstance(operation, ast.Mult | ast.Div) and right.keys() == {None}:
                factor = 1 / right[None] if isinstance(operation, ast.Div) else right[None]
                return _sum({}, left, factor)
    raise ValueError(f"it is not linear; {_FORM}")


def _sum(first: Terms, second: Terms, factor: float) -> Terms:
    return {key: first.get(key, 0.0) + factor * second.get(key, 0.0) for key in first | second}
