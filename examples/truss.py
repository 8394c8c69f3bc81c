"""Find the lightest truss of 28 possible members by tunneling, and draw it.

python examples/truss.py [picture] [evaluations]
"""

import argparse

from matplotlib.figure import Figure

import optplugins as op
from optplugins.problems._truss import FIXED_NODES, LOAD, LOADED_NODES, MEMBERS, NODES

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
        place = 0.6 * ends[0] + 0.4 * ends[1]  # members cross at their midpoints
        axes.text(*place, f"{area:.0f}", ha="center", va="center", bbox=box, size=9)
    axes.scatter(*NODES.T, color="white", edgecolor="black", zorder=3)
    supports = NODES[list(FIXED_NODES)] - [7, 0]
    axes.scatter(*supports.T, marker=">", s=300, color="black", zorder=3)
    for x, y in NODES[list(LOADED_NODES)]:
        arrow = {"arrowstyle": "<-", "color": "tab:red", "linewidth": 2}
        axes.annotate(f"{LOAD:.0f} N", (x, y), (x, y - 38), ha="center", arrowprops=arrow)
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
