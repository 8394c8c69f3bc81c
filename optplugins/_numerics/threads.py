"""Threads slow down matrices as small as ours, and make the rounding depend on their number."""

from contextlib import AbstractContextManager
from functools import cache
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController


def one_thread() -> AbstractContextManager[Any]:
    limit: AbstractContextManager[Any] = _blas().limit(limits=1)
    return limit


@cache
def _blas() -> Any:
    import_module("scipy.linalg")  # SciPy brings its own BLAS, and only loaded ones are found
    return ThreadpoolController().select(user_api="blas")
