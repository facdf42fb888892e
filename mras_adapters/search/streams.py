"""Random numbers that depend on the seed alone, so that a replay draws the same numbers."""

import hashlib

import numpy as np

from .._common import Rng

# Every generator's state is overwritten at once. Sharing this seed only saves the time to make one.
_ANY_SEED = np.random.SeedSequence(0)


class Streams:
    """Independent streams of random numbers, each named by a purpose and a number."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def get(self, purpose: str, number: int = 0) -> Rng:
        """Return a new generator at the start of this stream. No other caller shares it."""
        label = f"{self.seed} {purpose} {number}".encode()
        digest = hashlib.blake2b(label, digest_size=32).digest()
        state = int.from_bytes(digest[:16])
        increment = int.from_bytes(digest[16:]) | 1
        bits = np.random.PCG64(_ANY_SEED)
        bits.state = {
            "bit_generator": "PCG64",
            "state": {"state": state, "inc": increment},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return np.random.Generator(bits)
