"""Prints pip constraints that hold each requirement at its declared lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
hosts = [need for host in ("optuna", "nevergrad", "skopt", "sklearn") for need in extras[host]]
print(*(need.replace(">=", "==") for need in project["dependencies"] + hosts), sep="\n")
