"""Formulas with constraints: two designs, the islands, Michalewicz's five and Sakawa's one."""

import numpy as np

from optplugins.problems._problem import Array, Terms


def spring(x: Array) -> Terms:
    wire, coil, turns = x.T
    deflection = 1 - coil**3 * turns / (71785 * wire**4)
    stress = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    surge = 1 - 140.45 * wire / (coil**2 * turns)
    diameter = (wire + coil) / 1.5 - 1
    return (2 + turns) * wire**2 * coil, [deflection, stress - 1, surge, diameter], ()


def pressure_vessel(x: Array) -> Terms:
    shell, head, radius, length = x.T
    cost = (
        0.6224 * shell * radius * length
        + 1.7781 * head * radius**2
        + 3.1661 * shell**2 * length
        + 19.84 * shell**2 * radius
    )
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    g = [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]
    return cost, g, ()


def islands(x: Array) -> Terms:
    x1, x2 = x.T
    valley = x2 - 5.1 * x1**2 / (4 * np.pi**2) + 5 * x1 / np.pi - 6
    g = valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x1) + 5
    return -((x1 - 10) ** 2) - (x2 - 15) ** 2, [g], ()


def g1(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10, x11, x12, _ = x.T
    f = 5 * (x[..., :4] - x[..., :4] ** 2).sum(axis=-1) - x[..., 4:].sum(axis=-1)
    g = [
        2 * x1 + 2 * x2 + x10 + x11 - 10,
        2 * x1 + 2 * x3 + x10 + x12 - 10,
        2 * x2 + 2 * x3 + x11 + x12 - 10,
        x10 - 8 * x1,
        x11 - 8 * x2,
        x12 - 8 * x3,
        x10 - 2 * x4 - x5,
        x11 - 2 * x6 - x7,
        x12 - 2 * x8 - x9,
    ]
    return f, g, ()


def g2(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8 = x.T
    g = [
        0.0025 * (x4 + x6) - 1,
        0.0025 * (x5 + x7 - x4) - 1,
        0.01 * (x8 - x5) - 1,
        100 * x1 - x1 * x6 + 833.33252 * x4 - 83333.333,
        x2 * (x4 - x7) + 1250 * (x5 - x4),
        x3 * (x5 - x8) - 2500 * x5 + 1_250_000,
    ]
    return x1 + x2 + x3, g, ()


def g3(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7 = x.T
    f = (x1 - 10) ** 2 + 5 * (x2 - 12) ** 2 + x3**4 + 3 * (x4 - 11) ** 2 + 10 * x5**6
    f += 7 * x6**2 + x7**4 - 4 * x6 * x7 - 10 * x6 - 8 * x7
    g = [
        2 * x1**2 + 3 * x2**4 + x3 + 4 * x4**2 + 5 * x5 - 127,
        7 * x1 + 3 * x2 + 10 * x3**2 + x4 - x5 - 282,
        23 * x1 + x2**2 + 6 * x6**2 - 8 * x7 - 196,
        4 * x1**2 + x2**2 - 3 * x1 * x2 + 2 * x3**2 + 5 * x6 - 11 * x7,
    ]
    return f, g, ()


def g4(x: Array) -> Terms:
    x1, x2, x3, x4, x5 = x.T
    h = [(x * x).sum(axis=-1) - 10, x2 * x3 - 5 * x4 * x5, x1**3 + x2**3 + 1]
    return np.exp(x1 * x2 * x3 * x4 * x5), (), h


def g5(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x.T
    f = x1**2 + x2**2 + x1 * x2 - 14 * x1 - 16 * x2 + (x3 - 10) ** 2 + 4 * (x4 - 5) ** 2
    f += (x5 - 3) ** 2 + 2 * (x6 - 1) ** 2 + 5 * x7**2 + 7 * (x8 - 11) ** 2
    f += 2 * (x9 - 10) ** 2 + (x10 - 7) ** 2 + 45
    g = [
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 - 6 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x6 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
    ]
    return f, g, ()


def s1(x: Array) -> Terms:
    x1, x2, x3, x4, x5, x6, x7, x8, x9, x10 = x.T
    f = x1**3 + (x2 - 5) ** 2 + 3 * (x3 - 9) ** 2 - 12 * x3 + 2 * x4**3 + 4 * x5**2
    f += (x6 - 5) ** 2 - 6 * x7**2 + 3 * (x7 - 2) * x8**2 - x9 * x10 + 4 * x9**3
    f += 5 * x1 * x3 - 3 * x1 * x7 + 2 * x8 * x7
    g = [
        3 * (x1 - 2) ** 2 + 4 * (x2 - 3) ** 2 + 2 * x3**2 - 7 * x4 + 2 * x5 * x6 * x8 - 120,
        5 * x1**2 + 8 * x2 + (x3 - 6) ** 2 - 2 * x4 - 40,
        x1**2 + 2 * (x2 - 2) ** 2 - 2 * x1 * x2 + 14 * x5 + 6 * x5 * x6,
        0.5 * (x1 - 8) ** 2 + 2 * (x2 - 4) ** 2 + 3 * x5**2 - x5 * x8 - 30,
        -3 * x1 + 6 * x2 + 12 * (x9 - 8) ** 2 - 7 * x10,
        4 * x1 + 5 * x2 - 3 * x7 + 9 * x8 - 105,
        10 * x1 - 8 * x2 - 17 * x7 + 2 * x8,
        -8 * x1 + 2 * x2 + 5 * x9 - 2 * x10 - 12,
    ]
    return f, g, ()
