"""The strategies, whose runs follow the Bayesian phase. `plan.py` chooses one for a problem."""
