"""An application for either of Hydra's sweepers. docs/downstream.md has the commands."""

import math
from typing import Any

import hydra

import mras_adapters  # noqa: F401  (the Nevergrad sweeper looks "MRAS" up by name)


@hydra.main(config_path=".", config_name="config", execution_whitelist="mras_adapters.MRASSampler")
def train(config: Any) -> float:
    return (math.log10(config.rate) + 2) ** 2 + (config.depth - 6) ** 2 / 10


if __name__ == "__main__":
    train()
