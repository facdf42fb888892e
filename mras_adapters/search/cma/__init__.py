"""CMA-ES with restarts, assisted by a quadratic surrogate.

The update is Hansen's (2016, arXiv:1604.00772), with the weights of MRAS, CE or MARS in place of
its own and no negative ones. Large and small restarts take turns as in BIPOP-CMA-ES (Hansen, 2009,
doi:10.1145/1570256.1570333), but the small ones begin at the incumbent. The quadratic and the
injection of its minimum follow lq-CMA-ES (Hansen, 2019, doi:10.1145/3321707.3321842), and
surrogate-only generations follow saACM-ES (Loshchilov and others, 2012, arXiv:1204.2356).
"""
