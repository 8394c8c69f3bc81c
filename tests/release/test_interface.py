"""A program written against any release must keep working."""

import json
from importlib.metadata import version
from pathlib import Path

import pytest

import optplugins as op
from interface import interface

RELEASES = sorted(Path(__file__).parent.glob("interfaces/*.json"))
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new):
    """How a call that fits the `old` parameters could fail, or mean something else."""
    now = {name: (kind, default) for name, kind, default in new}
    for name, kind, default in old:
        if name not in now:
            yield f"{name} is gone"
        elif now[name][0] not in (kind, "POSITIONAL_OR_KEYWORD"):
            yield f"{name} is passed in another way"
        elif default not in ("required", now[name][1]):
            yield f"{name} has another default"
    before, after = ([name for name, kind, _ in each if kind in POSITIONAL] for each in (old, new))
    if after[: len(before)] != before:
        yield "the order has changed"
    known = {name for name, _, _ in old}
    for name, kind, default in new:
        if name not in known and default == "required" and not kind.startswith("VAR"):
            yield f"{name} is newly required"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_released_names_and_signatures_still_hold(release):
    released, now = json.loads(release.read_text()), interface()
    assert sorted(released.keys() - now.keys()) == []
    broken = {name: list(breaks(old, now[name])) for name, old in released.items() if old}
    assert {name: ways for name, ways in broken.items() if ways} == {}


def test_everything_public_is_on_record():
    """What is public must be kept, so adding to it takes a decision: see docs/development.md."""
    recorded = {name for release in RELEASES for name in json.loads(release.read_text())}
    assert sorted(interface().keys() - recorded) == []


A, B = ["a", "POSITIONAL_OR_KEYWORD", "required"], ["b", "POSITIONAL_OR_KEYWORD", "1"]


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ([A, B, ["c", "KEYWORD_ONLY", "2"]], []),
        ([A], ["b is gone", "the order has changed"]),
        ([B, A], ["the order has changed"]),
        ([A, ["b", "KEYWORD_ONLY", "1"]], ["b is passed in another way", "the order has changed"]),
        ([A, [*B[:2], "2"]], ["b has another default"]),
        ([A, B, ["c", "KEYWORD_ONLY", "required"]], ["c is newly required"]),
    ],
)
def test_each_kind_of_break_is_noticed(new, expected):
    assert list(breaks([A, B], new)) == expected


def test_the_version_is_that_of_the_distribution():
    assert op.__version__ == version("optplugins")
