"""The tuned constants of when and where local searches run, each with what it trades."""

# A local search waits for at least this many results per parameter. A longer wait finds a better
# basin, and a shorter one reaches a minimum sooner.
LOCAL_WAIT = 20
# A local search needs about this many evaluations per parameter, and so many are kept for it at the
# end of a budget. More let it converge further, and fewer leave more for finding a good start.
LOCAL_LENGTH = 15
# Local searches may spend this share of the budget before the first run of CMA-ES has ended. A
# larger share stops sooner on simple functions, and a smaller one helps rugged functions.
MULTISTART_SHARE = 0.01

# Independent starts end once at most this share of the space is expected to lead to basins that
# have not been seen. A smaller share costs more starts, and misses fewer basins.
UNSEEN_SHARE = 0.1

# After n independent starts, 1 + n // STARTS_A_WIDTH more run at once, or as many hops on each
# axis. A smaller value fills the batches sooner,
# and wastes more evaluations when one of the starts reaches the goal.
STARTS_A_WIDTH = 3

# A hop along one axis is HOP_RANGE ** -u deviations of the first model long, for a uniform u. A
# larger range reaches nearer basins too, but spends more hops on each length.
HOP_RANGE = 10.0

# After hops along the axes have gained, this many hops on each axis must fail before they end.
HOP_PATIENCE = 10

# Two minima lie in different basins only if their losses differ by this many times the noise.
BASIN_GAP = 100.0
