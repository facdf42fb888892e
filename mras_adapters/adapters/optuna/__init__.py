"""The adapter for Optuna."""

from ..._common import require

require("optuna", "optuna")
