"""What declared noise changes in the self-setting search."""

from typing import NamedTuple


class NoisePolicy(NamedTuple):
    """Under noise a single value proves little, so nothing may be decided by one."""

    converges: bool  # whether a search can end at a minimum; if not, CMA-ES widens and goes on
    log_noise: float  # the prior's mean, for the noise as a share of the signal's variance


EXACT = NoisePolicy(True, log_noise=-5)
NOISY = NoisePolicy(False, log_noise=-1)
