"""Local search by sequential quadratic programming (SQP) on finite differences.

The method is the line-search SQP with damped BFGS updates of Nocedal and Wright, "Numerical
Optimization" (2006), chapter 18, with two departures. First, every iterate is feasible, since the
objective may have no value at an infeasible point. Second, differences are taken along the columns
of a factor of the inverse Hessian, and not along the axes. In those coordinates a narrow valley is
round.
"""
