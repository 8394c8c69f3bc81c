"""The entries of `require`, such as "h2 <= h1": linear constraints, or else cheap checks."""

import ast
import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

from optplugins._cli.file.formulas import UNREADABLE, Formula, syntax_tree
from optplugins._cli.file.toml import string
from optplugins._cli.file.variables import check_numeric
from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.linear import Linear
from optplugins._space.variables import Variable

Terms: TypeAlias = dict[str | None, float]  # coefficients by variable; the constant under None
_Row: TypeAlias = tuple[list[Any], float, float]

_AT_MOST, _AT_LEAST = (-math.inf, 0.0), (0.0, math.inf)
_LIMITS = {
    **dict.fromkeys((ast.LtE, ast.Lt), _AT_MOST),
    **dict.fromkeys((ast.GtE, ast.Gt), _AT_LEAST),
    ast.Eq: (0.0, 0.0),
}
_STRICT = (ast.Lt, ast.Gt, ast.NotEq)
_FORM = 'compare formulas of the variables by <=, >=, ==, <, > or !=, like "a + 2*b <= 1"'


class Check(NamedTuple):
    """One comparison, of the `difference` between its sides with 0."""

    text: str
    relation: type[ast.cmpop]
    difference: Formula

    @property
    def is_equality(self) -> bool:
        return self.relation is ast.Eq

    def residual(self, params: Mapping[str, Any]) -> float:
        """Its entry in g or h."""
        try:
            value = self.difference(params)
        except ValueError:
            return math.inf
        if value == 0 and self.relation in _STRICT:
            return 1.0
        if self.relation is ast.NotEq:
            return -abs(value)
        return -value if self.relation in (ast.Gt, ast.GtE) else value

    def violation(self, params: Mapping[str, Any], eq_tol: float) -> float:
        residual = self.residual(params)
        return max(0.0, abs(residual) - eq_tol if self.is_equality else residual)


def requirements(given: Any, variables: dict[str, Variable]) -> tuple[list[Linear], list[Check]]:
    """In an order of their own, so that moving an entry changes nothing."""
    rows: list[_Row] = []
    checks: list[Check] = []
    for entry in given if isinstance(given, list) else [given]:
        text = string("each entry of require", entry)
        try:
            _sort_in(text, variables, rows, checks)
        except UNREADABLE:
            raise ValueError(f"require: {brief(text)} cannot be read; {_FORM}") from None
        except ValueError as error:
            raise ValueError(f"require: {brief(text)}: {error}") from None
    linear = [Linear(dict(terms), lo, hi) for terms, lo, hi in sorted(rows)]
    return linear, sorted(checks, key=lambda check: check.text)


def _sort_in(
    text: str, variables: dict[str, Variable], rows: list[_Row], checks: list[Check]
) -> None:
    tree = syntax_tree(text, variables)
    if not isinstance(tree, ast.Compare) or not set(map(type, tree.ops)) <= {*_LIMITS, *_STRICT}:
        raise ValueError(_FORM)
    for sign, (left, right) in zip(tree.ops, pairwise([tree.left, *tree.comparators]), strict=True):
        relation, difference = type(sign), ast.BinOp(left, ast.Sub(), right)
        formula = Formula(difference, variables)
        for name in (name for name in formula.names if name not in variables):
            hint = "A limit on an output goes under [constraints]"
            raise ValueError(f"{unknown_name('variable', name, variables).rstrip('.')}. {hint}")
        check_numeric(formula.names, variables)
        terms = _terms(difference, variables) if relation in _LIMITS else None
        if terms is not None:
            (lo, hi), constant = _LIMITS[relation], terms.pop(None, 0.0)
            if not all(map(math.isfinite, (constant, *terms.values()))):
                raise OverflowError
            rows.append((sorted(terms.items()), lo - constant, hi - constant))
        if terms is None or relation in _STRICT:
            checks.append(Check(text, relation, formula))


def _terms(node: ast.expr, variables: dict[str, Variable]) -> Terms | None:
    """None if it is not linear."""
    match node:
        case ast.Name(id=name) if name in variables:
            return {name: 1.0}
        case ast.UnaryOp(op=sign, operand=operand):
            terms = _terms(operand, variables)
            return terms and _sum({}, terms, -1.0 if isinstance(sign, ast.USub) else 1.0)
        case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mult() | ast.Div() as operation):
            left, right = _terms(node.left, variables), _terms(node.right, variables)
            if left is None or right is None:
                return None
            if isinstance(operation, ast.Add | ast.Sub):
                return _sum(left, right, -1.0 if isinstance(operation, ast.Sub) else 1.0)
            if isinstance(operation, ast.Mult) and left.keys() == {None}:
                return _sum({}, right, left[None])
            if right.keys() != {None}:
                return None
            return _sum(
                {}, left, 1 / right[None] if isinstance(operation, ast.Div) else right[None]
            )
    formula = Formula(node, variables)
    return None if formula.names else {None: formula({})}


def _sum(first: Terms, second: Terms, factor: float) -> Terms:
    return {key: first.get(key, 0.0) + factor * second.get(key, 0.0) for key in first | second}
