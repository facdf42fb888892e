"""Differential evolution that learns its two rates from the history of its successes.

This is L-SHADE (Tanabe and Fukunaga, 2014, doi:10.1109/CEC.2014.6900380), with three departures.
There is no archive of replaced members. All successes count alike, and their crossover rates are
averaged arithmetically, as in JADE (Zhang and Sanderson, 2009, doi:10.1109/TEVC.2009.2014613). Some
children come from Deb's polynomial mutation instead, which restores a value that the population has
lost. `single.py` selects for one objective, and `front.py` for several.
"""
