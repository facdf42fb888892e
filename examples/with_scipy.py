"""Minimize Rosenbrock's function inside the unit disc, through `scipy.optimize.minimize`."""

from scipy.optimize import NonlinearConstraint, minimize, rosen

from mras_adapters import mras_minimize

disc = NonlinearConstraint(lambda x: x @ x, 0, 1)
result = minimize(
    rosen, [0, 0], method=mras_minimize, constraints=disc, tol=1e-6, options={"rng": 0}
)
print(result.message)
print(f"Best value: {result.fun:.4f} at {result.x.round(3)}")
