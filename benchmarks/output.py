"""Where the benchmarks write, and how they print a table."""

from pathlib import Path

import pandas as pd

OUTPUT = Path(__file__).parent / "output"


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    """Its rows become columns, as groups are in the manual."""
    print(f"\n{title}\n{pd.DataFrame(table).T.round(3).to_string(na_rep='')}", flush=True)
