"""What the parallel loop needs from a pool, an executor or a cluster."""

import sys
from concurrent.futures import BrokenExecutor, CancelledError, Future
from dataclasses import dataclass
from typing import Any, Protocol

from optplugins._core.trials import Batch


@dataclass
class Job:
    """One call of `simulate`. If it ends with none of the fields below set, it timed out."""

    trials: Batch
    argument: Any
    losses: int = 0  # how many workers died under it
    lost: bool = False
    outcome: tuple[Any, Exception | None] | None = None  # what it returned or raised
    fatal: BaseException | None = None  # not the design's fault, and so never a failed point

    def finish(self, future: Future[Any]) -> None:
        try:
            self.outcome = future.result()
        except (BrokenExecutor, CancelledError):
            self.lost, self.losses = True, self.losses + 1
        except BaseException as error:
            self.fatal = error


class Workers(Protocol):
    @property
    def size(self) -> int: ...

    @property
    def free(self) -> int:
        """How many jobs could start at once."""

    def start(self, job: Job) -> None: ...

    def collect(self, seconds: float) -> list[Job]:
        """The jobs that have ended, after waiting up to `seconds` for something to happen."""

    def close(self) -> None: ...


def is_dask_client(workers: object) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))
