"""The table [outputs]: where each output is found, or how it follows from others."""

import difflib
import graphlib
import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from optplugins._cli.file.formulas import UNREADABLE, Formula, syntax_tree
from optplugins._cli.file.toml import inside_trial, string, table
from optplugins._cli.file.variables import check_numeric
from optplugins._numerics.messages import brief, unknown_name
from optplugins._space.variables import Variable

RECORDED = "the outputs"

_PLACES = ("row", "column", "occurrence")
_SLIP = 0.8  # a name this like a known one is taken for a misspelling of it


@dataclass(frozen=True)
class Source:
    """With none of `regex`, `after`, `row` and `column`, the output is found by its name."""

    file: str = ""
    regex: str | None = None
    after: str | None = None
    row: int | None = None
    column: int | None = None
    occurrence: int | None = None

    @property
    def is_cell(self) -> bool:
        return (self.after, self.row, self.column) != (None, None, None)


@dataclass(frozen=True)
class OutputTable:
    needed: list[str]  # by the goal; a trial without one of them has failed
    names: list[str]
    sources: dict[str, Source]
    formulas: dict[str, Formula]  # each after those that it uses
    formula_texts: dict[str, str]
    default_file: str

    @property
    def files(self) -> list[str]:
        return list(dict.fromkeys([self.default_file, *(s.file for s in self.sources.values())]))

    def lacking(self, given: Collection[str]) -> list[str]:
        """What must be known beside `given`, for the goal's outputs to follow."""
        wanted = set(self.needed).difference(given)
        for name in reversed(self.formulas):
            if name in wanted:
                wanted = (wanted - {name}) | set(self.formulas[name].names).difference(given)
        return [name for name in self.names if name in wanted]

    def description(self) -> dict[str, Any]:
        formulas = {f"the formula of {name!r}": text for name, text in self.formula_texts.items()}
        return formulas | ({RECORDED: sorted(self.names)} if self.names != self.needed else {})


def output_entry(where: str, given: Any) -> Source | str:
    """A source, or the text of a formula."""
    fields = table(where, given, ("file", "regex", "after", *_PLACES, "formula"))
    if "formula" in fields:
        if len(fields) > 1:
            raise ValueError(f"{where}: formula cannot be combined with other keys")
        return string(f"{where}.formula", fields["formula"])
    for key, value in fields.items():
        if key not in _PLACES:
            fields[key] = (inside_trial if key == "file" else string)(f"{where}.{key}", value)
        elif type(value) is not int or not 0 < abs(value) < 2**31:
            raise ValueError(
                f"{where}.{key} must be a whole number: 1 for the first, -1 for the last; "
                f"got {value!r:.100}"
            )
    source = Source(**fields)
    if source.regex is not None:
        if source.is_cell:
            raise ValueError(f"{where}: regex cannot be combined with after, row or column")
        _check_regex(f"{where}.regex", source.regex)
    elif source.occurrence and source.after is None:
        raise ValueError(f"{where}: occurrence needs after or regex")
    return source


def _check_regex(where: str, pattern: str) -> None:
    try:
        groups = re.compile(pattern).groups
    except (re.error, RecursionError, OverflowError) as error:
        raise ValueError(f"{where} is no regular expression: {error}") from None
    if groups > 1:
        raise ValueError(
            f"{where} has {groups} groups; put (...) around the number alone, and (?:...) elsewhere"
        )


def output_table(
    entries: dict[str, Source | str],
    goal_names: list[str],
    variables: dict[str, Variable],
    default_file: str,
) -> OutputTable:
    """A name that is used but has no entry is found by name."""
    for name in entries.keys() & variables.keys():
        raise ValueError(f"{name!r} is both a variable and under [outputs]; rename one")
    needed = [name for name in goal_names if name not in variables]
    for name in (name for name in needed if name not in entries):
        for alike in (entry for entry in entries if entry.lower() == name.lower()):
            raise ValueError(
                f"[outputs] has {alike!r}, but not {name!r}; spell it alike, or add it"
            )
    known = list(dict.fromkeys([*needed, *entries]))
    texts = {name: entry for name, entry in entries.items() if isinstance(entry, str)}
    formulas = {name: _formula(name, text, known, variables) for name, text in texts.items()}
    used = {name: formula.names for name, formula in formulas.items()}
    try:
        order = list(graphlib.TopologicalSorter(used).static_order())
    except graphlib.CycleError as error:
        circle = " -> ".join(error.args[1])
        raise ValueError(f"[outputs]: formulas depend on each other: {circle:.200}") from None
    names = [name for name in dict.fromkeys([*known, *order]) if name not in variables]
    sources = {
        name: replace(entry, file=entry.file or default_file)
        for name in names
        if isinstance(entry := entries.get(name, Source()), Source)
    }
    ordered = {name: formulas[name] for name in order if name in formulas}
    return OutputTable(needed, names, sources, ordered, texts, default_file)


def _formula(name: str, text: str, outputs: list[str], variables: dict[str, Variable]) -> Formula:
    where, known = f"outputs.{name}: the formula {brief(text)}", {*variables, *outputs}
    try:
        formula = Formula(syntax_tree(text, known), known)
        check_numeric(formula.names, variables)
        for used in (used for used in formula.names if used not in known):
            if _is_slip(used, known - {name}):
                hint = "If the solver prints it, list it under [outputs]"
                raise ValueError(f"{unknown_name('name', used, sorted(known)).rstrip('.')}. {hint}")
        if not formula.names:
            formula({})
    except UNREADABLE:
        raise ValueError(f"{where} cannot be read, or is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"{where}: {error}") from None
    return formula


def _is_slip(name: str, known: set[str]) -> bool:
    is_like_code = name.startswith("_") or "._" in name or name.partition(".")[0] in known
    folded = [one.lower() for one in known]
    return is_like_code or bool(difflib.get_close_matches(name.lower(), folded, 1, _SLIP))
