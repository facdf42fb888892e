"""The strategy under noise.

The strategy is a natural evolution strategy (Wierstra and others, 2014, arXiv:1106.4487) on
mirrored pairs, with two departures. It weighs results by their values and not by their ranks, since
ranks would lead to the best median and not to the best mean. And its population follows the budget,
so that a larger budget buys more exact steps and not more steps. The two points of a pair share a
seed, as in simultaneous perturbation with common random numbers (Kleinman, Spall and Naiman, 1999,
doi:10.1287/mnsc.45.11.1570). The answer is an average of the model's means (Polyak and Juditsky,
1992, doi:10.1137/0330046).
"""
