"""Formulas with many minima and no constraints."""

import numpy as np

from optplugins.problems._problem import Array, Terms


def schwefel(x: Array) -> Terms:
    return (418.9829 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=-1), (), ()


def two_n_minima(x: Array) -> Terms:
    square = x * x
    return (square * (square - 16) + 5 * x).sum(axis=-1) / 2, (), ()


def griewank(x: Array) -> Terms:
    # 400, not the usual 4000: only this divisor reproduces the papers' tables.
    i = np.arange(1, x.shape[-1] + 1)
    return 1 + (x * x).sum(axis=-1) / 400 - np.cos(x / np.sqrt(i)).prod(axis=-1), (), ()


def ackley(x: Array) -> Terms:
    n = x.shape[-1]
    radius = np.sqrt((x * x).sum(axis=-1) / n)
    ripple = np.cos(2 * np.pi * x).sum(axis=-1) / n
    return -20 * np.expm1(-0.2 * radius) - np.e * np.expm1(ripple - 1), (), ()


def michalewicz(x: Array) -> Terms:
    i = np.arange(1, x.shape[-1] + 1)
    return -(np.sin(x) * np.sin(i * x * x / np.pi) ** 20).sum(axis=-1), (), ()


def rastrigin(x: Array) -> Terms:
    return (x * x + 10 - 10 * np.cos(2 * np.pi * x)).sum(axis=-1), (), ()


def camel(x: Array) -> Terms:
    x1, x2 = x.T
    return (4 - 2.1 * x1**2 + x1**4 / 3) * x1**2 + x1 * x2 + (4 * x2**2 - 4) * x2**2, (), ()


def himmelblau(x: Array) -> Terms:
    x1, x2 = x.T
    return (x1**2 + x2 - 11) ** 2 + (x1 + x2**2 - 7) ** 2, (), ()


def kearfott(x: Array) -> Terms:
    x1, x2 = x.T
    return (x1**2 + x2**2 - 2) ** 2 + (x1**2 - x2**2 - 1) ** 2, (), ()
