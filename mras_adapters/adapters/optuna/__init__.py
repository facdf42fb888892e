"""The adapter for Optuna."""

from ..._common.hosts import require

require("optuna", "optuna")
