"""The tuned constants of basin hopping, each with what it trades."""

# Independent starts end once at most this share of the space is expected to lead to basins that
# have not been seen. A smaller share costs more starts, and misses fewer basins.
UNSEEN_SHARE = 0.1

# A hop along one axis is between one deviation of the first model and this many times less. A
# larger range reaches nearer basins too, but spends more hops on each length.
HOP_RANGE = 10.0

# After a round of hops along the axes has gained, this many rounds must fail before the hop ends.
HOP_PATIENCE = 10

# Two minima lie in different basins only if their losses differ by this many times the noise.
BASIN_GAP = 100.0
