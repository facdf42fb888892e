"""The adapter for scikit-optimize."""

from ..._common import require

require("skopt", "skopt")
