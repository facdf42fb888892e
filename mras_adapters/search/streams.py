"""Random numbers that depend on the seed alone, so that a replay draws the same ones."""

import hashlib

import numpy as np

from .._common import Rng


class Streams:
    """Random streams by purpose and number."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._rng = np.random.default_rng(0)

    def get(self, purpose: str, number: int = 0) -> Rng:
        """Valid until the next call: building a new generator would cost ten times as much."""
        label = f"{self.seed} {purpose} {number}".encode()
        digest = hashlib.blake2b(label, digest_size=32).digest()
        state, increment = int.from_bytes(digest[:16]), int.from_bytes(digest[16:]) | 1
        self._rng.bit_generator.state = {
            "bit_generator": "PCG64",
            "state": {"state": state, "inc": increment},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return self._rng
