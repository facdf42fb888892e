"""The adapter for Nevergrad."""

from ..._common.hosts import require

require("nevergrad", "nevergrad")
