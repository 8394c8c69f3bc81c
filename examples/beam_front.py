"""Trade a welded beam's cost against its deflection, in 100 simulations.

python examples/beam_front.py [picture]
"""

import sys

import numpy as np

import optplugins as op
from optplugins import plots

# In inches. The problem is Deb and Sundar's (2006) form of Ragsdell and Phillips's beam.
BOUNDS = {"weld": (0.125, 5), "weld_length": (0.1, 10), "height": (0.1, 10), "width": (0.125, 5)}
LOAD, LENGTH = 6000.0, 14.0  # pounds, at the end of so many inches


def simulate(x):
    """Cost and deflection; then shear, bending, the weld's fit and buckling, each <= 0."""
    weld, weld_length, height, width = x
    cost = 1.10471 * weld**2 * weld_length + 0.04811 * height * width * (LENGTH + weld_length)
    deflection = 2.1952 / (height**3 * width)
    radius = np.hypot(weld_length, weld + height) / 2
    inertia = np.sqrt(2) * weld * weld_length * (weld_length**2 / 12 + (weld + height) ** 2 / 4)
    direct = LOAD / (np.sqrt(2) * weld * weld_length)
    twisting = LOAD * (LENGTH + weld_length / 2) * radius / inertia
    shear = np.sqrt(direct**2 + twisting**2 + direct * twisting * weld_length / radius)
    bending = 6 * LOAD * LENGTH / (width * height**2)
    buckling_load = 64746.022 * (1 - 0.0282346 * height) * height * width**3
    limits = shear / 13600 - 1, bending / 30000 - 1, weld - width, 1 - buckling_load / LOAD
    return [cost, deflection], limits


def main():
    optimizer = op.create("auto", BOUNDS, n_objectives=2, max_evals=100, seed=1)
    result = op.run(optimizer, simulate)
    print(result.message)
    print("".join(f"{name:>12}" for name in ("cost", "deflection", *BOUNDS)))
    for f, x in list(zip(result.front.f, result.front.x, strict=True))[::4]:
        print("".join(f"{value:12.4g}" for value in (*f, *x)))
    picture = sys.argv[1] if len(sys.argv) > 1 else "beam_front.png"
    axes = plots.front(result, objective=["cost ($)", "deflection (in)"])
    axes.figure.savefig(picture, dpi=110)
    print(f"The picture is in {picture}")


if __name__ == "__main__":
    main()
