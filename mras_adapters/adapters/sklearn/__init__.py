"""The adapter for scikit-learn."""

from ..._common.hosts import require

require("sklearn", "sklearn")
