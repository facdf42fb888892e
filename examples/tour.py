"""Solve a travelling salesman problem from a TSPLIB file."""

import argparse

from mras_adapters.tsp import read_tsplib, solve_tsp

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("path", help="a TSPLIB file, such as berlin52.tsp or ftv33.atsp")
parser.add_argument("--budget", type=int, help="the most tours to try")
parser.add_argument("--timeout", type=float, help="the most seconds to take")
args = parser.parse_args()
try:
    tour = solve_tsp(read_tsplib(args.path), budget=args.budget, timeout=args.timeout, seed=0)
except (OSError, ValueError) as error:
    parser.error(str(error))
print(f"Length {tour.length:g} after {tour.evaluations} tours:", *tour.order)
