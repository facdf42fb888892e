"""The default with one ingredient off. The constants are private, and may change."""

import math
from dataclasses import replace
from typing import Any

from mras_adapters import MRAS
from mras_adapters.methods.base import Method, tuned
from mras_adapters.tuning import OpeningTuning

_OPENING, _FIXED = OpeningTuning(), 1e-3  # a prior this narrow fixes its hyperparameter

# The constants that turn off each small ingredient of the opening.
INGREDIENTS: dict[str, dict[str, Any]] = {
    "exploration": {"exploration": 1.0},
    "bold asks": {"boldness": (0.0, 0.0)},
    "far results": {"far_share": 0.0},
    "learned warp": {"knee": (_OPENING.knee[0], _FIXED)},
    "roughness": {"roughness": (-15.0, _FIXED)},
    "bends": {"bend_spread": _FIXED},
    "fading": {"screened_model": replace(_OPENING.screened_model, fading=1e-6)},
    "density": {"density_spread": 0.0},
}

ABLATIONS: dict[str, Method] = {
    "no-screening": MRAS(screening=False),
    "surrogate-alone": tuned(MRAS(), candidates=0, wide_candidates=224, refined=0),
    "no-bold-asks": tuned(MRAS(), **INGREDIENTS["bold asks"]),
    "no-density": tuned(MRAS(), density_spread=0.0),
    "no-weight-floor": tuned(MRAS(), density_spread=math.inf),
    "no-descents": tuned(MRAS(), most_dimensions=0),
    "no-rehearsal": tuned(MRAS(), rehearsals=0),
    "no-quick-runs": tuned(MRAS(), quick_share=0.0),
}
