"""Whether a trial's outputs make a result, however they were obtained."""

import math
from dataclasses import dataclass, field

from optplugins._cli.file.study import StudyFile
from optplugins._cli.goal import Goal, Told
from optplugins._cli.text import Outputs, Params, listed, spelled

_MOST_CAUSES = 3


@dataclass
class Verdict:
    outputs: Outputs
    failure: str | None = None
    flaws: dict[str, str] = field(default_factory=dict)  # why an output has no value
    lines: dict[str, str] = field(default_factory=dict)  # where an output was read

    def told(self, goal: Goal, params: Params) -> Told:
        told = goal.told({**params, **self.outputs})
        # Where the goal names only variables, no missing output marks the failure.
        if self.failure and all(name in params for name in goal.names):
            return told._replace(f=(math.nan,) * len(told.f))
        return told


def judged(
    file: StudyFile,
    params: Params,
    given: Outputs,
    flaws: dict[str, str] | None = None,
    lines: dict[str, str] | None = None,
) -> Verdict:
    """With the formulas computed. One whose inputs are unknown keeps the value given for it."""
    outputs, flaws, lines = {}, dict(flaws or {}), lines or {}
    for name, value in given.items():
        if file.goal.accepts(name, value):
            outputs[name] = value
        else:
            flaws[name] = f"output {name!r} is {value}" + f' in "{lines.get(name)}"' * (
                name in lines
            )
    for name, formula in file.outputs.formulas.items():
        values = {**params, **outputs}
        if unknown := [used for used in formula.names if used not in values]:
            flaws.setdefault(name, flaws.get(unknown[0], _unrecorded(unknown[0])))
            continue
        try:
            outputs[name] = formula(values)
        except ValueError as error:
            outputs.pop(name, None)
            inputs = listed([f"{used} = {spelled(values[used])}" for used in formula.names])
            flaws[name] = f"the formula of {name!r} fails, as {error} ({inputs})"
    flaws = {n: flaws.get(n, _unrecorded(n)) for n in file.outputs.names if n not in outputs}
    causes = list(dict.fromkeys(flaws[name] for name in file.outputs.needed if name in flaws))
    return Verdict(outputs, "; ".join(causes[:_MOST_CAUSES]) or None, flaws, lines)


def _unrecorded(name: str) -> str:
    return f"output {name!r} was not recorded"
