"""Find the best of three small feasible islands in 50 evaluations, with the RBF surrogate."""

import numpy as np

import optplugins as op

islands = op.problems.get("islands")
result = op.run(op.RBF(islands.bounds, max_evals=50, seed=1), islands.evaluate)

history = result.history
print("evaluation           f        x1        x2")
best = np.inf
for row in np.flatnonzero(history.feasible):
    if history.f[row] < best - 1e-4:
        best, (x1, x2) = history.f[row], history.x[row]
        print(f"{row + 1:10}{best:12.4f}{x1:10.4f}{x2:10.4f}")
print(f"\n{result.message}\nFound {result.fun:.4f}; the optimum is {islands.optimum:.4f}.")
