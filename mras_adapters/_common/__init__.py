"""What every layer uses: array types, size limits, checks of arguments, and seeds."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Rng = np.random.Generator
