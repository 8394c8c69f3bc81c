"""One run of the solver, as its folder records it."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, Self

from optplugins._cli.jobs import supervisor
from optplugins._cli.jobs.supervisor import ENDED, PLAN, STARTED
from optplugins._cli.text import Params


@dataclass(frozen=True)
class Ending:
    failure: str | None = None
    log_starts: dict[str, int] = field(default_factory=dict)  # of the last command that ran
    is_unstartable: bool = False  # no design would fare better
    is_lost: bool = False  # `failure` is then no fault of the design

    @property
    def explained(self) -> str:
        advice = (
            ". A script must be executable and have a valid #! line, or follow its interpreter "
            "in command"
        )
        return f"{self.failure}" + advice * (self.is_unstartable and not self.is_lost)


@dataclass(frozen=True, eq=False)
class Attempt:
    folder: Path
    plan: dict[str, Any]

    @classmethod
    def found_in(cls, folder: Path) -> Self | None:
        plan = _read_json(folder / PLAN)
        return cls(folder, plan) if {"study", "key", "params"} <= plan.keys() else None

    def is_of(self, study: str | None, params: Params) -> bool:
        """The folder may be left from a study whose journal was deleted, or restored."""
        return bool(self.plan["study"] == study and self.plan["params"] == params)

    @property
    def command(self) -> list[str]:
        script = supervisor.__file__
        return [sys.executable, "-I", "-S", script, str(self.folder), self.plan["key"]]

    @property
    def is_batch_job(self) -> bool:
        return bool(self.plan["is_batch_job"])

    @property
    def has_started(self) -> bool:
        return (self.folder / STARTED).exists()

    def ending(self, *, whole: bool = True) -> Ending | None:
        """None unless the files are `whole`: a power cut or a network disk may hold some back."""
        record = _read_json(self.folder / ENDED)
        try:
            for name, size in record.pop("sizes").items():
                if whole and size and (self.folder / name).stat().st_size < size:
                    return None
            return Ending(**record)
        except (OSError, KeyError, TypeError):
            return None

    def wait_for_writer(self, name: str, seconds: float) -> bool:
        """Whether the process that had locked this file has ended."""
        deadline = time.monotonic() + seconds
        with suppress(FileNotFoundError), (self.folder / name).open("r+b") as file:
            while not supervisor.lock(file.fileno()):
                if time.monotonic() > deadline:
                    return False
                time.sleep(0.02)
        return True


class Launcher(Protocol):
    def start(self, attempt: Attempt) -> None: ...

    def ended(self, seconds: float) -> Iterator[tuple[Attempt, Ending]]:
        """Each attempt once, after waiting up to `seconds` for one to end."""

    def close(self) -> None: ...


def _read_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}
