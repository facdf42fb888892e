import math

import numpy as np
import pytest

from mras_adapters.results.curves import Curve, Forecast


def forecast(references, finals, *curves):
    with np.errstate(all="ignore"):
        made = Forecast([Curve.of(reports, 1) for reports in references], np.array(finals, float))
        return made([Curve.of(reports, 1) for reports in curves])


def test_reports_in_other_units_are_mapped_onto_the_final_ones():
    references = [{1: 1000 + 50 * final, 2: 500 + 20 * final} for final in (1, 2, 4)]
    found = forecast(references, [1, 2, 4], {1: 1300}, {1: 1400, 2: 660})
    assert found == pytest.approx([6, 8])


def test_a_step_that_foretells_well_outweighs_one_that_does_not():
    references = [{1: early, 2: final} for early, final in [(3, 1), (1, 2), (4, 3), (2, 4)]]
    assert forecast(references, [1, 2, 3, 4], {1: -10, 2: 7})[0] == pytest.approx(7, abs=0.1)


def test_labels_count_alike_whatever_their_number():
    hardness = {3: 0, 17: 100, 40: -50}
    references = [{label: h + skill for label, h in hardness.items()} for skill in (1, 2, 3)]
    found = forecast(references, [1, 2, 3], {3: 5, 17: 107}, {3: 5, 40: -43}, {40: -44})
    assert found == pytest.approx([6, 6, 6])


def test_references_that_all_ended_alike_still_order_the_rest():
    assert forecast([{1: 1}, {1: 3}], [5, 5], {1: 4}, {1: 6}) == pytest.approx([7, 9])


def test_one_reference_is_enough_and_odd_curves_foretell_nothing():
    found = forecast(
        [{1: 9, 2: 5}], [4], {1: 11}, {1: 11, 2: math.nan}, {7: 1}, {1: math.inf, 2: 6}
    )
    assert found == pytest.approx([6, math.nan, math.nan, 5], nan_ok=True)
