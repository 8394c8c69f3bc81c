"""Constrained black-box optimization for slow simulators."""

from optplugins import problems
from optplugins._history import History
from optplugins._journal.file import JournalError
from optplugins._journal.load import load
from optplugins._methods import (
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
from optplugins._optimizer import Optimizer
from optplugins._result import Minimum, Result, Status
from optplugins._running.run import run
from optplugins._trials import Batch, Trial
from optplugins._variables import Choice, Integer, Real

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
