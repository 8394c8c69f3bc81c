import os
import sys

d, coils, metal = float(sys.argv[1]), int(sys.argv[2]), sys.argv[3]
trial = int(os.path.basename(os.getcwd()))
if trial == 3:
    sys.exit("no convergence")
print("life =", coils / (1 + (d - 0.6) ** 2) * (2 if metal == "steel" else 1))
print("stress =", "nan" if trial == 5 else 100 / d)
print("mass =", d * coils / 7)
