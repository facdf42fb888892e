from itertools import pairwise

import numpy as np

from mras_adapters.results import log
from mras_adapters.results.record import Results


def test_any_stretch_reads_back_exactly_across_blocks(monkeypatch):
    # The blocks are made small, so that a short log has several of them.
    monkeypatch.setattr(log, "BLOCK_NUMBERS", 100 * 8)
    rng, kept = np.random.default_rng(0), log.Log(2, 1)
    whole = Results.of(rng.random((777, 2)), rng.random((777, 1)))
    whole.violations[333] = 2
    # Single precision cannot hold the odd numbers past 2**24, nor this loss.
    whole.column("number")[:] = 2**24 - 450 + np.arange(777)
    whole.losses[599] = 1e300
    whole.set_detail("constraints", 333, np.array([2.0]))
    cuts = [0, 1, 2, 64, 100, 101, 450, 700, 777]
    for start, stop in pairwise(cuts):
        kept.append(whole[start:stop])
    for start, stop in [
        (0, 777),
        (100, 200),
        (699, 900),
        *np.sort(rng.integers(778, size=(50, 2))),
    ]:
        found = kept.between(start, stop)
        np.testing.assert_array_equal(found.points, whole.points[start:stop])
        np.testing.assert_array_equal(found.outcomes, whole.outcomes[start:stop])
        assert (
            found.detail("constraints").tolist() == whole.detail("constraints")[start:stop].tolist()
        )
