"""Runs one benchmark. `COMMAND --help` describes a benchmark and its options."""

import argparse
import ast
import importlib
import sys
from pathlib import Path

# Each command's module has a function `main`, which adds its options to a parser and then runs.
# Only the chosen module is imported, since the modules need many different packages.
COMMANDS = {
    "papers": "papers.command",
    "arena": "tuning.arena",
    "training": "tuning.training",
    "pruning": "tuning.pruning",
    "warm": "tuning.warm",
    "folds": "tuning.folds",
    "fronts": "tuning.fronts",
    "noisy-fronts": "tuning.noisy_fronts",
    "predictions": "tuning.predictions",
    "headline": "tuning.headline",
    "fits": "minimizing.fits",
    "local": "minimizing.local",
    "constrained": "minimizing.constrained",
    "long-runs": "minimizing.long_runs",
    "missions": "minimizing.missions",
    "overhead": "minimizing.overhead",
    "tradeoffs": "minimizing.tradeoffs",
    "recipes": "minimizing.recipes",
    "lab": "minimizing.lab",
    "breadth": "minimizing.breadth",
    "choosers": "minimizing.choosers",
    "noise": "minimizing.noise",
    "simulation": "minimizing.simulation",
    "compare": "changes.compare",
    "ablation": "changes.ablation",
    "costs": "costs",
}


def _description(module: str) -> str:
    path = Path(__file__).parent.joinpath(*module.split(".")).with_suffix(".py")
    return ast.get_docstring(ast.parse(path.read_text(encoding="utf-8"))) or ""


def main() -> None:
    cli = argparse.ArgumentParser(prog="python -m examples.benchmarks", description=__doc__)
    commands = cli.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        text = _description(module)
        summary = text.partition("\n")[0].replace("%", "%%")
        commands.add_parser(name, help=summary, add_help=False)
    name = cli.parse_args(sys.argv[1:2]).command
    del sys.argv[1]
    own = argparse.ArgumentParser(
        prog=f"{cli.prog} {name}",
        description=_description(COMMANDS[name]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    own.add_argument(
        "--results",
        type=Path,
        default=Path("benchmark-results"),
        help="folder for runs and plots; only a change of code repeats a run found there",
    )
    importlib.import_module(f"{__package__}.{COMMANDS[name]}").main(own)


if __name__ == "__main__":
    main()
