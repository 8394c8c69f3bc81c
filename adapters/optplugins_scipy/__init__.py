"""The methods of optplugins inside SciPy.

Pass one as `method=` to `scipy.optimize.minimize`, or import `minimize` or
`differential_evolution` from here instead of from SciPy.
"""

from optplugins_scipy._evolution import differential_evolution
from optplugins_scipy._minimize import METHODS as _METHODS
from optplugins_scipy._minimize import Method as _Method
from optplugins_scipy._minimize import minimize

# Declared for editors and type checkers; the registry supplies the values.
auto: _Method
pso: _Method
arpso: _Method
de: _Method
alpha_pso: _Method
grta: _Method
rbf: _Method
valley_fill: _Method
globals().update(_METHODS)

__all__ = [
    "alpha_pso",
    "arpso",
    "auto",
    "de",
    "differential_evolution",
    "grta",
    "minimize",
    "pso",
    "rbf",
    "valley_fill",
]
globals()["__all__"] = sorted({*__all__, *_METHODS})
