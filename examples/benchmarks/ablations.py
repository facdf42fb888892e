"""The default with one ingredient off. The constants are private, and may change."""

import math

from mras_adapters import MRAS
from mras_adapters.methods.base import Method, tuned

ABLATIONS: dict[str, Method] = {
    "no-screening": MRAS(screening=False),
    "no-density": tuned(MRAS(), density_spread=0.0),
    "no-weight-floor": tuned(MRAS(), density_spread=math.inf),
    "no-fading": tuned(MRAS(), fading=0.0),
    "surrogate-alone": tuned(MRAS(), candidates=0, wide_candidates=288, refined=0),
    "no-rehearsal": tuned(MRAS(), rehearsals=0),
    "no-quick-runs": tuned(MRAS(), quick_share=0.0),
}
