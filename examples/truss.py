"""Find the lightest truss of 28 possible members by tunneling, and draw it.

python examples/truss.py [picture] [evaluations]
"""

import argparse
from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

import optplugins as op

# The problem's variables are the areas of these members: all pairs with no node between them.
GRID = np.indices((3, 3)).reshape(2, -1).T
MEMBERS = [[a, b] for a, b in combinations(range(9), 2) if np.gcd(*(GRID[b] - GRID[a])) == 1]
NODES, FIXED_NODES, LOADED_NODES = 100.0 * GRID, [0, 2], [3, 6]
SMALLEST_AREA = 1.01  # members at the lower bound of 1 mm² are as good as absent


def draw(areas, title):
    figure = Figure(figsize=(6, 6), layout="constrained")
    axes = figure.subplots()
    for ends, area in zip(NODES[MEMBERS], areas, strict=True):
        if area < SMALLEST_AREA:
            axes.plot(*ends.T, color="0.85", linewidth=0.6, zorder=1)
            continue
        axes.plot(*ends.T, color="tab:blue", linewidth=0.6 * area**0.5, solid_capstyle="round")
        box = {"boxstyle": "round", "facecolor": "white", "edgecolor": "0.7"}
        place = 0.72 * ends[0] + 0.28 * ends[1]  # members cross at their midpoints
        axes.text(*place, f"{area:.0f}", ha="center", va="center", bbox=box, size=9)
    axes.scatter(*NODES.T, color="white", edgecolor="black", zorder=3)
    supports = NODES[FIXED_NODES] - [7, 0]
    axes.scatter(*supports.T, marker=">", s=300, color="black", zorder=3)
    for x, y in NODES[LOADED_NODES]:
        arrow = {"arrowstyle": "<-", "color": "tab:red", "linewidth": 2}
        axes.annotate("1000 N", (x, y), (x, y - 38), ha="center", arrowprops=arrow)
    axes.set(title=title, xlabel="mm", ylabel="mm", xlim=(-25, 225), ylim=(-45, 215), aspect=1)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("picture", nargs="?", default="truss.png")
    parser.add_argument("evaluations", nargs="?", default=8000, type=int)
    arguments = parser.parse_args()
    truss = op.problems.get("truss")
    optimizer = op.GRTA(truss.bounds, max_evals=arguments.evaluations, seed=1)
    result = op.run(optimizer, truss.evaluate, vectorized=True)
    print(f"{result.message}\nVolume {result.fun:,.0f} mm^3; best known {truss.optimum:,.0f}.")
    draw(result.x, f"Volume {result.fun:,.0f} mm³; member areas in mm²").savefig(arguments.picture)
    print(f"The drawing is in {arguments.picture}.")


if __name__ == "__main__":
    main()
