import codecs
import gzip
import itertools

import numpy as np
import pytest

from mras_adapters import CE, MRAS
from mras_adapters.tsp import read_tsplib, solve_tsp

FILE = """NAME: tiny
TYPE: ATSP
COMMENT: three cafés
DIMENSION: 3
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
9999 1 2
3 9999
0 5 6 9999
EOF
"""


def length(distances, order):
    return sum(distances[a, b] for a, b in itertools.pairwise([*order, order[0]]))


def test_every_method_finds_the_shortest_of_a_tiny_instance(method):
    distances = np.random.default_rng(0).integers(0, 50, (5, 5))
    shortest = min(length(distances, (0, *rest)) for rest in itertools.permutations(range(1, 5)))
    tours = [solve_tsp(distances, method, budget=500, seed=seed) for seed in range(5)]
    assert all(t.length == length(distances, t.order) and t.evaluations <= 500 for t in tours)
    assert np.median([tour.length for tour in tours]) == shortest


@pytest.mark.parametrize("method", [MRAS(), CE(), MRAS.published(sample_size=500, quantile=0.1)])
def test_cities_on_a_circle_are_visited_around_it(method):
    places = np.exp(2j * np.pi * np.random.default_rng(0).permutation(16) / 16)
    tours = [
        solve_tsp(np.abs(places[:, None] - places), method, budget=8000, seed=s) for s in range(3)
    ]
    assert np.median([tour.length for tour in tours]) == pytest.approx(32 * np.sin(np.pi / 16))


def test_missing_roads_are_avoided_and_tiny_instances_work():
    ring = np.where(np.roll(np.eye(12), 1, axis=1), 2, np.inf)
    assert solve_tsp(ring, seed=0).length == 24
    assert solve_tsp([[7]]).length == 0
    assert solve_tsp([[0, 1], [2, 0]]).order == (0, 1)
    assert solve_tsp(np.zeros((4, 4))).evaluations == 6


@pytest.mark.parametrize(
    ("distances", "message"),
    [
        ([[0, 1, 2]], "square matrix"),
        ([[0, -1], [1, 0]], "negative"),
        ([[0, np.nan], [1, 0]], "NaN"),
    ],
)
def test_a_bad_matrix_is_named(distances, message):
    with pytest.raises(ValueError, match=message):
        solve_tsp(distances)


@pytest.mark.parametrize(
    "data",
    [
        FILE.encode(),
        codecs.BOM_UTF8 + FILE.replace("\n", "\r\n").encode(),
        FILE.replace("\n", "\r").encode("cp1252"),
        FILE.encode("utf-16"),
        FILE.replace(": ", " :\t").replace("\n", " \n\n  ").replace("EOF", "").encode(),
        FILE.replace(": ", ":").replace(" ", "\u00a0").lower().encode(),
        FILE.replace("EOF", "DISPLAY_DATA_SECTION\n1 0 0").encode(),
    ],
)
def test_files_as_people_save_them(data, tmp_path):
    (tmp_path / "tiny.atsp").write_bytes(data)
    assert read_tsplib(tmp_path / "tiny.atsp").tolist() == [
        [9999, 1, 2],
        [3, 9999, 0],
        [5, 6, 9999],
    ]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no EDGE_WEIGHT_SECTION"),
        (gzip.compress(FILE.encode(), mtime=0), "gunzip"),
        (FILE.encode("utf-16-le"), "without a byte-order mark"),
        (FILE.replace("DIMENSION: 3\n", "").encode(), "no DIMENSION"),
        (FILE.replace("5 6", "5").encode(), "needs 9 weights, and it has 8"),
        (FILE.replace("5 6", "5,5 6").encode(), "weight 7 is '5,5'"),
        (FILE.replace("EXPLICIT", "EUC_2D").encode(), "EDGE_WEIGHT_TYPE is EUC_2D"),
        (FILE.replace("FULL_MATRIX", "UPPER_ROW").encode(), "EDGE_WEIGHT_FORMAT is UPPER_ROW"),
    ],
)
def test_an_unreadable_file_names_the_cause(data, message, tmp_path):
    (tmp_path / "bad.atsp").write_bytes(data)
    with pytest.raises(ValueError, match=f"bad.atsp.*{message}"):
        read_tsplib(tmp_path / "bad.atsp")
