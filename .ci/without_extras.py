"""With no extras installed, every method works and each optional module says how to get it."""

import importlib
import subprocess
import sys

import optplugins as op
import optplugins_scipy as ops

for method in op.METHODS:
    result = ops.minimize(lambda x: x @ x, bounds=[(-1, 2)], method=method, options={"maxfev": 40})
    assert result.success, method

for module in ("optplugins_pymoo", "optplugins_nevergrad", "optplugins.plots"):
    try:
        importlib.import_module(module)
    except ImportError as error:
        assert "pip install" in str(error), error
    else:
        raise AssertionError(f"{module} was imported without its extra")

subprocess.run([sys.executable, "-m", "optplugins", "--help"], check=True, capture_output=True)
print(f"Python {sys.version.split()[0]}: works without extras")
