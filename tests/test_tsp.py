import codecs
import gzip
import itertools
import signal

import numpy as np
import pytest

from mras_adapters import CE, MARS, MRAS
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


def with_places(kind, lines, size=2):
    return f"DIMENSION : {size}\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n{lines}\nEOF\n"


def length(distances, order):
    return sum(distances[a, b] for a, b in itertools.pairwise([*order, order[0]]))


def test_every_method_finds_the_shortest_of_a_tiny_instance(method):
    distances = np.random.default_rng(0).integers(0, 50, (5, 5))
    shortest = min(length(distances, (0, *rest)) for rest in itertools.permutations(range(1, 5)))
    tours = [solve_tsp(distances, method, budget=500, seed=seed) for seed in range(5)]
    assert all(t.length == length(distances, t.order) and t.evaluations <= 500 for t in tours)
    assert np.median([tour.length for tour in tours]) == shortest


@pytest.mark.slow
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
    assert solve_tsp([[7]], seed=0).length == 0
    assert solve_tsp([[0, 1], [2, 0]], seed=0).order == (0, 1)
    assert solve_tsp(np.zeros((4, 4)), seed=0).evaluations == 6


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
        (FILE.replace("EXPLICIT", "SPECIAL").encode(), "EDGE_WEIGHT_TYPE is SPECIAL"),
        (FILE.replace("EXPLICIT", "EUC_2D").encode(), "no NODE_COORD_SECTION"),
        (FILE.replace("FULL_MATRIX", "FUNCTION").encode(), "EDGE_WEIGHT_FORMAT is FUNCTION"),
        (FILE.replace("FULL_MATRIX", "UPPER_ROW").encode(), "needs 3 weights, and it has 9"),
        (with_places("EUC_2D", "1 0 0\n1 3 4").encode(), "a city's own number"),
        (with_places("EUC_3D", "1 0 0\n2 3 4").encode(), "needs 8 coordinate values"),
        (with_places("GEO", "1 0 0", 85900).encode(), "85,900 cities, and the limit is 2,000"),
    ],
)
def test_an_unreadable_file_names_the_cause(data, message, tmp_path):
    (tmp_path / "bad.atsp").write_bytes(data)
    with pytest.raises(ValueError, match=f"bad.atsp.*{message}"):
        read_tsplib(tmp_path / "bad.atsp")


@pytest.mark.parametrize(
    ("kind", "first", "second", "distance"),
    [
        ("EUC_2D", "0 0", "1.5 2", 3),  # The exact distance of 2.5 is rounded up.
        ("EUC_2D", "1e1 0", "1.3e+01 4.2", 5),
        ("CEIL_2D", "0 0", "3 4.2", 6),
        ("EUC_3D", "1 1 1", "3 4 7", 7),
        ("MAN_2D", "0 0", "-1.3 2.3", 4),
        ("MAN_3D", "0 0 0", "1 -2 3", 6),
        ("MAX_2D", "0 0", "1.2 -6.5", 7),
        ("MAX_3D", "0 0 0", "1 2 -9.2", 9),
        ("ATT", "0 0", "30 40", 16),  # The distance is √((30² + 40²) / 10) = 15.8, rounded up.
        ("ATT", "0 0", "10 30", 10),
        ("GEO", "0.00 0.00", "0.00 90.00", 10020),  # A quarter of the equator is 10,019.1 km.
        ("GEO", "-0.45 7.00", "0.45 7.00", 167),  # 90 minutes of latitude are 166.99 km.
        ("XRAY1", "350 0 0", "10 5 15", 2000),
        ("XRAY2", "350 0 0", "10 30 0", 2000),
        ("XRAY2", "0 0 0", "10 0 11.5", 1000),
    ],
)
def test_every_weight_type(kind, first, second, distance, tmp_path):
    (tmp_path / "two.tsp").write_text(with_places(kind, f"1 {first}\n2 {second}"))
    assert read_tsplib(tmp_path / "two.tsp").tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(
    ("layouts", "weights"),
    [
        (["UPPER_ROW", "LOWER_COL"], "12 13 14 23 24 34"),
        (["LOWER_ROW", "UPPER_COL"], "12 13 23 14 24 34"),
        (["UPPER_DIAG_ROW", "LOWER_DIAG_COL"], "0 12 13 14 0 23 24 0 34 0"),
        (["LOWER_DIAG_ROW", "UPPER_DIAG_COL"], "0 12 0 13 23 0 14 24 34 0"),
    ],
)
def test_every_layout(layouts, weights, tmp_path):
    for layout in layouts:
        text = f"DIMENSION: 4\nEDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{weights}"
        (tmp_path / "four.tsp").write_text(text)
        expected = [[0, 12, 13, 14], [12, 0, 23, 24], [13, 23, 0, 34], [14, 24, 34, 0]]
        assert read_tsplib(tmp_path / "four.tsp").tolist() == expected


def test_cities_go_by_their_numbers_and_fixed_edges_give_a_warning(tmp_path):
    text = with_places("MAN_2D", "3 9 0\n1 0 0\n2 2 0", 3)
    (tmp_path / "fixed.tsp").write_text(text.replace("NODE", "FIXED_EDGES_SECTION\n1 2\n-1\nNODE"))
    with pytest.warns(UserWarning, match="fixes some edges"):
        assert read_tsplib(tmp_path / "fixed.tsp")[0].tolist() == [0, 2, 9]


def test_a_timeout_still_gives_a_tour_and_the_bar_shows_it(capsys):
    distances = np.random.default_rng(0).integers(1, 50, (30, 30))
    tour = solve_tsp(distances, timeout=0, progress=True, seed=0)
    assert (tour.evaluations, tour.length) == (60, length(distances, tour.order))
    assert "60/45000" in capsys.readouterr().err
    assert solve_tsp(distances, budget=10**12, timeout=0.2, seed=0).evaluations < 10**12


def test_ctrl_c_carries_the_best_tour_so_far():
    def step_size(k):
        if k == 3:
            signal.raise_signal(signal.SIGINT)
        return 0.5

    distances = np.random.default_rng(0).integers(1, 50, (9, 9))
    with pytest.raises(KeyboardInterrupt) as caught:
        solve_tsp(distances, MARS.published(step_size=step_size), seed=0)
    tour = caught.value.partial_result
    assert 30 <= tour.evaluations <= 50 and tour.length == length(distances, tour.order)
