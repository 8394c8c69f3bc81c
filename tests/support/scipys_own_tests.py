"""A pytest plugin that makes SciPy's own tests of `differential_evolution` call ours."""

import inspect
import re

import optplugins_scipy


def pytest_collection_modifyitems(items):
    calls_it = re.compile(r"\bdifferential_evolution\b(?!\.)")
    items[:] = [item for item in items if calls_it.search(inspect.getsource(item.function))]
    for item in items:
        item.module.differential_evolution = optplugins_scipy.differential_evolution
