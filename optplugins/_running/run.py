"""The ask/tell loop."""

from collections.abc import Callable
from typing import Any

from optplugins._arrays import Floats
from optplugins._optimizer import Optimizer
from optplugins._result import Result


def run(opt: Optimizer, simulate: Callable[[Floats], Any], *, vectorized: bool = False) -> Result:
    """Evaluate trials until the optimizer is done; `simulate` returns f, (f, g) or (f, g, h)."""
    while not opt.done:
        batch = opt.ask()
        for trials in [batch] if vectorized and batch else batch:
            outputs = simulate(trials.x)
            opt.tell(trials, *(outputs if isinstance(outputs, tuple) else (outputs,)))
    return opt.result()
