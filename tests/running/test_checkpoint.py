import dataclasses
import json
import math
import os
import shutil
import sqlite3
import time
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from mras_adapters import MARS, Categorical, Integer, Linear, Optimizer, Real, mras_minimize
from mras_adapters.checkpoints import contents, journal_writer

FIXTURE = Path(__file__).parents[1] / "fixtures" / "optimizer-v1.mras"
FIXTURE_2 = FIXTURE.with_name("optimizer-v2.mras")
FIXTURE_3 = FIXTURE.with_name("optimizer-v3.mras")
FIXTURE_4 = FIXTURE.with_name("optimizer-v4.mras")
SPACE = {"x": Real(-5, 5), "y": Real(), "n": Integer(1, 9)}
QUICK = MARS.published()


def loss(x, y, n):
    return (x - 1) ** 2 + (y - x) ** 2 + n if x < 4 else math.nan


@pytest.mark.parametrize("noisy", [False, True])
@pytest.mark.parametrize(("told", "budget"), [(0, None), (27, None), (400, 10**4)])
def test_a_loaded_optimizer_continues_exactly(method, told, budget, noisy, tmp_path):
    original = Optimizer(SPACE, method, seed=0, budget=budget, noisy=noisy).run(loss, told)
    asked = original.ask(3)
    original.save(tmp_path / "saved")
    loaded, tables = Optimizer.load(tmp_path / "saved"), []
    assert [c.params for c in loaded.pending] == [c.params for c in asked]
    for optimizer in (original, loaded):
        optimizer.tell(asked[1], 0.5)  # This candidate was asked before the save.
        tables.append(optimizer.run(loss, told + 25).history.to_dataframe())
    assert tables[0].equals(tables[1])
    assert original.best == loaded.best


def test_the_stored_file_with_declarations_and_seeds_opens_whole():
    path = FIXTURE.with_name("optimizer-v4-declared.mras")
    rules = [Linear({"shares": 1}, low=1, high=1), lambda params: params["n"] != 3]
    optimizer = Optimizer.load(path, constraints=rules)
    values = [result.value for result in optimizer.history]
    assert (values, len(optimizer.pending)) == ([0, 1, 2, 3, 4, 5], 1)
    assert all(
        result.params["shares"].sum() == pytest.approx(1) for result in optimizer.history[:5]
    )
    details = optimizer.history.to_dataframe(details=True)
    assert [result.feasible for result in optimizer.history] == [True] * 5 + [False]
    assert details["seed"][:5].tolist() == [
        1502506109,
        706000303,
        3528815968,
        1704613590,
        848772981,
    ]


def test_the_stored_version_1_file_opens_whole(stored_in):
    optimizer = Optimizer.load(FIXTURE)
    values = [result.value for result in optimizer.history]
    assert values == pytest.approx([1, 2, math.nan, 4, 9, 5], nan_ok=True)
    assert [result.violation for result in optimizer.history] == [0, 0, 0, 0, 0.5, 0]
    assert optimizer.best.params == {"x": 0.25, "n": 4, "c": (1, 2), "order": (0, 2, 1)}
    assert [candidate.number for candidate in optimizer.pending] == [5, 6, 7]
    assert optimizer.pending[0].params["x"] == -2.7271195550189384
    engine = stored_in(FIXTURE)
    assert (engine.seed, engine.problem.budget, engine.method.sample_size) == (7, 100, 4)
    assert engine.space.dimensions["rate"] == Real(1e-4, None, log=True, spread=2)
    assert optimizer.run(lambda x, **rest: x + 10, 20).best.value > 10


def test_python_objects_are_never_stored_and_must_be_given_again(tmp_path):
    space = {"f": Categorical([min, max]), "x": Real(0, 1)}
    method, path = MARS.published(step_size=lambda k: 0.5), tmp_path / "saved"
    original = Optimizer(space, method, seed=0).run(lambda f, x: f(x, 0.5), 25)
    original.save(path)
    with pytest.raises(ValueError, match=r"'choices' of its space.*load\(path, space=...\)"):
        Optimizer.load(path)
    with pytest.raises(ValueError, match="'step_size' of its method"):
        Optimizer.load(path, space=space)
    with pytest.raises(ValueError, match="another method"):
        Optimizer.load(path, space=space, method=MARS())
    assert Optimizer.load(path, space=space, method=method).ask().params == original.ask().params


def test_plain_choices_keep_their_types(tmp_path):
    choices = (None, True, 1, 1.0, "é", (1, [2]), {"a": (3,)}, math.inf, 2**70)
    original = Optimizer({"c": Categorical(choices)}, seed=0)
    original.tell([{"c": choice} for choice in choices], range(len(choices)))
    original.save(tmp_path / "saved")
    loaded = tuple(result.params["c"] for result in Optimizer.load(tmp_path / "saved").history)
    assert repr(loaded) == repr(choices)


def altered(path, statement):
    with closing(sqlite3.connect(shutil.copy(FIXTURE_2, path))) as connection, connection:
        connection.execute(statement)


def rewritten(path, **changes):
    with zipfile.ZipFile(FIXTURE) as old, zipfile.ZipFile(path, "w") as new:
        new.writestr("header.json", json.dumps(json.loads(old.read("header.json")) | changes))
        for name in old.namelist()[1:]:
            new.writestr(name, old.read(name))


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: path.write_bytes(b""), "truncated"),
        (lambda path: path.write_bytes(FIXTURE.read_bytes()[:-40]), "truncated"),
        (
            lambda path: path.write_bytes(FIXTURE.read_bytes().replace(b'"seed": 7', b'"seed": 8')),
            "damaged",
        ),
        (lambda path: path.write_bytes(FIXTURE_2.read_bytes()[:-1500]), "truncated"),
        (lambda path: altered(path, "UPDATE results SET crc = crc + 1"), "damaged"),
        (lambda path: altered(path, "DELETE FROM results WHERE first > 0"), "damaged"),
        (lambda path: altered(path, "DROP TABLE header"), "not a saved optimizer"),
        (
            lambda path: altered(
                path, """UPDATE header SET settings = replace(settings, 'n": 2', 'n": 9')"""
            ),
            "newer release.*Upgrade",
        ),
        (lambda path: np.savez(path, a=1), "not a saved optimizer"),
        (lambda path: rewritten(path, format="other"), "not a saved optimizer"),
        (lambda path: rewritten(path, pending=[]), "damaged"),
        (lambda path: rewritten(path, version=9), "newer release.*Upgrade"),
    ],
)
def test_a_bad_file_gets_a_clear_error(write, message, tmp_path):
    write(tmp_path / "bad.npz")
    with pytest.raises(ValueError, match=f"bad.npz.*{message}"):
        Optimizer.load(tmp_path / "bad.npz")


@pytest.mark.parametrize("path", [FIXTURE, FIXTURE_2, FIXTURE_3])
def test_an_oversized_file_is_refused(path, monkeypatch):
    monkeypatch.setattr(contents, "MOST_BYTES", 100)
    with pytest.raises(ValueError, match="more than the limit"):
        Optimizer.load(path)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    resource = pytest.importorskip("resource")
    own = Optimizer(SPACE, QUICK, seed=0).run(loss, 5, checkpoint=tmp_path / "saved")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    # The optimizer that wrote the file appends to it, and any other optimizer replaces the file.
    for optimizer in (own, Optimizer(SPACE, QUICK, seed=1)):
        optimizer.run(loss, 500)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
        try:
            with pytest.raises(OSError, match="Make room"):
                optimizer.save(tmp_path / "saved")
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert os.listdir(tmp_path) == ["saved"]
        assert len(Optimizer.load(tmp_path / "saved").history) == 5


def test_a_bad_path_fails_before_any_evaluation(tmp_path):
    optimizer = Optimizer(SPACE)
    with pytest.raises(FileNotFoundError, match="create its folder"):
        optimizer.run(loss, 5, checkpoint=tmp_path / "missing" / "saved")
    assert len(optimizer.history) == 0


def test_an_option_that_is_newer_than_the_file_counts_as_its_default(stored_in):
    stored = stored_in(FIXTURE).method
    Optimizer.load(FIXTURE, method=stored)
    with pytest.raises(ValueError, match="scatter_about is 'new mean' in the file"):
        Optimizer.load(FIXTURE, method=dataclasses.replace(stored, scatter_about="old mean"))


@pytest.mark.parametrize("fixture", [FIXTURE_2, FIXTURE_3, FIXTURE_4])
def test_the_stored_files_of_later_versions_open_whole(fixture, stored_in):
    optimizer = Optimizer.load(fixture)
    found = [(r.value, r.violation, r.pruned) for r in optimizer.history]
    assert found == [(1, 0, False), (2, 0.5, False), (3, 0, True), (7, 0, False)]
    assert optimizer.history[0].params == {"x": 0.25, "c": (1, 2)}
    assert [candidate.number for candidate in optimizer.pending] == [0, 2]
    records = dict(enumerate(stored_in(fixture).log.all().records()))
    curves = {place: np.array(r.curve).tolist() for place, r in records.items() if r.curve}
    assert curves == {0: [[1, 2], [-0.5, -0.75]], 2: [[0], [-3]], 3: [[5], [-6]]}
    constraints = {
        place: r.constraints.tolist() for place, r in records.items() if r.constraints is not None
    }
    assert constraints == {1: [0.5, -2], 3: [-1]}
    assert optimizer.best.value == 7
    assert optimizer.run(lambda x, **rest: x + 10, 20).best.value > 10


@pytest.mark.parametrize(("fixture", "total"), [(FIXTURE, 7), (FIXTURE_2, 5), (FIXTURE_3, 5)])
def test_an_old_file_goes_on_in_the_new_format(fixture, total, tmp_path):
    def objective(x, **rest):
        return x + 10

    path = shutil.copy(fixture, tmp_path / "run.mras")
    Optimizer.load(path).run(objective, total, checkpoint=path)
    assert os.listdir(tmp_path) == ["run.mras"]
    assert path.read_bytes().startswith(b"mras_adapters.optimizer 5 ")
    migrated, plain = Optimizer.load(path), Optimizer.load(fixture).run(objective, total)
    assert [c.params for c in migrated.pending] == [c.params for c in plain.pending] != []
    tables = [each.run(objective, 25).history.to_dataframe() for each in (migrated, plain)]
    assert tables[0].equals(tables[1])


def test_results_keep_their_ask_numbers_and_costs_in_a_file(stored_in, tmp_path):
    optimizer = Optimizer({"x": Real(0, 1)}, seed=0)
    candidates = optimizer.ask(3)
    optimizer.tell([candidates[2], {"x": 0.5}, candidates[0]], [1, 2, 3], cost=[4, 5, 6])
    optimizer.save(tmp_path / "saved")
    results = stored_in(tmp_path / "saved").log.all()
    np.testing.assert_array_equal(results.column("number"), [2, np.nan, 0])
    assert results.column("cost").tolist() == [4, 5, 6]


def test_a_field_from_a_newer_release_is_refused(tmp_path, monkeypatch):
    schema = contents.SCHEMA._replace(details=("curve", "constraints", "novelty"))
    monkeypatch.setattr(journal_writer, "SCHEMA", schema)
    Optimizer({"x": Real(0, 1)}, seed=0).save(tmp_path / "saved")
    with pytest.raises(ValueError, match=r"newer release stored \['novelty'\].*Upgrade"):
        Optimizer.load(tmp_path / "saved")


def test_a_script_that_is_started_again_resumes(tmp_path):
    """The script has no seed on purpose: each start draws another seed, yet the run resumes."""

    def script(total):
        optimizer = Optimizer(SPACE)
        optimizer.tell({"x": 0, "y": 0, "n": 1}, 2)
        calls = []
        optimizer.run(lambda **p: calls.append(p) or 5, total, checkpoint=path, resume=True)
        return optimizer.history[:], len(calls)

    path = tmp_path / "run.mras"
    first, again, more = script(9), script(9), script(12)
    assert (first[1], again[1], more[1]) == (8, 0, 3)
    assert first[0] == again[0] == more[0][:9]
    assert os.listdir(tmp_path) == ["run.mras"]


def test_resuming_keeps_what_only_the_file_or_only_the_optimizer_has(tmp_path):
    path = tmp_path / "run.mras"
    Optimizer(SPACE, seed=0).run(lambda **p: 1, 3, checkpoint=path)
    behind = Optimizer.load(path)
    Optimizer.load(path).run(lambda **p: 2, 4, checkpoint=path)
    behind.tell({"x": 0, "y": 0, "n": 1}, 3)
    behind.run(lambda **p: 4, 6, checkpoint=path, resume=True)
    assert [r.value for r in Optimizer.load(path).history] == [1, 1, 1, 2, 3, 4]


def test_without_resume_no_other_file_is_destroyed(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("a,b")
    for number in (1, 2):
        with pytest.warns(UserWarning, match=rf"moved to .*run\.old{number}\.csv.*resume=True"):
            optimizer = Optimizer(SPACE, seed=0).run(loss, 4 + number, checkpoint=path)
    optimizer.run(loss, 8, checkpoint=path)  # The file is now this optimizer's own, and stays.
    assert sorted(os.listdir(tmp_path)) == ["run.csv", "run.old1.csv", "run.old2.csv"]
    assert (tmp_path / "run.old1.csv").read_text() == "a,b"
    assert [len(Optimizer.load(p).history) for p in (tmp_path / "run.old2.csv", path)] == [5, 8]


def test_a_copy_that_has_fallen_behind_does_not_erase_later_results(tmp_path):
    path = tmp_path / "run.mras"
    ahead = Optimizer(SPACE, seed=0).run(loss, 3, checkpoint=path)
    behind = Optimizer.load(path)
    ahead.run(loss, 9, checkpoint=path)
    with pytest.warns(UserWarning, match="moved to"):
        behind.run(loss, 4, checkpoint=path)
    assert len(Optimizer.load(tmp_path / "run.old1.mras").history) == 9


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (Optimizer({**SPACE, "z": Real()}), r"only this call has \['z'\]"),
        (
            Optimizer({**SPACE, "x": Real(-5, 6)}),
            "for 'x', high is 5.0 in the file and 6.0 in this",
        ),
        (Optimizer({**SPACE, "y": Integer()}), "for 'y', the file has Real and this call Integer"),
        (Optimizer(dict(reversed(SPACE.items()))), r"in the order \['x', 'y', 'n'\]"),
        (Optimizer(SPACE, MARS()), "another method: the file has MRAS and this call MARS"),
        (Optimizer(SPACE, direction="maximize"), "its direction is"),
    ],
)
def test_a_file_from_another_problem_is_refused_with_the_difference(other, message, tmp_path):
    Optimizer(SPACE, seed=0).run(loss, 3, checkpoint=tmp_path / "run")
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(ValueError, match=message):
        other.run(loss, 5, checkpoint=tmp_path / "run", resume=True)
    assert (tmp_path / "run").read_bytes() == before


def test_objects_in_another_order_are_refused_by_their_names(tmp_path):
    Optimizer({"f": Categorical([min, max])}, seed=0).save(tmp_path / "saved")
    with pytest.raises(ValueError, match=r"choices is \(min, max\) in the file and \(max, min\)"):
        Optimizer.load(tmp_path / "saved", space={"f": Categorical([max, min])})


@pytest.mark.skipif(os.name != "posix", reason="its names and modes are POSIX's")
def test_paths_behave_as_a_user_expects(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    path = tmp_path / "a run?#"
    path.touch(0o600)  # The tempfile module makes such empty, private files.
    (tmp_path / ".a run?#.0123abcd.tmp").touch()  # A kill during a save leaves such a file.
    Optimizer(SPACE, seed=0).run(loss, 3, checkpoint="~/a run?#")
    (tmp_path / "link").symlink_to(path)
    with pytest.warns(UserWarning, match="moved to"):
        Optimizer(SPACE, seed=1).run(loss, 4).save(tmp_path / "link")
    assert sorted(os.listdir(tmp_path)) == ["a run?#", "a run?#.old1", "link"]
    assert (path.stat().st_mode & 0o777, len(Optimizer.load("~/a run?#").history)) == (0o600, 4)


def test_a_running_checkpoint_can_be_read_but_not_written_by_another(tmp_path):
    path, seen = tmp_path / "run.mras", []

    def objective(**params):
        seen.append(len(Optimizer.load(path).history))
        with pytest.raises(RuntimeError, match="in use by another run"):
            mras_minimize(sum, [1], checkpoint=path)
        return 1

    Optimizer(SPACE, seed=0).run(objective, 3, batch_size=1, checkpoint=path)
    assert seen == [0, 1, 2]


def test_a_slow_evaluation_is_saved_at_once_when_cheap_ones_must_wait(tmp_path):
    path, calls, seen = tmp_path / "run.mras", [], []

    def objective(**params):
        if len(calls) in (801, 802):
            seen.append(len(Optimizer.load(path).history))
        if len(calls) in (800, 801):
            time.sleep(0.01)
        calls.append(params)
        return loss(**params)

    Optimizer(SPACE, QUICK, seed=0).run(objective, 850, checkpoint=path)
    assert (seen, len(Optimizer.load(path).history)) == ([801, 802], 850)


@pytest.mark.slow
@pytest.mark.parametrize("threads", [0, 1])
def test_a_disk_that_syncs_slowly_delays_no_result(threads, tmp_path, monkeypatch):
    def objective(**params):
        seen.append(len(Optimizer.load(path).history))
        time.sleep(0.01)
        return 1

    path, seen, syncs = tmp_path / "run.mras", [], []
    optimizer = Optimizer(SPACE, QUICK, seed=0).run(loss, 600)
    monkeypatch.setattr(os, "fsync", lambda file: syncs.append(time.sleep(0.05)))
    with ThreadPoolExecutor(1) as pool:
        optimizer.run(objective, 630, workers=pool if threads else 1, checkpoint=path)
    assert seen == list(range(600, 630))
    assert 2 <= len(syncs) < 30


@pytest.mark.skipif(not os.path.exists("/proc/self/io"), reason="counts bytes as Linux does")
def test_the_bytes_written_grow_linearly(tmp_path):
    def written(total):
        def so_far():
            return int(Path("/proc/self/io").read_text().split("wchar:")[1].split()[0])

        before = so_far()
        path = tmp_path / str(total)
        mras_minimize(sum, [1] * 5, method=QUICK, maxfev=total, checkpoint=path, rng=0)
        return so_far() - before

    # Linear growth gives a ratio of 8, and quadratic growth would give a ratio of 64.
    assert written(8000) < 12 * written(1000)
