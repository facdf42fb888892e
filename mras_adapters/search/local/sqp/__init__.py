"""Local search by sequential quadratic programming (SQP) on finite differences.

It is the line-search method with damped BFGS updates of Nocedal and Wright, "Numerical
Optimization" (2006), chapter 18, with two departures. Every iterate is feasible, since the
objective may have no value outside. And differences are taken along a factor of the inverse
Hessian, in which a narrow valley is round, and not along the axes.
"""
