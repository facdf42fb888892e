"""What declared noise changes in the self-setting search."""

from typing import NamedTuple


class NoisePolicy(NamedTuple):
    """Under noise a single value proves little, so nothing may be decided by one."""

    converges: bool  # whether a search can end at a minimum; if not, CMA-ES widens and goes on
    screening_interval: int  # in asks: points around the best tell more than points on it
    exploration: float  # times the predicted deviation: novelty against gain
    log_noise: float  # the prior's mean, for the noise as a share of the signal's variance


EXACT = NoisePolicy(True, screening_interval=1, exploration=1.9, log_noise=-5)
NOISY = NoisePolicy(False, screening_interval=2, exploration=0.8, log_noise=-1)
