"""CMA-ES with restarts, assisted by a quadratic surrogate.

The update is that of Hansen's tutorial (2016, arXiv:1604.00772), except that the elites have the
weights of MRAS, CE or MARS. `update.py` adds a diagonal covariance, and mirrored draws in
many dimensions. Large and small restarts take turns as in BIPOP-CMA-ES (Hansen, 2009,
doi:10.1145/1570256.1570333), but the small restarts begin at the best point so far. The quadratic,
and the injection of its minimum into a generation, follow lq-CMA-ES (Hansen, 2019,
doi:10.1145/3321707.3321842). Generations that evaluate only the surrogate follow saACM-ES
(Loshchilov and others, 2012, arXiv:1204.2356).
"""
