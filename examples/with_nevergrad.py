"""Optimize a mixed parametrization with a cheap constraint, through Nevergrad's registry."""

import math

import nevergrad as ng

import mras_adapters.nevergrad  # noqa: F401  (adds "MRAS" to Nevergrad's registry)


def loss(rate: float, layers: int, activation: str) -> float:
    return (math.log10(rate) + 3) ** 2 + (layers - 6) ** 2 / 10 + (activation != "gelu")


def fits_in_memory(value: tuple) -> bool:
    return value[1]["layers"] <= 4


parametrization = ng.p.Instrumentation(
    rate=ng.p.Log(lower=1e-5, upper=1),
    layers=ng.p.Scalar(lower=1, upper=8).set_integer_casting(),
    activation=ng.p.Choice(["relu", "tanh", "gelu"]),
)
parametrization.register_cheap_constraint(fits_in_memory)
parametrization.random_state.seed(0)
best = ng.optimizers.registry["MRAS"](parametrization, budget=60).minimize(loss)
print("Best parameters:", best.kwargs)
