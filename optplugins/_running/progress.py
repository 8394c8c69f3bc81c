"""The progress bar."""

import sys
import time

from optplugins._core.optimizer import Optimizer

_REDRAW_SECONDS = 0.1


def is_watched() -> bool:
    """Whether output goes to a terminal or a notebook."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or bool(getattr(sys.stderr, "isatty", lambda: False)())


class ProgressBar:
    def __init__(self, opt: Optimizer, sign: float) -> None:
        from tqdm import tqdm

        self._opt = opt
        self._sign = sign
        self._bar = tqdm(total=opt.max_evals, initial=opt.n_evals, unit="eval", dynamic_ncols=True)
        self._drawn_at = 0.0

    def update(self) -> None:
        if time.monotonic() - self._drawn_at >= _REDRAW_SECONDS:
            self._draw()

    def close(self) -> None:
        try:
            self._draw()
        finally:
            self._bar.close()

    def _draw(self) -> None:
        result = self._opt.result()
        self._bar.n, self._bar.total = result.n_evals, self._opt.max_evals
        found = f"front={len(result.front)}"
        if self._opt._n_objectives == 1:
            found = f"best={self._sign * result.fun:.6g}"
        found += f", violation={result.max_violation:.2g}, "
        self._bar.set_postfix_str(f"{'' if result.x is None else found}failed={result.n_failed}")
        self._drawn_at = time.monotonic()
