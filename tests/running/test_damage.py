"""A checkpoint that is damaged, copied, restored or read-only is never misread."""

import os
import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from mras_adapters import MARS, Optimizer, Real, mras_minimize

FIXTURE_2 = Path(__file__).parents[1] / "fixtures" / "optimizer-v2.mras"
SPACE = {"x": Real(-5, 5), "y": Real(-5, 5)}
QUICK = MARS.published()


def detailed(x, y):
    return {"value": x + y, "constraints": [x - 4], "reports": [x, y]}


@pytest.fixture
def saved(tmp_path):
    optimizer = Optimizer(SPACE, QUICK, seed=0).run(detailed, 12, checkpoint=tmp_path / "run")
    optimizer.ask(2)
    optimizer.save(tmp_path / "run")
    return optimizer, (tmp_path / "run").read_bytes(), tmp_path / "damaged"


@pytest.mark.slow
def test_any_flipped_bit_is_refused_and_costs_at_most_two_results(saved):
    optimizer, data, path = saved
    ends = [place for place, byte in enumerate(data) if byte == ord("\n")]
    rng = random.Random(0)
    for place in [*range(50), *ends, *rng.sample(range(len(data)), 200)]:
        flipped = bytearray(data)
        flipped[place] ^= 1 << rng.randrange(8)
        path.write_bytes(flipped)
        with pytest.raises(ValueError, match=r"damaged: (line \d+|it ends).*salvage=True"):
            Optimizer.load(path)
        with pytest.warns(UserWarning, match="results were sound"):
            salvaged = Optimizer.load(path, salvage=True)
        kept = salvaged.history[:]
        assert kept == [result for result in optimizer.history if result in kept]
        assert len(kept) >= 10
        assert not any(c.params == r.params for c in salvaged.pending for r in kept)


def test_any_cut_is_refused_and_what_lies_before_it_is_salvaged(saved):
    optimizer, data, path = saved
    ends = [place + 1 for place, byte in enumerate(data[:-1]) if byte == ord("\n")]
    for size in [*ends[1:], *random.Random(0).sample(range(ends[1], len(data)), 50)]:
        path.write_bytes(data[:size])
        with pytest.raises(ValueError, match="truncated or damaged: it ends at line"):
            Optimizer.load(path)
        with pytest.warns(UserWarning, match="results were sound"):
            kept = Optimizer.load(path, salvage=True).history[:]
        whole_lines = data[:size].split(b"\n")[:-1]
        assert kept == optimizer.history[: sum(b" result " in line for line in whole_lines)]


@pytest.mark.parametrize("change", ["dropped", "repeated", "swapped"])
def test_lines_out_of_place_are_refused(change, saved):
    _, data, path = saved
    lines = data.splitlines(keepends=True)
    a, b = lines[20:22]
    lines[20:22] = {"dropped": [a], "repeated": [a, a, b], "swapped": [b, a]}[change]
    path.write_bytes(b"".join(lines))
    with pytest.raises(ValueError, match=r"damaged: line \d+ is missing"):
        Optimizer.load(path)


def test_a_run_refuses_a_damaged_file_and_goes_on_from_what_was_salvaged(tmp_path):
    def run(path):
        options = {"method": QUICK, "maxfev": 30, "rng": 0}
        return mras_minimize(lambda x: x @ x, [1, 2], checkpoint=path, **options)

    run(tmp_path / "run")
    damaged = (tmp_path / "run").read_bytes().replace(b" result ", b" resuIt ", 1)
    (tmp_path / "run").write_bytes(damaged)
    with pytest.raises(ValueError, match="salvage=True"):
        run(tmp_path / "run")
    assert (tmp_path / "run").read_bytes() == damaged
    with pytest.warns(UserWarning, match="29 results were sound"):
        Optimizer.load(tmp_path / "run", salvage=True).save(tmp_path / "new")
    assert len(run(tmp_path / "new").history) == 30


def test_windows_line_ends_change_nothing(saved):
    optimizer, data, path = saved
    path.write_bytes(data.replace(b"\n", b"\r\n"))
    Optimizer.load(path).run(detailed, 15, checkpoint=path)
    assert Optimizer.load(path).history[:] == optimizer.run(detailed, 15).history[:]


def test_a_copy_of_a_live_file_is_an_earlier_checkpoint_wherever_it_ends(tmp_path):
    def objective(x, y):
        copies.append(path.read_bytes())
        return x + y

    path, copy, copies = tmp_path / "run", tmp_path / "copy", []
    whole = Optimizer(SPACE, QUICK, seed=0).run(objective, 25, checkpoint=path).history[:]
    for count in (1, 9, 10, 23):
        before, after = copies[count : count + 2]
        # The next save ends with its `state` line. A spare copy of the settings may follow.
        end = after.index(b"\n", after.index(b" state ", len(before))) + 1
        sizes = random.Random(count).sample(range(len(before), len(after)), 5)
        for size in [*sizes, end - 1, end]:
            zeros = bytes(size % 2 * 99)  # A power cut may leave zeros at the end of a file.
            copy.write_bytes(before + after[len(before) : size] + zeros)
            assert Optimizer.load(copy).history[:] == whole[: count + (size >= end)]
            # This optimizer has no seed, because a resumed run must take the seed from its file.
            Optimizer(SPACE, QUICK).run(lambda x, y: x + y, 25, checkpoint=copy, resume=True)
            assert Optimizer.load(copy).history[:] == whole


def test_zeros_amid_the_last_saves_of_a_live_file_leave_an_earlier_checkpoint(tmp_path):
    def objective(x, y):
        copies.append(path.read_bytes())
        return x + y

    path, copies = tmp_path / "run", []
    whole = Optimizer(SPACE, QUICK, seed=0).run(objective, 25, checkpoint=path).history[:]
    synced, written = copies[10], copies[-1]
    path.write_bytes(synced + bytes(512) + written[len(synced) + 512 :])
    assert Optimizer.load(path).history[:] == whole[:10]


def test_results_are_salvaged_when_the_first_block_is_zeros(tmp_path):
    path = tmp_path / "run"
    whole = Optimizer(SPACE, QUICK, seed=0).run(detailed, 60, checkpoint=path).history[:]
    rest = path.read_bytes()[4096:]
    path.write_bytes(bytes(4096) + rest)
    with pytest.warns(UserWarning, match="results were sound"):
        kept = Optimizer.load(path, salvage=True).history[:]
    count = rest.partition(b"\n")[2].count(b" result ")
    assert kept == whole[-count:] and count > 40


@pytest.mark.skipif(os.name != "posix", reason="Windows removes no file that is open")
@pytest.mark.parametrize("accident", ["restored", "removed"])
def test_a_file_that_is_lost_during_the_run_is_written_again(accident, tmp_path):
    def objective(x, y):
        calls.append(x)
        if len(calls) == 3:
            shutil.copy(path, tmp_path / "backup")
        if len(calls) == 14:
            shutil.copy(tmp_path / "backup", path) if accident == "restored" else path.unlink()
        return x + y

    path, calls = tmp_path / "run", []
    optimizer = Optimizer(SPACE, QUICK, seed=0).run(objective, 20, checkpoint=path)
    assert Optimizer.load(path).history[:] == optimizer.history[:]
    assert sorted(os.listdir(tmp_path)) == ["backup", "run"]


def test_a_path_of_over_512_bytes_works(tmp_path):
    folder = tmp_path.joinpath(*["é" * 50] * 6)
    try:
        folder.mkdir(parents=True)
    except OSError:
        pytest.skip("this system has no such paths")
    path = shutil.copy(FIXTURE_2, folder / "run")
    Optimizer.load(path).run(lambda **params: 1, 6, checkpoint=path)
    assert len(Optimizer.load(path).history) == 6


KILLED_VERSION_2 = """
import os, sqlite3, sys
connection = sqlite3.connect(sys.argv[1], isolation_level=None)
connection.executescript("PRAGMA journal_mode = WAL; DELETE FROM pending WHERE number = 0;")
os._exit(0)
"""


def test_version_2_is_read_with_its_own_log_and_nothing_is_left_behind(tmp_path):
    def pending():
        before = {file: file.read_bytes() for file in tmp_path.iterdir()}
        numbers = [candidate.number for candidate in Optimizer.load(path).pending]
        assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before
        return numbers

    path = shutil.copyfile(FIXTURE_2, tmp_path / "run")
    subprocess.run([sys.executable, "-c", KILLED_VERSION_2, path], check=True)
    (tmp_path / "run-shm").unlink()
    assert pending() == [2]
    # A backup is restored while the killed run's write-ahead log still lies beside the file.
    shutil.copyfile(FIXTURE_2, path)
    assert pending() == [0, 2]
    Optimizer.load(path).save(path)
    assert os.listdir(tmp_path) == ["run"]


def test_version_2_gives_up_its_sound_results(tmp_path):
    path = shutil.copyfile(FIXTURE_2, tmp_path / "run")
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE results SET crc = crc + 1 WHERE first = 0")
        ((lost,),) = connection.execute("SELECT min(first) FROM results WHERE first > 0")
    with pytest.warns(UserWarning, match="results were sound"):
        salvaged = Optimizer.load(path, salvage=True)
    assert salvaged.history[:] == Optimizer.load(FIXTURE_2).history[lost:]
