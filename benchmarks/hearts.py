"""The heart's report against the reference, from the middle slice's true outlines or from a box around each part."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.output import show
from benchmarks.scoring.cases import cases_of
from benchmarks.scoring.hearts import CAVITY, by_heart, labels_by_time
from benchmarks.scoring.measures import dice, frames_holding
from benchmarks.volumes import HEART, WALL
from napari_contourtrack.methods.clicks.walls import around_others

RIGHT_VENTRICLE = 1


def from_boxes(image: np.ndarray, truth: np.ndarray) -> dict[int, ct.Outline]:
    """As the window outlines them, from boxes that fit exactly."""
    found: dict[int, ct.Outline] = {}
    for part in (each for each in (CAVITY, WALL, RIGHT_VENTRICLE) if each in truth):
        pixels = np.argwhere(truth == part)
        box = (*pixels.min(axis=0), *pixels.max(axis=0))
        found[part] = around_others(ct.segment(image, box=box), box, found.values(), image.shape)
    return found


def errors(result: ct.SeriesResult, truth: Mapping[int, np.ndarray]) -> dict[str, float]:
    """Volumes and masses in percent, and ejection fractions in points."""
    diastole, *_, systole = truth
    found = {time: np.asarray(result.labels[time]) for time in (diastole, systole)}
    fractions = result.cardiac_function.set_index("object")["ejection_fraction_percent"]

    def size_error(part: int) -> float:
        return 100 * ((found[diastole] == part).sum() / (truth[diastole] == part).sum() - 1)

    def fraction_error(part: int) -> float:
        if part not in fractions.index:
            return np.nan
        return fractions[part] - 100 * (1 - (truth[systole] == part).sum() / (truth[diastole] == part).sum())

    return {
        "cavity's Dice at ES": dice(found[systole] == CAVITY, truth[systole] == CAVITY),
        "EDV": size_error(CAVITY),
        "EF": fraction_error(CAVITY),
        "wall's mass": size_error(WALL),
        "right EF": fraction_error(RIGHT_VENTRICLE),
    }


def _rows(folder: Path) -> Iterator[tuple[str, dict[str, float]]]:
    series, truth = ct.open_series(folder / "cine.nii.gz"), labels_by_time(folder)
    diastole = next(iter(truth))
    middle = int(np.median(frames_holding(truth[diastole] == CAVITY)))
    drawn = truth[diastole][middle]
    starts = {"true outlines": drawn, "boxes": from_boxes(np.asarray(series.data[diastole, middle]), drawn)}
    for name, outlines in starts.items():
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = ct.track_volumes(series, {(diastole, middle): outlines}, preset="cine")
        yield f"{folder.name}, {name}", errors(result, truth)


def main() -> None:
    folders = HEART, *(case.folder for case in cases_of("heart4d"))
    show("The heart's report", pd.DataFrame(dict(row for folder in folders for row in _rows(folder))))
    show("The cavity in whole cines", by_heart())
