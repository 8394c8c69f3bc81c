"""Where a study is kept. Every change goes through `apply`, so a journal can record it."""

from collections.abc import Callable
from typing import Any, TypeVar

from optplugins._study import Study

T = TypeVar("T")


class Store:
    """Keeps a study in memory."""

    def __init__(self, study: Study) -> None:
        self._study = study

    def read(self) -> Study:
        """The study as it stands, for looking only."""
        return self._study

    def apply(self, change: Callable[..., T], *arguments: Any) -> T:
        """Call one of the methods of `Study` that change it."""
        return change(self._study, *arguments)
