"""Warnings that point at the user's line, however many of SciPy's frames lie between."""

from scipy.optimize import OptimizeWarning

from optplugins._hosts import warn_user


def warn(message: str, category: type[Warning] = OptimizeWarning) -> None:
    warn_user(message, category)
