import json
import math
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from mras_adapters import MARS, Categorical, Integer, Optimizer, Real
from mras_adapters.running import checkpoint

FIXTURE = Path(__file__).parents[1] / "fixtures" / "optimizer-v1.mras"
SPACE = {"x": Real(-5, 5), "y": Real(), "n": Integer(1, 9)}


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
        optimizer.tell(asked[1], 0.5)  # a candidate from before the save
        tables.append(optimizer.run(loss, told + 25).history.to_dataframe())
    assert tables[0].equals(tables[1])
    assert original.best == loaded.best


def test_the_stored_version_1_file_opens_whole():
    optimizer = Optimizer.load(FIXTURE)
    values = [result.value for result in optimizer.history]
    assert values == pytest.approx([1, 2, math.nan, 4, 9, 5], nan_ok=True)
    assert [result.violation for result in optimizer.history] == [0, 0, 0, 0, 0.5, 0]
    assert optimizer.best.params == {"x": 0.25, "n": 4, "c": (1, 2), "order": (0, 2, 1)}
    assert [candidate.number for candidate in optimizer.pending] == [5, 6, 7]
    assert optimizer.pending[0].params["x"] == -2.7271195550189384
    engine = optimizer._engine
    assert (engine.seed, engine.budget, engine.method.sample_size) == (7, 100, 4)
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
    Optimizer({"c": Categorical(choices)}).save(tmp_path / "saved")
    loaded = Optimizer.load(tmp_path / "saved")._engine.space.dimensions["c"].choices
    assert repr(loaded) == repr(choices)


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
        (lambda path: np.savez(path, a=1), "not a saved optimizer"),
        (lambda path: rewritten(path, format="other"), "not a saved optimizer"),
        (lambda path: rewritten(path, pending=[]), "damaged"),
        (lambda path: rewritten(path, version=2), "newer release.*Upgrade"),
    ],
)
def test_a_bad_file_gets_a_clear_error(write, message, tmp_path):
    write(tmp_path / "bad.npz")
    with pytest.raises(ValueError, match=f"bad.npz.*{message}"):
        Optimizer.load(tmp_path / "bad.npz")


def test_an_oversized_file_is_refused_unread(monkeypatch):
    monkeypatch.setattr(checkpoint, "_MOST_BYTES", 1000)
    with pytest.raises(ValueError, match="more than the limit"):
        Optimizer.load(FIXTURE)


def test_a_failed_write_leaves_the_old_file_whole(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("No space left on device")

    optimizer = Optimizer(SPACE, seed=0).run(loss, 5, checkpoint=tmp_path / "saved")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        optimizer.run(loss, 9).save(tmp_path / "saved")
    assert os.listdir(tmp_path) == ["saved"]
    assert len(Optimizer.load(tmp_path / "saved").history) == 5


def test_a_bad_path_fails_before_any_evaluation(tmp_path):
    optimizer = Optimizer(SPACE)
    with pytest.raises(FileNotFoundError, match="create its folder"):
        optimizer.run(loss, 5, checkpoint=tmp_path / "missing" / "saved")
    assert len(optimizer.history) == 0
