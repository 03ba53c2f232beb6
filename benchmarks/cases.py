"""Where the real cases and their scorer are. They are not part of this repository: see docs/benchmarks.md."""

import importlib
import os
import sys
from pathlib import Path
from types import ModuleType

HOME = Path(os.environ.get("CONTOURTRACK_BENCHMARK", Path(__file__).parents[2] / "shared"))
CASES = HOME / "data" / "cases"
OUTPUT = Path(__file__).parent / "output"


def scorer() -> ModuleType:
    """The module that defines the protocols, the scores and the peers."""
    if not CASES.is_dir():
        sys.exit(f"There are no cases in {CASES}. Set CONTOURTRACK_BENCHMARK to the folder that holds score.py.")
    if str(HOME) not in sys.path:
        sys.path.insert(0, str(HOME))
    return importlib.import_module("score")


def cases_of(group: str) -> list[Path]:
    return sorted(CASES.glob(f"{group}/*"))
