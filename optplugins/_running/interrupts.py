"""Ctrl-C is held back while the optimizer changes, so that it never ends up half changed."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Interrupts:
    """Within `deferred`, Ctrl-C waits for `check` or a `with` block. A second one never waits."""

    def __init__(self) -> None:
        self._allowed = False
        self._received = False

    @contextmanager
    def deferred(self) -> Iterator[None]:
        in_main_thread = threading.current_thread() is threading.main_thread()
        if not in_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield  # no signal arrives here, or the application handles it in its own way
            return
        signal.signal(signal.SIGINT, self._receive)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        self.check()

    def __enter__(self) -> None:
        self.check()
        self._allowed = True

    def __exit__(self, *_: object) -> None:
        self._allowed = False

    def check(self) -> None:
        if self._received:
            raise KeyboardInterrupt

    def _receive(self, *_: object) -> None:
        if self._allowed or self._received:
            raise KeyboardInterrupt
        self._received = True
