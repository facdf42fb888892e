"""Minimize the Branin function with scikit-optimize's arguments, and plot the convergence."""

from skopt.benchmarks import branin
from skopt.plots import plot_convergence

from mras_adapters.skopt import mras_minimize

result = mras_minimize(branin, [(-5.0, 10.0), (0.0, 15.0)], n_calls=60, random_state=0)
print(f"Best value: {result.fun:.2f}")
plot_convergence(result).figure.savefig("convergence.png")
