"""What needs a process of its own: workers, and SciPy's own tests."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import scipy

import scipys_own_tests

LOCKED = """\
import threading
import optplugins_scipy
LOCK, held = threading.Lock(), threading.Event()
def objective(x):
    assert LOCK.acquire(timeout=1), "the worker got a copy of a held lock"
    LOCK.release()
    return x @ x
if __name__ == "__main__":
    threading.Thread(target=lambda: (LOCK.acquire(), held.set(), threading.Event().wait()),
                     daemon=True).start()
    held.wait()
    print(optplugins_scipy.differential_evolution(objective, **ARGUMENTS).nfev)
"""
UNGUARDED = """\
import optplugins_scipy
SETUP
def objective(x):
    return x @ x + bool(context)
print(optplugins_scipy.differential_evolution(objective, **ARGUMENTS).nfev)
"""
ARGUMENTS = "dict(bounds=[(-1, 1)], popsize=5, maxiter=1, polish=False, workers=2, rng=1)"


@pytest.mark.parametrize(
    "script",
    [LOCKED, *(UNGUARDED.replace("SETUP", f"context = {it}") for it in ("2", "open('log', 'w')"))],
    ids=["a held lock", "no guard", "no guard and an open file"],
)
def test_workers_run_scripts_as_they_are(script, tmp_path):
    (tmp_path / "script.py").write_text(script.replace("ARGUMENTS", ARGUMENTS))
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=90
    )
    assert done.stdout == "10\n", done.stderr


@pytest.mark.skipif(not scipy.__version__.startswith("1.17."), reason="counted for SciPy 1.17")
def test_scipys_own_tests_pass_but_for_two(tmp_path):
    folders = [str(Path(scipys_own_tests.__file__).parent), *sys.path]
    done = subprocess.run(
        [
            *(sys.executable, "-m", "pytest", "-q", "--tb=no", "-p", "scipys_own_tests"),
            *("-p", "no:cacheprovider", "--pyargs"),
            "scipy.optimize.tests.test__differential_evolution",
        ],
        cwd=tmp_path,
        env={**os.environ, "SCIPY_XSLOW": "1", "PYTHONPATH": os.pathsep.join(folders)},
        capture_output=True,
        text=True,
    )
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= 27, done.stdout
