"""Where the real cases and their scorer are. They are not part of this repository: see docs/benchmarks.md."""

import importlib
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd
import tifffile

HOME = Path(os.environ.get("CONTOURTRACK_BENCHMARK", Path(__file__).parents[2] / "shared"))
CASES = HOME / "data" / "cases"
OUTPUT = Path(__file__).parent / "output"
GROUPS = ("davis", "street", "cine", "heart", "glioma", "hippocampus", "liver", "kidney", "em")
VOLUMES = (*GROUPS[3:], "sarcoma_mr", "sarcoma_ct", "sarcoma_pet", "nodule", "mandible", "ms", "embryo", "fibsem")


def scorer(name: str = "score") -> ModuleType:
    """The module that defines the protocols, the scores and the peers, or one beside it."""
    if not CASES.is_dir():
        sys.exit(f"There are no cases in {CASES}. Set CONTOURTRACK_BENCHMARK to the folder that holds score.py.")
    if str(HOME) not in sys.path:
        sys.path.insert(0, str(HOME))
    return importlib.import_module(name)


def cases_of(group: str) -> list[Path]:
    return sorted(CASES.glob(f"{group}/*"))


def ignored(case: Path, truth: np.ndarray) -> np.ndarray:
    """The pixels that are not scored."""
    return tifffile.imread(case / "ignore.tif") > 0 if (case / "ignore.tif").exists() else np.zeros(truth.shape, bool)


def scored_frames(case: Path, count: int) -> Sequence[int]:
    """Those of `count` frames that have a reference."""
    listed = case / "scored.txt"
    return list(map(int, listed.read_text().split())) if listed.exists() else range(count)


def means(tracker: Callable[..., Any], protocol: str = "one", groups: Sequence[str] = GROUPS) -> pd.DataFrame:
    """A row for each of the groups that the protocol is for."""
    return scorer().summarise(scorer().score(tracker, CASES, protocol, groups))


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    """Its rows become columns, as groups are in the manual."""
    print(f"\n{title}\n{pd.DataFrame(table).T.round(3).to_string(na_rep='')}", flush=True)
