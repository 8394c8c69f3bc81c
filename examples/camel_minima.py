"""List all six local minima of the six-hump camel function."""

import optplugins as op

camel = op.problems.get("camel")
result = op.run(op.ValleyFill(camel.bounds, seed=1), camel.evaluate)

print("         f        x1        x2")
for minimum in result.minima:
    print(f"{minimum.fun:10.5f}{minimum.x[0]:10.5f}{minimum.x[1]:10.5f}")
print(f"\n{result.n_evals} evaluations. {result.message}")
