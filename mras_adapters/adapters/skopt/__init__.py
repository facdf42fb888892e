"""The adapter for scikit-optimize."""

from ..._common.hosts import require

require("skopt", "skopt")
