"""Where a study is kept. Every change goes through `apply`, so a journal can record it."""

import threading
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

from optplugins._core.study import Study

T = TypeVar("T")


class Store:
    """Keeps a study in memory."""

    is_durable: ClassVar[bool] = False

    def __init__(self, study: Study) -> None:
        self.space = study.space
        self.lock = threading.RLock()  # hold it to see several things as of one moment
        self._study = study

    def read(self) -> Study:
        """The study as it stands, for looking only."""
        return self._study

    def apply(self, change: Callable[..., T], *arguments: Any) -> T:
        """Call one of the methods of `Study` that change it."""
        with self.lock:
            return change(self._study, *arguments)

    def __reduce__(self) -> tuple[type["Store"], tuple[Study]]:
        # A copy lives in memory: sharing a journal, it could not continue as the original does.
        return Store, (self.read(),)
