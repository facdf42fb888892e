"""The adapter for scikit-learn."""

from ..._common import require

require("sklearn", "sklearn")
