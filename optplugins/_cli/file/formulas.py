"""Arithmetic on named values. No code is run, and all numbers are floats, so time is bounded."""

import ast
import math
import operator
import re
import unicodedata
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

from optplugins._numerics.messages import unknown_name
from optplugins._space.variables import is_number

LONGEST = 20_000  # characters
CONSTANTS = {"pi": math.pi, "e": math.e}
UNREADABLE = (SyntaxError, RecursionError, MemoryError, ArithmeticError)

_WORD = r"[^\W\d](?:\w|[^\0-\x7f\s])*"
_NAME = re.compile(rf"`([^`]+)`|(?<![\w.])({_WORD}(?:\.{_WORD})*)")
_SIGNS = str.maketrans({"^": "**", "\u2212": "-", "\u00d7": "*", "\u2264": "<=", "\u2265": ">="})
_OPERATORS: dict[type[ast.AST], Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: math.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_OF_ONE = (
    *("sqrt", "cbrt", "exp", "log10", "log2", "floor", "ceil", "radians", "degrees"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
)
# With the least and the most arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., float], int, float]] = {
    **{name: (getattr(math, name), 1, 1) for name in _OF_ONE},
    "abs": (abs, 1, 1),
    "sign": (lambda x: (x > 0) - (x < 0), 1, 1),
    "round": (lambda x, digits=0: round(x, int(digits)), 1, 2),
    "ln": (math.log, 1, 1),
    "log": (math.log, 1, 2),
    "pow": (math.pow, 2, 2),
    "atan2": (math.atan2, 2, 2),
    "hypot": (math.hypot, 2, math.inf),
    "min": (min, 2, math.inf),
    "max": (max, 2, math.inf),
}


def syntax_tree(text: str, known: Collection[str]) -> ast.expr:
    """Names are kept from Python's parser, so that `yield`, `beam.mass` and `v(out)` can be."""
    if len(text) > LONGEST:
        raise ValueError(f"it is longer than {LONGEST:,} characters")
    alike = {unicodedata.normalize("NFKC", name): name for name in known}
    names: list[str] = []

    def numbered(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        normal = unicodedata.normalize("NFKC", name)  # a micro sign looks like a Greek mu
        names.append(name if name in known else alike.get(normal, name))
        return f" n{len(names) - 1} "

    with warnings.catch_warnings(action="ignore"):
        source = _NAME.sub(numbered, text).translate(_SIGNS)
        tree = ast.parse(" ".join(source.split()), mode="eval").body
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            if not re.fullmatch(r"n\d+", node.id):
                raise SyntaxError
            node.id = names[int(node.id[1:])]
    return tree


class Formula:
    """Held in postfix order. A name that is `known` hides the constant of that name."""

    def __init__(self, tree: ast.expr, known: Collection[str]) -> None:
        self._steps: list[str | float | tuple[Callable[..., float], int]] = []
        self._append(tree, known)
        self.names = list(dict.fromkeys(step for step in self._steps if isinstance(step, str)))

    def __call__(self, values: Mapping[str, Any]) -> float:
        """A finite number, or a ValueError that says why there is none."""
        stack: list[float] = []
        try:
            for step in self._steps:
                if isinstance(step, tuple):
                    function, count = step
                    stack[-count:] = [float(function(*stack[-count:]))]
                else:
                    stack.append(float(values[step]) if isinstance(step, str) else step)
                if not math.isfinite(stack[-1]):  # min and max would hide it
                    raise OverflowError
        except ZeroDivisionError:
            raise ValueError("it divides by zero") from None
        except OverflowError:
            raise ValueError("a value is too large") from None
        except ValueError:
            raise ValueError("a function or power has no real value") from None
        return stack[0]

    def _append(self, node: ast.expr, known: Collection[str]) -> None:
        match node:
            case ast.Constant(value=int() | float() as number) if is_number(number):
                return self._steps.append(float(number))
            case ast.Name(id=name):
                return self._steps.append(name if name in known else CONSTANTS.get(name, name))
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                function, operands = _OPERATORS[type(sign)], [operand]
            case ast.BinOp(left=left, op=sign_between, right=right) if (
                type(sign_between) in _OPERATORS
            ):
                function, operands = _OPERATORS[type(sign_between)], [left, right]
            case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]):
                function = _function(name, len(operands))
            case _:
                raise ValueError("only numbers, names, + - * / ^ % and functions are allowed")
        for operand in operands:
            self._append(operand, known)
        self._steps.append((function, len(operands)))


def _function(name: str, count: int) -> Callable[..., float]:
    if name not in _FUNCTIONS:
        hint = "A name with brackets goes in `backticks`"
        raise ValueError(f"{unknown_name('function', name, _FUNCTIONS).rstrip('.')}. {hint}")
    function, least, most = _FUNCTIONS[name]
    if not least <= count <= most:
        raise ValueError(f"{name} cannot take {count} argument(s)")
    return function
