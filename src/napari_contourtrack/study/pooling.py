"""One table for many stacks."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from napari_contourtrack.io.exports.csv import write_rows
from napari_contourtrack.io.output import replacing


def pooled(by_stack: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each row is led by the name of its stack. A column that some stacks lack is empty for those."""
    if not by_stack:
        return pd.DataFrame({"stack": pd.Series(dtype=str)})
    return pd.concat(by_stack, names=["stack", None]).reset_index("stack").reset_index(drop=True)


def write_pooled(rows: pd.DataFrame, path: Path, overwrite: bool) -> None:
    with replacing(path, overwrite) as draft:
        write_rows(rows.assign(stack=rows["stack"].map(_as_text)), draft)


def _as_text(name: str) -> str:
    """Every reader of CSV takes the folder 007 for the number 7. The same path as ./007 stays text."""
    try:
        float(name)
    except ValueError:
        return name
    return f"./{name}"
