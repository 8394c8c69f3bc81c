"""The suites by name: their problems and their budgets."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from . import simulators
from .problem import Problem
from .textbook import bbob, cec2006

BUDGETS = {"small": 30, "medium": 300, "large": 3000}  # evaluations per (n + 1)
SUITES = ("cec2006", "cec2006-printed", "bbob5")


class Suite(NamedTuple):
    family: str  # the name without a size or an instance
    problems: list[str]
    budgets: dict[str, int]
    load: Callable[[str, int], Problem]  # by the problem's name and the seed


def find(name: str) -> Suite:
    cec = _named("g", (i for i in range(1, 25) if i not in (20, 22)))
    functions = _named("f", range(1, 25))
    if name == "cec2006":
        return Suite(name, cec, BUDGETS, lambda problem, _: cec2006(problem))
    if name == "cec2006-printed":
        return Suite(name, cec, BUDGETS, lambda problem, _: _printed(cec2006(problem)))
    if name in ("walls", "walls-swapped"):
        problems, first = _named("g", (1, 4, 6, 7, 8, 9, 10, 24)), int(name != "walls")
        return Suite("walls", problems, {"small": 30}, lambda *job: simulators.walls(*job, first))
    if name == "solar1":
        return Suite(name, [name], {"small": 25}, lambda *_: simulators.solar1())
    if match := re.fullmatch(r"bbob([2-9]|[1-9]\d+)(?:-i([1-9]\d*))?", name):
        size, instance = int(match[1]), int(match[2] or 1)
        return Suite("bbob", functions, BUDGETS, lambda problem, _: bbob(problem, size, instance))
    if match := re.fullmatch(r"noise(?:-i([1-9]\d*))?", name):
        problems, instance = _named("f", (1, 2, 5, 8, 10, 14, 17, 21)), int(match[1] or 2)
        return Suite(
            "noise", problems, {"small": 40}, lambda *job: simulators.noise(*job, instance)
        )
    if match := re.fullmatch(r"mixint(?:-i([1-9]\d*))?", name):
        budgets, instance = {"small": 30, "medium": 100}, int(match[1] or 2)
        return Suite(
            "mixint", functions, budgets, lambda problem, _: simulators.mixint(problem, instance)
        )
    raise ValueError(
        f"unknown suite {name!r}: use cec2006, cec2006-printed, walls, walls-swapped, solar1, "
        "noise[-iK], mixint[-iK] or bbobN[-iK], for N >= 2 variables and instance K"
    )


def _named(prefix: str, numbers: Iterable[int]) -> list[str]:
    return [f"{prefix}{number}" for number in numbers]


def _printed(exact: Problem) -> Problem:
    return replace(exact, targets=exact.targets[:4], digits=6)
