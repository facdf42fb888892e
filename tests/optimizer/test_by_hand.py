"""Loops by hand: telling by number, by parameters and by table, corrections, and safe saves."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest

from mras_adapters import Categorical, Integer, Linear, Optimizer, Permutation, Real
from mras_adapters.checkpoints import journal

LINE = {"x": Real(0, 1)}
LAB = {
    "heat": Real(1 / 3, 2 / 3),
    "dose": Real(1e-7, 1, log=True),
    "turns": Integer(1, 9, when={"stirred": True}),
    "stirred": Categorical([False, True]),
    "vessel": Categorical(["glass", "None", "10", 2.5]),
    "cap": Categorical([None, 1, min]),
    "shares": Real(0, 1, size=2),
    "order": Permutation(3),
}


def values(optimizer):
    return [result.value for result in optimizer.history]


def test_a_candidate_is_told_by_its_number():
    optimizer = Optimizer(LINE)
    candidates = optimizer.ask(3)
    optimizer.tell(np.int64(1), 5)
    optimizer.tell([2, candidates[0]], [6, 7])
    assert [r.params for r in optimizer.history] == [candidates[i].params for i in (1, 2, 0)]
    for number, message in [(1, "told already"), (3, "No candidate has the number 3")]:
        with pytest.raises(ValueError, match=message):
            optimizer.tell(number, 0)


def test_parameters_settle_their_candidate_which_can_still_be_told_once():
    optimizer = Optimizer(LINE, noisy="seeded")
    first, second = optimizer.ask(2)
    optimizer.tell({"x": float(f"{second.params['x']:.15g}")}, 1)
    assert [c.number for c in optimizer.pending] == [0]
    assert optimizer.history[0].seed == second.seed
    optimizer.tell(second, 2)
    with pytest.raises(ValueError, match="told already"):
        optimizer.tell(second, 3)
    optimizer.tell([first.params, first], [4, 5])
    assert values(optimizer) == [1, 2, 4, 5] and not optimizer.pending


def test_an_abandoned_candidate_is_not_run_but_its_late_result_is_kept():
    optimizer = Optimizer(LINE, seed=0)
    dropped, kept = optimizer.ask(2)
    optimizer.abandon(dropped.number)
    assert values(optimizer.run(lambda x: x, 1)) == [kept.params["x"]]
    optimizer.tell(dropped, 7)
    assert values(optimizer)[1] == 7
    with pytest.raises(ValueError, match="told already"):
        optimizer.abandon(kept)


def test_after_a_correction_the_search_goes_on_as_if_told_rightly(method):
    wrong, right = (Optimizer(LINE, method, direction="maximize", seed=0) for _ in range(2))
    for optimizer, mistyped in ((wrong, 500), (right, 0.5)):
        *told, _ = optimizer.ask(61)
        optimizer.tell(told, [mistyped if c.number == 4 else c.params["x"] for c in told])
    wrong.correct(4, 0.5)
    assert wrong.best == right.best and len(wrong.pending) == 1
    assert [c.params for c in wrong.ask(4)] == [c.params for c in right.ask(4)]
    with pytest.raises(ValueError, match="position"):
        wrong.correct(60, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("is_resumed", [False, True])
def test_a_correction_replaces_the_value_in_the_file(tmp_path, is_resumed):
    path = tmp_path / "lab.mras"
    optimizer = Optimizer(LINE, seed=0).run(lambda x: 9, 3)
    optimizer.save(path)
    optimizer.correct(-1, 1)
    if is_resumed:
        Optimizer.load(path).run(lambda x: 8, 4, checkpoint=path, resume=True)
        optimizer.run(lambda x: 7, 4, checkpoint=path, resume=True)
    else:
        optimizer.save(path)
    assert values(Optimizer.load(path)) == [9, 9, 1, 8][: 3 + is_resumed]
    assert [file.name for file in tmp_path.iterdir()] == ["lab.mras"]


def lab():
    optimizer = Optimizer(LAB, seed=0, direction="maximize")
    candidates = optimizer.ask(24)
    for c in candidates[:20]:
        value = np.nan if c.number == 3 else c.params["dose"] / 7
        optimizer.tell(c, value, constraints=[c.params["heat"] - 0.6, -1], cost=1 + c.number)
    optimizer.tell({**candidates[0].params, "heat": 1 / 3}, 1e-9, pruned=True, cost=1)
    return optimizer


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


def through_a_spreadsheet(table):
    text = table.to_csv(sep=";", decimal=",", float_format="%.15g", index=False)
    text = text.replace("True", "TRUE").replace("False", "FALSE").replace(";", " ; ")
    lines = [f"{line};note" for line in text.splitlines()]
    lines.insert(3, ";" * lines[0].count(";"))
    return pd.read_csv(io.StringIO("\n".join(lines)), sep=";", dtype=str)


TRIPS = [lambda table: table, lambda t: t.to_dict("records"), through_csv, through_a_spreadsheet]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize("details", [False, True])
def test_a_table_comes_back_whole_and_only_once(trip, details):
    old, new = lab(), Optimizer(LAB, direction="maximize")
    table = trip(old.history.to_dataframe(details))
    # In the plain table a failure looks like a row that has no value yet.
    expected = [r for r in old.history if details or not np.isnan(r.value)]
    assert [old.tell_table(table), len(old.pending)] == [0, 4]
    assert [new.tell_table(table), new.tell_table(table)] == [len(expected), 0]
    for told, result in zip(new.history, expected, strict=True):
        assert told.params.keys() == result.params.keys() and told.pruned == result.pruned
        assert [told.value, told.violation] == pytest.approx(
            [result.value, result.violation], nan_ok=True
        )
        for name, value in result.params.items():
            assert type(told.params[name]) is type(value)
            is_real = isinstance(value, float | np.ndarray)
            assert told.params[name] == (pytest.approx(value, rel=1e-12) if is_real else value)


def test_details_add_their_columns_and_the_pending_rows():
    history = lab().history
    plain, table = history.to_dataframe(), history.to_dataframe(details=True)
    extra = ["experiment", "number", "failed", "cost", "seed", "constraint_0", "constraint_1"]
    assert [column for column in table if column not in plain] == extra
    assert table["number"].tolist()[19:] == [19, pd.NA, 20, 21, 22, 23]
    assert table["value"][21:].isna().all() and table["cost"][19] == 20


@pytest.mark.parametrize("trip", TRIPS)
def test_filled_rows_settle_their_candidates_even_if_a_setting_was_changed(trip):
    optimizer = lab()
    table = optimizer.history.to_dataframe(details=True).astype({"value": object})
    table.loc[[21, 22, 23], "value"] = [0.25, 0.5, "failed"]
    table.loc[[21, 22], ["constraint_0", "constraint_1"]] = -1
    table.loc[22, "params_heat"] = 0.503
    assert optimizer.tell_table(trip(table)) == 3
    assert [c.number for c in optimizer.pending] == [23]
    assert optimizer.history[-2].params["heat"] == 0.503 and np.isnan(values(optimizer)[-1])
    assert optimizer.tell_table(trip(table)) == 0


def test_equal_rows_are_as_many_measurements():
    optimizer = Optimizer({"n": Integer(0, 1)}, noisy=True)
    row = {"n": 1.0, "value": 2}
    assert [optimizer.tell_table([row] * count) for count in (2, 3, 1)] == [2, 1, 0]


def test_a_known_violation_is_not_counted_twice():
    old, new = (Optimizer(LINE, constraints=Linear({"x": 1}, high=0.5)) for _ in range(2))
    old.tell({"x": 0.75}, 1)
    new.tell_table(old.history.to_dataframe())
    assert new.history[0].violation == pytest.approx(0.25)


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("params_heat", "warm", "must be a number"),
        ("params_heat", 0.7, "must lie from"),
        ("params_vessel", "steel", "must be one of"),
        ("params_shares[1]", None, "every entry"),
        ("params_order", "(0, 0, 1)", "once each"),
        ("value", "1.234,5", "must be a number"),
        ("cost", -1, "positive"),
    ],
)
def test_a_bad_cell_is_named_and_nothing_is_recorded(column, cell, message):
    table = lab().history.to_dataframe(details=True).astype(object)
    table.loc[7, column] = cell
    optimizer = Optimizer(LAB)
    with pytest.raises(ValueError, match=message) as caught:
        optimizer.tell_table(table)
    assert f"row 7, column {column!r}" in str(caught.value) and not optimizer.history


def test_an_edited_value_points_to_correct_and_a_missing_column_is_named():
    optimizer = lab()
    table = optimizer.history.to_dataframe(details=True)
    with pytest.raises(ValueError, match="no column 'params_dose'"):
        optimizer.tell_table(table.drop(columns="params_dose"))
    table.loc[5, "value"] = 77
    with pytest.raises(ValueError, match=r"row 5.*correct\(5, 77.0\)"):
        optimizer.tell_table(table)


def test_an_empty_parameter_counts_as_unused_with_a_warning():
    optimizer = Optimizer({"x": Real(0, 1), "y": Real(0, 1)})
    with pytest.warns(UserWarning, match=r"empty cells for \['y'\]"):
        optimizer.tell_table([{"x": 0.5, "y": "", "value": 1}])
    assert optimizer.history[0].params == {"x": 0.5}


def test_two_scripts_that_save_to_one_file_lose_no_result(tmp_path):
    path = tmp_path / "lab.mras"
    optimizer = Optimizer(LINE)
    optimizer.ask(2)
    optimizer.save(path)
    first, second = Optimizer.load(path), Optimizer.load(path)
    second.save(path)
    first.tell(0, 10)
    first.save(path)
    second.tell(1, 11)
    with pytest.warns(UserWarning, match=r"lab\.old1\.mras"):
        second.save(path)
    kept = Optimizer.load(tmp_path / "lab.old1.mras")
    assert (values(kept), values(Optimizer.load(path))) == ([10], [11])
    second.tell_table(kept.history.to_dataframe(details=True))
    assert values(second) == [11, 10] and not second.pending


def test_a_file_without_further_results_is_replaced_silently(tmp_path):
    old, new = Optimizer(LINE), Optimizer(LINE)
    for optimizer in (old, new):
        optimizer.tell({"x": 0.5}, 1)
    with warnings.catch_warnings(action="error"):
        old.save(tmp_path / "lab.mras")
        new.save(tmp_path / "lab.mras")
    assert len(list(tmp_path.iterdir())) == 1


def test_a_save_after_every_tell_neither_reads_nor_rewrites_the_file(tmp_path, monkeypatch):
    path = tmp_path / "lab.mras"
    optimizer = Optimizer(LINE)
    optimizer.save(path)
    inode = path.stat().st_ino
    reads = []
    monkeypatch.setattr(journal, "read", reads.append)
    for value in range(20):
        optimizer.tell(optimizer.ask(), value)
        optimizer.save(path)
    monkeypatch.undo()
    assert (reads, path.stat().st_ino) == ([], inode)
    assert values(Optimizer.load(path)) == list(range(20))


def test_a_cost_with_several_objectives_gives_a_warning():
    optimizer = Optimizer(LINE, direction=["minimize"] * 2)
    with pytest.warns(UserWarning, match="several objectives"):
        optimizer.tell(optimizer.ask(), [1, 2], cost=3)
