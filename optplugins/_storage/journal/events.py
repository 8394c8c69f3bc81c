"""The changes to a study as JSON, and two ways to get the study back from them."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from optplugins._core.algorithm import Algorithm
from optplugins._core.parsing import parse_outputs
from optplugins._core.study import Study
from optplugins._numerics.arrays import Floats
from optplugins._storage.journal.file import Event
from optplugins._storage.journal.header import STOPPING_RULES, Header
from optplugins._storage.journal.values import (
    linear_from_json,
    linear_to_json,
    variables_from_json,
    variables_to_json,
)


def stopping_rules(options: dict[str, Any]) -> dict[str, Any]:
    return {name: options[name] for name in STOPPING_RULES if name in options}


def set_stopping(study: Study, rules: dict[str, Any]) -> None:
    for name in STOPPING_RULES:
        study.options.pop(name, None)
        if name in rules:
            study.options[name] = rules[name]


def note(study: Study, note: dict[str, Any]) -> None:
    """Changes nothing: the event itself is what is wanted."""


# Each kind of event: the change it stands for, and the names of that change's arguments.
_KINDS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "ask": (Study.ask, ("count",)),
    "tell": (Study.tell, ("ids", "told", "x")),
    "add": (Study.add, ("x", "told")),
    "reject": (Study.reject, ("ids", "violations")),
    "cancel": (Study.cancel, ("ids",)),
    "retract": (Study.retract, ("ids", "x")),
    "set_bounds": (Study.set_bounds, ("variables",)),
    "set_linear": (Study.set_linear, ("linear",)),
    "restate": (Study.restate, ("told",)),
    "set_notation": (Study.set_notation, ("formats",)),
    "set_budget": (Study.set_budget, ("max_evals",)),
    "set_stopping": (set_stopping, ("rules",)),
    "note": (note, ("note",)),
}


def describe(kind: str, arguments: tuple[Any, ...], returned: Any, seconds: float | None) -> str:
    """The data of the event for a change that was made."""
    data = dict(zip(_KINDS[kind][1], arguments, strict=False))
    if kind == "ask":
        data["ids"], data["x"] = returned
    if kind == "set_bounds":
        data["variables"] = variables_to_json(data["variables"])
    if kind == "set_linear":
        data["linear"] = linear_to_json(data["linear"])
    data["seconds"] = seconds
    if (told := data.pop("told", None)) is not None:
        f = told.f if told.layout.n_objectives == 1 else told.objectives
        data |= {"f": f, "g": told.g, "h": told.h, "failed": ~told.valid}
    present = {name: value for name, value in data.items() if value is not None}
    return json.dumps(present, default=lambda array: array.tolist(), separators=(",", ":"))


def replay(study: Study, events: list[Event]) -> bool:
    """Make the same calls again. False if the algorithm answers otherwise: `study` is then void."""
    try:
        for event in events:
            data = parse(event)
            returned = _repeat(study, event.kind, data)
            if event.kind == "ask" and not _same_trials(returned, data):
                return False
    except Exception:  # if the log is to blame, `rebuild` meets the same error
        return False
    return True


def rebuild(header: Header, method: type[Algorithm[Any]], events: list[Event]) -> Study:
    """A study with the logged trials and results, which its algorithm takes as given by `add`."""
    # With the old seed, the search would walk through its old start again.
    seed = int(np.random.default_rng([header.options["seed"], len(events)]).integers(2**62))
    study = header.new_study(method, seed=seed)
    for event in events:
        data = parse(event)
        if event.kind != "ask":
            _repeat(study, event.kind, data)
        elif data["ids"]:
            study.adopt(data["ids"], data["x"])
            study.own_time += data.get("seconds", 0.0)
    study.restart()
    return study


def parse(event: Event) -> dict[str, Any]:
    data: dict[str, Any] = json.loads(event.data)
    for name in data.keys() & {"x", "violations", "f", "g", "h"}:
        data[name] = np.array(data[name], dtype=float)
    if "variables" in data:
        data["variables"] = variables_from_json(data["variables"])
    if "linear" in data:
        data["linear"] = linear_from_json(data["linear"])
    if "f" in data:
        f = data["f"]
        told = data["told"] = parse_outputs(len(f), f, data["g"], data["h"], *f.shape[1:])
        told.valid[:] = np.logical_not(data["failed"])  # a NaN f may also be a skipped one
    return data


def _repeat(study: Study, kind: str, data: dict[str, Any]) -> Any:
    change, names = _KINDS[kind]
    study.own_time += data.get("seconds", 0.0)
    if kind == "retract":
        data["x"] = data["x"].reshape(-1, study.domain.width)
    return change(study, *map(data.get, names))


def _same_trials(asked: tuple[list[int], Floats], logged: dict[str, Any]) -> bool:
    ids, x = asked
    return ids == logged["ids"] and (not ids or np.array_equal(x, logged["x"]))
