"""Reads a table from a CSV, TSV or xlsx file, with every cell as text."""

import csv
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

from ..._common.hosts import require
from ...checkpoints.loading import FilePath

# The separator of each kind of text file. With None, pandas finds the separator itself.
_SEPARATORS = {".csv": None, ".txt": None, ".tsv": "\t"}


def read_cells(name: str, path: FilePath, formulas: Collection[str]) -> list[list[str]]:
    """Return the file's rows, the header first. `name` is the argument that holds the path.

    A cell of an xlsx file gives its value, unless it holds one of the texts `formulas`. Those are
    choices such as "=1+1", which were written as formulas.
    """
    pandas = require("pandas", "report")
    file = Path(path).expanduser()
    suffix = file.suffix.lower()
    options: dict[str, Any] = {"header": None, "dtype": str, "keep_default_na": False}
    if suffix not in (*_SEPARATORS, ".xlsx"):
        raise ValueError(f"{name} must be a .csv, .tsv or .xlsx file, got {str(path)!r}.")
    try:
        if suffix != ".xlsx":
            options.update(sep=_SEPARATORS[suffix], encoding="utf-8-sig", skip_blank_lines=False)
            return list(
                pandas.read_csv(file, engine="python", **options).fillna("").values.tolist()
            )
        require("openpyxl", "report")
        cells = pandas.read_excel(file, engine="openpyxl", **options)
        if formulas:
            texts = pandas.read_excel(file, engine_kwargs={"data_only": False}, **options)
            cells = texts.where(texts.isin(list(formulas)), cells.reindex_like(texts))
        return list(cells.fillna("").values.tolist())
    except UnicodeError as error:
        raise ValueError(
            f"{str(path)!r} is not UTF-8 text. Save it as CSV UTF-8 or xlsx."
        ) from error
    except (ValueError, csv.Error, zipfile.BadZipFile) as error:
        raise ValueError(
            f"Cannot read {str(path)!r} as a table ({error}). Its first row must name the columns, "
            "with no title or empty row above, and no row may have more cells than the first."
        ) from error
