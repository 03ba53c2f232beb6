"""Where the real cases are, and how their files are read. They are not in the repository."""

import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import tifffile
from PIL import Image

from benchmarks.scoring.groups import GROUPS, Kind

VARIABLE = "CONTOURTRACK_BENCHMARK"
DATA = Path(os.environ.get(VARIABLE) or Path(__file__).parents[1]) / "data"
CASES = DATA / "cases"
FILES = DATA / "files"


@dataclass(frozen=True)
class Case:
    """A folder `GROUP/NAME`. Nothing that is read from it is kept, since the videos would not all fit in memory."""

    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def group(self) -> str:
        return self.folder.parent.name

    @property
    def kind(self) -> Kind:
        return GROUPS[self.group].kind

    @property
    def preset(self) -> str:
        return GROUPS[self.group].preset

    @property
    def spacing(self) -> tuple[float, float, float] | None:
        """Of a volume's voxels, in pixels."""
        step = GROUPS[self.group].slice_step
        return None if step is None else (step, 1, 1)

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """The whole stack and its reference labels. A storm's labels hold only the disc on its first frame."""
        stack = self._frames() if self.kind is Kind.VIDEO else self._tiff("image")
        if self.kind is Kind.STORM:
            truth = np.pad(self._tiff("outline")[None], ((0, len(stack) - 1), (0, 0), (0, 0)))
        else:
            truth = self._tiff("truth")
        if truth.shape != stack.shape[:3]:
            raise ValueError(f"The labels in {self.folder} are {truth.shape}, and must be {stack.shape[:3]}.")
        if not truth.any():
            raise ValueError(f"The labels in {self.folder} are empty. Give the object the value 1.")
        return stack, truth

    def ignored(self, shape: tuple[int, ...]) -> np.ndarray:
        """The pixels that the source leaves unscored."""
        return self._tiff("ignore") > 0 if (self.folder / "ignore.tif").exists() else np.zeros(shape, bool)

    def labelled_frames(self, count: int) -> list[int]:
        """Those of its `count` frames that have a reference."""
        if self.kind is Kind.TIME_LAPSE:
            return [int(word) for word in (self.folder / "scored.txt").read_text("utf-8-sig").split()]
        return [0] if self.kind is Kind.STORM else list(range(count))

    def best_track(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "best_track.csv", parse_dates=["time"])

    def lineage(self) -> pd.DataFrame:
        return pd.read_csv(self.folder / "lineage.csv")

    def _tiff(self, name: str) -> np.ndarray:
        return tifffile.imread(self.folder / f"{name}.tif")

    def _frames(self) -> np.ndarray:
        return np.stack([np.asarray(Image.open(path)) for path in _contents(self.folder / "frames")])


def cases_of(*groups: str) -> list[Case]:
    """In the order of their names. A group that has not been laid out has none."""
    if unknown := [group for group in groups if group not in GROUPS]:
        sys.exit(f"There is no group {unknown[0]!r}. Choose from: {', '.join(GROUPS)}.")
    if not CASES.is_dir():
        sys.exit(
            f"There are no cases in {CASES}. Lay them out as docs/benchmark-data.md says, "
            f"or set {VARIABLE} to the folder that holds data/cases."
        )
    return [Case(path) for group in groups for path in _contents(CASES / group) if path.is_dir()]


def _contents(folder: Path) -> list[Path]:
    return sorted(folder.glob("[!.]*"))
