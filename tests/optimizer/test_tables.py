"""No row of a table is misread, recorded twice or dropped."""

import re

import numpy as np
import optuna
import pandas as pd
import pytest

from mras_adapters import Categorical, Integer, Linear, Optimizer, Permutation, Real

SQUARE = {"x": Real(0, 1), "y": Real(0, 1)}
SHARES = {"s": Real(0, 1, size=3)}
WHOLE = Linear({"s": 1}, low=1, high=1)


def details(optimizer):
    return optimizer.history.to_dataframe(details=True)


def campaign(count=6, **options):
    optimizer = Optimizer(SQUARE, seed=0, **options)
    for candidate in optimizer.ask(count):
        optimizer.tell(candidate, sum(candidate.params.values()), constraints=[-1])
    return optimizer


def applied(optimizer, error):
    """Make the call of `correct` that an error names."""
    eval("optimizer." + re.search(r"call (correct\(.*\))\. For a second", str(error))[1])


CHOICES = [
    ["3.1", "3.10"],
    ["7", "007"],
    [None, "none", "l2"],
    ["None", "NA"],
    ["0012345678901", "0012345678902"],
    ["=1+1", "2", "$"],
    [True, False],
    [0.123456789, 2, "a, b; c", " padded "],
    [(1, 2), (3,)],
]


def random_space(rng):
    kinds = [
        lambda: Real(1 / 3, 2 / 3),
        lambda: Real(1e-3, 1e3, log=True),
        lambda: Real(-50, 50, step=0.25),
        lambda: Real(-1, 1, size=2),
        lambda: Integer(9192631760, 9192631780),
        lambda: Permutation(3),
        *[lambda: Categorical(CHOICES[rng.integers(len(CHOICES))])] * 5,
    ]
    names = rng.permutation(["heat ", "cost", "number", "pruned", "Größe", "a b", "A", "a"])[:4]
    space = {str(name): kinds[rng.integers(len(kinds))]() for name in names}
    return {**space, "on": Integer(0, 1), "depth": Real(0, 9, when={"on": 1})}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seeds", [range(8), pytest.param(range(8, 120), marks=pytest.mark.slow)])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("digits", [None, 4])
def test_any_spaces_own_table_comes_back_whole_and_only_once(seeds, suffix, digits, tmp_path):
    for seed in seeds:
        rng = np.random.default_rng(seed)
        space = random_space(rng)
        old, new = Optimizer(space, seed=seed), Optimizer(space)
        for candidate in old.ask(10)[:8]:
            unused = list(space)[:1] * (rng.random() < 0.2)
            value = np.nan if rng.random() < 0.1 else rng.lognormal(0, 3)
            old.tell(candidate, value, constraints=[rng.normal()], inactive=unused)
        table = details(old) if digits is None else details(old).round(digits)
        path = tmp_path / f"{seed}.{suffix}"
        (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
        assert [old.tell_table(path), new.tell_table(path), new.tell_table(path)] == [0, 8, 0]
        assert len(old.pending) == 2 and not new.pending
        close = {"rel": 1e-12, "abs": 1e-12 if digits is None else 6e-5, "nan_ok": True}
        for told, result in zip(new.history, old.history, strict=True):
            assert told.params.keys() == result.params.keys()
            assert [told.value, told.violation] == pytest.approx(
                [result.value, result.violation], **close
            )
            for name, value in result.params.items():
                is_real = type(space[name]) is Real
                assert told.params[name] == (pytest.approx(value, **close) if is_real else value)


@pytest.mark.parametrize("choices", CHOICES)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_choice_that_pandas_has_mangled_is_taken_from_the_rows_candidate(
    choices, suffix, tmp_path
):
    optimizer = Optimizer({"c": Categorical(choices), "x": Real(0, 1)}, seed=0)
    asked = [candidate.params["c"] for candidate in optimizer.ask(6)]
    table = details(optimizer).assign(value=1.0)
    path = tmp_path / f"lab.{suffix}"
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index=False)
    table = (pd.read_csv if suffix == "csv" else pd.read_excel)(path)
    assert [optimizer.tell_table(table), optimizer.tell_table(table)] == [6, 0]
    assert [result.params["c"] for result in optimizer.history] == asked


def test_a_mangled_choice_of_an_unknown_row_is_an_error():
    optimizer = Optimizer({"c": Categorical(["3.1", "3.10"])})
    with pytest.raises(ValueError, match=r"may be '3.1' or '3.10'. Pass the file's path"):
        optimizer.tell_table([{"c": 3.1, "value": 1}])


@pytest.mark.parametrize("digits", [2, 6])
@pytest.mark.parametrize("dropped", [[], ["experiment"]], ids=["identities", "release 0.4"])
def test_a_rounded_table_adds_nothing(digits, dropped):
    optimizer = campaign(20)
    assert optimizer.tell_table(details(optimizer).round(digits).drop(columns=dropped)) == 0


def test_a_rounded_row_without_an_identity_is_ambiguous_unless_it_has_six_digits():
    optimizer = campaign()
    assert optimizer.tell_table(optimizer.history.to_dataframe().round(9)) == 0
    with pytest.raises(ValueError, match=r"row 0.*may be history\[0\] with rounded numbers"):
        optimizer.tell_table(optimizer.history.to_dataframe().round(3))


@pytest.mark.parametrize("dropped", [[], ["experiment"], ["experiment", "number"]])
def test_a_rounded_mixture_is_feasible(dropped):
    optimizer = Optimizer(SHARES, constraints=WHOLE, seed=0)
    asked = [candidate.params["s"] for candidate in optimizer.ask(12)]
    table = details(optimizer).round(3).assign(value=np.arange(12.0)).drop(columns=dropped)
    assert [optimizer.tell_table(table), optimizer.tell_table(table)] == [12, 0]
    assert all(result.feasible for result in optimizer.history)
    told = [result.params["s"] for result in optimizer.history]
    assert np.abs(np.subtract(told, asked)).max() <= (1e-3 if "number" in dropped else 0)
    optimizer.tell_table(
        [{"s": [0.5, 0.3, 0.1], "value": -1}, {"s": [0.51, 0.31, 0.11], "value": -1}]
    )
    assert not optimizer.history[-1].feasible


def test_a_row_waits_for_its_constraint_and_for_every_objective():
    optimizer = campaign()
    optimizer.ask()
    table = details(optimizer)
    table.loc[6, "value"] = -5
    assert optimizer.tell_table(table) == 0 and len(optimizer.pending) == 1
    table.loc[6, "constraint_0"] = 4
    assert optimizer.tell_table(table) == 1 and optimizer.best.value > 0
    two = Optimizer(SQUARE, direction=["minimize"] * 2)
    assert two.tell_table([{"x": 0, "y": 0, "value_0": 1, "value_1": None}]) == 0


@pytest.mark.parametrize("dropped", [[], ["experiment"]], ids=["identities", "release 0.4"])
@pytest.mark.parametrize(
    ("column", "cell"),
    [("value", 72.0), ("value", 1.0), ("constraint_0", 4.0), ("params_x", 0.125)],
)
def test_an_edit_names_the_call_that_applies_it(column, cell, dropped):
    optimizer = campaign()
    table = details(optimizer).drop(columns=dropped)
    table.loc[3, column] = cell
    with pytest.raises(ValueError, match=f"row 3, column '{column}'") as caught:
        optimizer.tell_table(table)
    identities = details(optimizer)["experiment"]
    applied(optimizer, caught.value)
    assert details(optimizer).loc[3, column] == cell and optimizer.tell_table(table) == 0
    assert details(optimizer)["experiment"].equals(identities)
    assert optimizer.history[3].violation == (4 if column == "constraint_0" else 0)


def test_an_outdated_table_does_not_undo_a_correction():
    optimizer = campaign()
    table = details(optimizer)
    optimizer.correct(2, 72)
    with pytest.warns(UserWarning, match=r"wrong values of the results \[2\]"):
        assert optimizer.tell_table(table) == 0 and optimizer.history[2].value == 72


def test_a_sheet_without_numbers_in_which_a_value_was_mended_is_an_error():
    optimizer = Optimizer(SQUARE, direction="maximize")
    sheet = pd.DataFrame({"x": [0.1, 0.2, 0.3], "y": 0.5, "value": [61, 720, 58]})
    optimizer.tell_table(sheet)
    sheet.loc[1, "value"] = 72
    with pytest.raises(ValueError, match=r"row 1.*correct\(1, 72.0\).*second measurement"):
        optimizer.tell_table(sheet)
    assert optimizer.tell_table(sheet[1:2]) == 1


def test_a_tables_own_numbers_settle_no_candidate():
    optimizer = Optimizer(SQUARE, seed=0)
    optimizer.ask(4)
    sheet = pd.DataFrame({"number": [1, 2, 3], "x": [0.11, 0.22, 0.33], "y": 0.05, "value": 1})
    assert optimizer.tell_table(sheet) == 3 and len(optimizer.pending) == 4


@pytest.mark.parametrize("name", ["pruned", "violation", "cost", "number", "failed"])
def test_a_parameters_bare_column_has_no_second_meaning(name):
    optimizer = Optimizer({name: Integer(-1, 1)}, seed=0)
    optimizer.ask(2)
    optimizer.tell_table([{name: 1, "value": 5}, {name: -1, "value": 6}])
    assert [(r.value, r.pruned, r.violation) for r in optimizer.history] == [
        (5, False, 0),
        (6, False, 0),
    ]
    assert details(optimizer)["cost"].isna().all()


@pytest.mark.parametrize("has_details", [False, True])
def test_an_unused_parameter_beside_the_choice_none_adds_no_duplicate(has_details):
    optimizer = Optimizer({"pen": Categorical([None, "l2"]), "x": Real(0, 1)})
    optimizer.tell({"x": 0.5}, 1, inactive=["pen"])
    optimizer.tell({"x": 0.25, "pen": None}, 2)
    assert optimizer.tell_table(optimizer.history.to_dataframe(has_details)) == 0


def test_large_integers_that_differ_by_one_are_two_results():
    optimizer = Optimizer({"hz": Integer(9192631760, 9192631780)})
    assert [optimizer.tell_table([{"hz": 9192631770 + i, "value": 1}]) for i in (0, 1)] == [1, 1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lab.csv", "\ufeffX,Y,VALUE\r\n0.5,0.25,3\r\n\r\n"),
        ("lab.csv", "x;y;value\n0,5;0,25;3\n;;\n"),
        ("lab.csv", "x\ty\tvalue\n0.5\t0.25\t3\n"),
        ("LAB.TSV", "x\ty\tValue\tmy note\n0.5\t0.25\t3\tgood, I think\n"),
    ],
)
def test_a_file_as_a_spreadsheet_saves_it_gives_the_clean_result(name, text, tmp_path):
    (tmp_path / name).write_bytes(text.encode())
    optimizer = Optimizer(SQUARE)
    optimizer.tell_table(tmp_path / name)
    assert [(r.params, r.value) for r in optimizer.history] == [({"x": 0.5, "y": 0.25}, 3)]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"Our results\nx,y,value\n0.5,0.25,3\n", "no title"),
        (b"Our results,,\nx,y,value\n0.5,0.25,3\n", "no title"),
        (b"x,y,value\nmm,mm,%\n0.5,0.25,3\n", "row 2.*holds units, delete it"),
        (b"x,y,value,value\n0.5,0.25,3,4\n", "two columns 'value'"),
        ("x,y,value\n0.5,0.25,3\n".encode("utf-16"), "not UTF-8"),
    ],
)
def test_a_file_that_cannot_be_read_names_the_cause(content, cause, tmp_path):
    (tmp_path / "lab.csv").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        Optimizer(SQUARE).tell_table(tmp_path / "lab.csv")


def test_rows_from_outside_are_listed_together_and_can_be_kept(tmp_path):
    space = {"heat": Real(20, 80), "n": Integer(1, 4), "solvent": Categorical(["water", "ethanol"])}
    rows = [
        (80.3, 1, "water", -9),
        (50, 9, "water", -8),
        (50, 2, "benzene", -7),
        (60, 2, "water", 0),
    ]
    sheet = pd.DataFrame(rows, columns=[*space, "value"])
    optimizer = Optimizer(space, seed=0)
    with pytest.raises(ValueError, match=r"(?s)row 0.*row 1.*row 2.*allow_outside=True"):
        optimizer.tell_table(sheet)
    assert [optimizer.tell_table(sheet, allow_outside=True) for _ in range(2)] == [4, 0]
    optimizer.save(tmp_path / "lab.mras")
    optimizer = Optimizer.load(tmp_path / "lab.mras")
    assert [(*r.params.values(), r.value) for r in optimizer.history] == rows
    assert optimizer.best.value == 0 and optimizer.tell_table(details(optimizer)) == 0
    later = optimizer.run(lambda heat, n, solvent: -heat / 80, 40).history[4:]
    assert all(r.params["heat"] <= 80 and r.params["n"] <= 4 and len(r.params) == 3 for r in later)


def test_optunas_table_keeps_its_states():
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(0))
    for state in ("COMPLETE", "PRUNED", "FAIL", "RUNNING"):
        trial = study.ask({name: optuna.distributions.FloatDistribution(0, 1) for name in SQUARE})
        trial.report(7.0, 0)
        if state != "RUNNING":
            study.tell(trial, 1.0 if state == "COMPLETE" else None, optuna.trial.TrialState[state])
    optimizer = Optimizer(SQUARE)
    optimizer.tell_table(study.trials_dataframe())
    assert [(str(r.value), r.pruned) for r in optimizer.history] == [
        ("1.0", False),
        ("7.0", True),
        ("nan", False),
    ]


@pytest.mark.skipif(pd.__version__ < "3", reason="the option is new in pandas 3")
def test_the_table_works_where_pandas_tells_nan_from_na():
    optimizer = campaign()
    optimizer.tell({"x": 0, "y": 0}, np.nan)
    with pd.option_context("future.distinguish_nan_and_na", True):
        assert optimizer.tell_table(details(optimizer)) == 0


def test_a_header_in_words_and_a_decomposed_accent_are_understood():
    optimizer = Optimizer({"solvent": Categorical(["éthanol"])})
    optimizer.tell_table([{"Solvent": "e\u0301thanol", "Value": 1, "Constraint 0": 2}])
    assert (optimizer.history[0].params, optimizer.history[0].violation) == (
        {"solvent": "éthanol"},
        2,
    )
