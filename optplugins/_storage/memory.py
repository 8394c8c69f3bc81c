"""Where a study is kept. Every change goes through `apply`, so a journal can record it."""

import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any, ClassVar, TypeVar

from optplugins._core.study import Study
from optplugins._space.domain import Domain

T = TypeVar("T")


class Store:
    """Keeps a study in memory."""

    is_durable: ClassVar[bool] = False

    def __init__(self, study: Study) -> None:
        self.lock = threading.RLock()  # hold it to see several things as of one moment
        self._study = study
        self._looking_time = 0.0  # counted with the next change, since looking changes nothing

    @property
    def domain(self) -> Domain:
        """As of the last call."""
        return self._study.findings.domain

    @property
    def own_time(self) -> float:
        """Seconds, as of the last change."""
        return self._study.own_time

    def looked(self, since: float) -> None:
        """Count the time of a call that began at `since` and changed nothing."""
        self._looking_time += perf_counter() - since

    def read(self) -> Study:
        """The study as it stands, for looking only."""
        return self._study

    def apply(self, change: Callable[..., T], *arguments: Any, since: float | None = None) -> T:
        """Call one of the methods of `Study` that change it, for a call that began at `since`."""
        with self.lock:
            returned = change(self._study, *arguments)
            if since is not None:
                self._study.own_time += perf_counter() - since + self._looking_time
                self._looking_time = 0.0
            return returned

    def __reduce__(self) -> tuple[type["Store"], tuple[Study]]:
        # A copy lives in memory: sharing a journal, it could not continue as the original does.
        return Store, (self.read(),)
