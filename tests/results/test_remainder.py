import tracemalloc

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from mras_adapters.results.log import Log, Results
from mras_adapters.results.remainder import Remainder


@settings(derandomize=True, deadline=None)
@given(st.lists(st.booleans(), max_size=20), st.integers(-2, 22), st.integers(0, 22))
def test_it_reads_like_a_list_without_the_hidden(hidden, start, stop):
    log, values = Log(1, 1), np.arange(len(hidden), dtype=float)[:, None]
    log.append(Results.of(values, values), {})
    rest, shown = Remainder(log), [i for i, hide in enumerate(hidden) if not hide]
    for position in np.flatnonzero(hidden).tolist():
        rest.hide([position])
    assert rest.count == len(shown)
    assert [rest.position(number) for number in range(rest.count)] == shown
    assert rest.between(start, stop).losses[:, 0].tolist() == shown[max(start, 0) : stop]


def test_reading_across_long_hidden_stretches_does_not_copy_them():
    log, count = Log(4, 1), 200_000
    numbers = np.arange(count, dtype=float)[:, None]
    log.append(Results.of(numbers.repeat(4, axis=1), numbers), {})
    shown = np.flatnonzero(np.random.default_rng(0).random(count) < 0.002)
    rest = Remainder(log)
    rest.hide(np.setdiff1d(np.arange(count), shown).tolist())
    tracemalloc.start()
    found = rest.between(3, 10**9)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.losses[:, 0].tolist() == found.points[:, 3].tolist() == shown[3:].tolist()
    assert peak < 2e6  # the whole log has 12.8 MB
