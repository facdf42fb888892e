"""A Gaussian process fitted to the results, for the Bayesian phase and for importances.

`fitted.py` has the fitted surrogate, which the other modules of this folder build.
"""
