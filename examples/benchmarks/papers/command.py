"""Rerun the papers' experiments, and print the tables of docs/papers.md.

python -m examples.benchmarks papers --tsplib FOLDER [--quick]
"""

from argparse import ArgumentParser
from pathlib import Path

from .mars import figure_2010
from .readings import ce_variance_only, foxholes, rosenbrock
from .tables import table_2006, tables_2005
from .tours import table_6

PARTS = ["2005", "2006", "tours", "mars", "readings"]
FORMS = ["printed", "repaired", "default", "baselines"]


def main(cli: ArgumentParser) -> None:
    cli.add_argument("--tsplib", type=Path, help="folder with TSPLIB's .atsp files, for Table 6")
    cli.add_argument("--quick", action="store_true", help="2 runs a row instead of the papers'")
    cli.add_argument("--runs", type=int, help="so many runs a row instead of the papers'")
    cli.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    cli.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    args = cli.parse_args()
    runs, folder = 2 if args.quick else args.runs, args.results / "papers"
    if "2005" in args.parts:
        tables_2005(folder, runs or 50, args.forms)
    if "2006" in args.parts:
        table_2006(folder, runs or 50, args.forms)
    if "tours" in args.parts and args.tsplib is None:
        print("\nTable 6 is left out: give --tsplib.")
    elif "tours" in args.parts:
        table_6(folder, runs or 10, args.forms, args.tsplib)
    if "mars" in args.parts:
        figure_2010(folder, runs or 50, max(1, (runs or 50) * 3 // 10), args.forms)
    if "readings" in args.parts:
        foxholes(folder, runs or 50)
        ce_variance_only(folder, runs or 50)
        rosenbrock(folder, runs or 50)
