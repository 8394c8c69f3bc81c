"""Constrained black-box optimization for slow simulators."""

from optplugins import problems
from optplugins._core.history import History
from optplugins._core.optimizer import Optimizer
from optplugins._core.result import Minimum, Result, Status
from optplugins._core.trials import Batch, Trial
from optplugins._methods.load import load
from optplugins._methods.registry import (
    ARPSO,
    DE,
    GRTA,
    METHODS,
    PSO,
    RBF,
    AlphaPSO,
    Auto,
    ValleyFill,
    create,
)
from optplugins._running.run import run
from optplugins._space.linear import Linear
from optplugins._space.variables import Choice, Integer, Real
from optplugins._storage.journal.file import JournalError
from optplugins._version import __version__ as __version__

__all__ = [
    "ARPSO",
    "DE",
    "GRTA",
    "METHODS",
    "PSO",
    "RBF",
    "AlphaPSO",
    "Auto",
    "Batch",
    "Choice",
    "History",
    "Integer",
    "JournalError",
    "Linear",
    "Minimum",
    "Optimizer",
    "Real",
    "Result",
    "Status",
    "Trial",
    "ValleyFill",
    "create",
    "load",
    "problems",
    "run",
]
