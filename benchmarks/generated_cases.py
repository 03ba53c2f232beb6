"""A small generated case of each kind, in the files of a real one. Each lies in the group that it stands in for."""

from pathlib import Path

import numpy as np
import pandas as pd
import tifffile
from PIL import Image

import napari_contourtrack as ct
from benchmarks.scoring.cases import Case
from tests.storms import storm


def write_cases(root: Path) -> dict[str, Case]:
    return {
        "video": _video(root / "davis" / "occluder"),
        "cine": _cine(root / "cine" / "beat"),
        "heart": _heart(root / "heart" / "diastole"),
        "organ": _organ(root / "kidney" / "patient"),
        "colony": _colony(root / "colony" / "round"),
        "storm": _storm(root / "storm" / "eye"),
    }


def _video(folder: Path) -> Case:
    sample = ct.samples.occluder(frames=32, size=128)
    (folder / "frames").mkdir(parents=True)
    for index, frame in enumerate(np.asarray(sample.stack.data)):
        Image.fromarray(frame).convert("RGB").save(folder / "frames" / f"{index:03}.png")
    return _written(folder, truth=sample.truth)


def _cine(folder: Path) -> Case:
    sample = ct.samples.heart()
    middle = sample.truth.shape[1] // 2
    cavity = sample.truth[:, middle] == 1
    case = _written(folder, image=np.asarray(sample.series.data[:, middle]), truth=cavity.astype(np.uint8))
    (folder / "scored.txt").write_text(f"0\n{cavity.sum(axis=(1, 2)).argmin()}\n")
    return case


def _heart(folder: Path) -> Case:
    sample = ct.samples.heart(seed=1)
    return _written(folder, image=np.asarray(sample.series.data[0]), truth=sample.truth[0])


def _organ(folder: Path) -> Case:
    (sample,) = ct.samples.study(folder, cases=1).values()
    return _written(folder, image=np.asarray(sample.stack.data), truth=sample.truth)


def _colony(folder: Path) -> Case:
    sample = ct.samples.colony(frames=24, size=160)
    case = _written(folder, image=np.asarray(sample.stack.data), truth=sample.truth)
    pd.DataFrame(sample.parents.items(), columns=["object", "parent"]).to_csv(folder / "lineage.csv", index=False)
    return case


def _storm(folder: Path) -> Case:
    made = storm(np.arange(16))
    disc = made.disc().to_mask(made.kelvin.shape[1:])
    case = _written(folder, image=made.kelvin, outline=disc.astype(np.uint8))
    rows, columns = made.centres.T
    best_track = pd.DataFrame({"time": made.stack.times, "row": rows, "col": columns, "km_per_px": made.pixel_km})
    best_track.to_csv(folder / "best_track.csv", index=False)
    return case


def _written(folder: Path, **arrays: np.ndarray | None) -> Case:
    folder.mkdir(parents=True, exist_ok=True)
    for name, array in arrays.items():
        tifffile.imwrite(folder / f"{name}.tif", array, photometric="minisblack")
    return Case(folder)
