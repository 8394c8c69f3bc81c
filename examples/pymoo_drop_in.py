"""A pymoo script in which only the algorithm's import has changed."""

from pymoo.optimize import minimize
from pymoo.problems import get_problem

# Before: from pymoo.algorithms.soo.nonconvex.de import DE
from optplugins_pymoo import DE

problem = get_problem("g6")
res = minimize(problem, DE(pop_size=30), ("n_gen", 20), seed=1, verbose=True)

print(res.message)
print(f"f = {res.F[0]:.3f} at {res.X}; the optimum is {problem.pareto_front().item():.3f}")
