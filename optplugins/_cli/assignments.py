"""Arguments of the form name=value."""

import math
from collections.abc import Collection

from optplugins._cli.csv_cells import NumberStyle
from optplugins._cli.csv_file import variable_value
from optplugins._cli.file.study import StudyFile
from optplugins._cli.text import Params, listed, parse_number
from optplugins._cli.verdict import Verdict, judged
from optplugins._numerics.messages import brief, unknown_name

_AGREEMENT = 1e-3  # between a formula and a value that is given for it, perhaps rounded


def given_params(pairs: list[str], file: StudyFile) -> Params:
    params = {}
    for name, text in _texts(pairs, "variable", file.variables).items():
        try:
            params[name] = variable_value(text, file.variables[name], NumberStyle(["0.5"], ","))
        except ValueError as error:
            raise ValueError(f"variable {name!r}: {error}") from None
    return params


def given_verdict(pairs: list[str], file: StudyFile, params: Params) -> Verdict:
    outputs = {}
    for name, text in _texts(pairs, "output", file.outputs.names).items():
        if (value := parse_number(text)) is None:
            raise ValueError(f"output {name!r} must be a number like -1.5e3, got {text!r:.60}")
        outputs[name] = value
    if missing := file.outputs.lacking(outputs):
        raise ValueError(f"no value for {listed(missing)}: give name=value, --failed or --lost")
    verdict = judged(file, params, outputs)
    for name in outputs.keys() & verdict.outputs.keys():
        if not math.isclose(outputs[name], verdict.outputs[name], rel_tol=_AGREEMENT):
            raise ValueError(f"the formula of {name!r} gives {verdict.outputs[name]}; leave it out")
    return verdict


def _texts(pairs: list[str], kind: str, names: Collection[str]) -> dict[str, str]:
    texts = {}
    for pair in pairs:
        written, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise ValueError(f"expected name=value without spaces, got {brief(pair)}")
        alike = [name for name in names if name.lower() == written.lower()]
        name = alike[0] if len(alike) == 1 else written
        if name not in names:
            raise ValueError(unknown_name(kind, written, names))
        if name in texts:
            raise ValueError(f"{kind} {name!r} is given twice")
        texts[name] = text
    return texts
