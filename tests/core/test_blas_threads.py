import os
import subprocess
import sys

import pytest

# A fresh process, because SciPy loads its own BLAS only when a method first needs it.
SCRIPT = """
import sys, threadpoolctl, optplugins as op
from optplugins._core.dispatch import Dispatcher

def threads():
    return {each["num_threads"] for each in threadpoolctl.threadpool_info()}

in_search, in_simulator, consult = set(), set(), Dispatcher._consult

def watched(self, step, *arguments):
    def noting(*arguments):
        answer = step(*arguments)
        in_search.update(threads())
        return answer
    return consult(self, noting, *arguments)

def simulate(x):
    in_simulator.update(threads())
    return x @ x

Dispatcher._consult = watched
op.run(op.create(sys.argv[1], [(-1, 2)] * 2, max_evals=25, seed=1), simulate)
print(in_search, in_simulator)
"""


@pytest.mark.skipif(os.cpu_count() < 2, reason="BLAS starts one thread per core")
@pytest.mark.parametrize("method", ["auto", "rbf"])
def test_the_search_has_one_thread_and_the_simulator_keeps_its_own(method):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-c", SCRIPT, method]
    assert subprocess.check_output(command, env=environment, text=True) == "{1} {2}\n"
