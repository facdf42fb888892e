"""Seeds, and random numbers that depend on the seed alone, so that a replay draws the same."""

import hashlib
import secrets
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from . import Array, Rng
from .checks import whole


class _AnySeed(ISeedSequence):
    """A seed that costs no time, for a generator whose state is overwritten at once."""

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Array:
        return np.zeros(n_words, dtype)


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
        bits = np.random.PCG64(_AnySeed())  # type: ignore[arg-type]
        bits.state = {
            "bit_generator": "PCG64",
            "state": {"state": state, "inc": increment},
            "has_uint32": 0,
            "uinteger": 0,
        }
        return np.random.Generator(bits)

    def uniforms(self, purpose: str, numbers: Array, width: int) -> Array:
        """Return a row of `width` uniform draws for each of some numbers that lie close together.

        A number always gets the same row.
        """
        first = int(numbers.min())
        rng = self.get(purpose)
        rng.bit_generator.advance(first * width)  # type: ignore[attr-defined]
        return np.asarray(rng.random((numbers.max() + 1 - first, width))[numbers - first])

    def mirrored(self, number: int, count: int, dimension: int) -> Array:
        """Return a standard normal vector for each of `count` asks from `number` on.

        Asks 2k and 2k + 1 get opposite vectors (Brockhoff and others, 2010,
        doi:10.1007/978-3-642-15844-5_2), unless a call for several pairs has ended between them.
        """
        pairs, sides = np.divmod(np.arange(count) + number % 2, 2)
        normals = self.get("pairs", number // 2).standard_normal((pairs[-1] + 1, dimension))
        return np.asarray(normals[pairs] * (1 - 2 * sides)[:, None])

    def seeds(self, purpose: str, numbers: Array) -> Array:
        """Return a seed below 2³² for each number. Equal numbers get equal seeds."""
        distinct, places = np.unique(numbers, return_inverse=True)
        return np.array([self.get(purpose, n).integers(2**32) for n in distinct.tolist()])[places]


def checked_seed(seed: Any, name: str = "seed") -> int:
    """Return the seed as an integer.

    A whole number is kept, a NumPy generator gives a draw, and None gives fresh entropy.
    """
    if seed is None:
        return secrets.randbits(63)
    if isinstance(seed, np.random.SeedSequence | np.random.BitGenerator):
        seed = np.random.default_rng(seed)
    if isinstance(seed, np.random.Generator | np.random.RandomState):
        return int.from_bytes(seed.bytes(8))
    return whole(name, int(seed) if isinstance(seed, np.integer) else seed)


def host_seed(seed: Any, name: str) -> int:
    """Return the seed as an integer, for a host in which None means NumPy's global generator."""
    return int.from_bytes(np.random.bytes(8)) if seed is None else checked_seed(seed, name)
