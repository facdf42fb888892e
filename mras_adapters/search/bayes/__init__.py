"""Bayesian optimization, in which a Gaussian process chooses among the model's candidates.

This is efficient global optimization (Jones, Schonlau and Welch, 1998, doi:10.1023/A:1008306431147)
with two departures. First, the expected improvement is maximised over draws around the MRAS, CE or
MARS model, and not over the whole space. Second, the predicted deviation is inflated, to explore
more. Draws that change only a few parameters follow DYCORS (Regis and Shoemaker, 2013,
doi:10.1080/0305215X.2012.687731).
"""
