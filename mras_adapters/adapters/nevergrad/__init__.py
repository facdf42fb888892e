"""The adapter for Nevergrad."""

from ..._common import require

require("nevergrad", "nevergrad")
