"""Simulated annealing on orders and choices, whose moves are screened by a linear model.

The acceptance rule is that of Kirkpatrick, Gelatt and Vecchi (1983,
doi:10.1126/science.220.4598.671). Bayesian linear regression on features of a combinatorial point
follows Baptista and Poloczek (2018, arXiv:1806.08838), but here it predicts only the change that a
move makes. The method's own model supplies the starts of the runs.
"""
