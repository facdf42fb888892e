"""pymoo's algorithms for several objectives."""

from typing import Any

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

PEERS = {"nsga2": NSGA2, "nsga3": NSGA3, "sms": SMSEMOA}


def _operators(kind: str) -> tuple[Any, ...]:
    """Return the sampling, the crossover and the mutation for a kind of variable."""
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    return {
        "reals": (),
        "integers": (rnd.IntegerRandomSampling(), SBX(**rounded), PM(**rounded)),
        "bits": (rnd.BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()),
        "order": (rnd.PermutationRandomSampling(), OrderCrossover(), InversionMutation()),
    }[kind]


def run_pymoo(name: str, task: Any, calls: int, seed: int) -> None:
    options = dict(zip(("sampling", "crossover", "mutation"), _operators(task.kind), strict=False))
    if name == "nsga3":
        options["ref_dirs"] = get_reference_directions("energy", task.n_obj, 100, seed=1)
    minimize(task, PEERS[name](**options), ("n_eval", calls), seed=seed)
