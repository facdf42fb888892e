"""The limits on sizes, beyond which input is refused."""

MAX_DIMENSIONS = 100_000
MAX_FULL_COVARIANCE = 2_000  # dimensions
MAX_PERMUTATION = 2_000  # items
MAX_CHOICES = 1_000_000
MAX_BATCH = 1_000_000  # points
MAX_BATCH_NUMBERS = 2**25  # points times dimensions: 256 MiB
# The most bytes of results that the log keeps, and so that a checkpoint can hold: 1 GiB.
MAX_SAVED_BYTES = 2**30


def largest_batch(width: int) -> int:
    """Return the most points that one batch may hold, if each point has `width` columns."""
    return min(MAX_BATCH, MAX_BATCH_NUMBERS // max(width, 1))
