"""The left ventricle's cavity in a whole cine, from the true outlines of its middle slice at end-diastole.

dice      At end-systole.
edv, esv  The errors of the end-diastolic and end-systolic volumes, as shares of the true ones.
ef        The error of the ejection fraction, in points.
held      Whether the true ejection fraction lies in the stated interval.
"""

import warnings
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.measures import dice, frames_holding

CAVITY = 3


def labels_by_time(folder: Path) -> dict[int, np.ndarray]:
    """Each as (slices, rows, columns), from the fullest cavity to the emptiest."""
    labels = {}
    for path in folder.glob("labels_t*.nii.gz"):
        time = int(path.name.removeprefix("labels_t").removesuffix(".nii.gz"))
        labels[time] = np.asarray(nibabel.load(path).dataobj).T.astype(np.uint8)
    return dict(sorted(labels.items(), key=lambda item: -np.count_nonzero(item[1] == CAVITY)))


def heart_scores(case: Case) -> dict[str, float]:
    truth = labels_by_time(case.folder)
    diastole, *_, systole = truth
    middle = int(np.median(frames_holding(truth[diastole] == CAVITY)))
    series = ct.open_series(case.folder / "cine.nii.gz")
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        result = ct.track_volumes(series, {(diastole, middle): truth[diastole][middle]}, preset=case.preset)
    found = np.array([np.asarray(result.labels[time]) for time in (diastole, systole)]) == CAVITY
    true = np.array([truth[diastole], truth[systole]]) == CAVITY
    return cavity_scores(found, true, result.cardiac_function.set_index("object").loc[CAVITY])


def cavity_scores(found: np.ndarray, true: np.ndarray, stated: pd.Series) -> dict[str, float]:
    """The masks are of end-diastole and end-systole, and `stated` is the cavity's row of `cardiac_function`."""
    found_volumes, true_volumes = found.sum(axis=(1, 2, 3)), true.sum(axis=(1, 2, 3))
    edv, esv = (found_volumes - true_volumes) / true_volumes
    ejected = 100 * (true_volumes[0] - true_volumes[1]) / true_volumes[0]
    return {
        "dice": dice(found[1], true[1]),
        "edv": edv,
        "esv": esv,
        "ef": stated["ejection_fraction_percent"] - ejected,
        "held": float(stated["ejection_fraction_low_percent"] <= ejected <= stated["ejection_fraction_high_percent"]),
    }


def by_heart() -> pd.DataFrame:
    """A row for each case, and one with the means of the absolute values."""
    table = pd.DataFrame.from_dict({case.name: heart_scores(case) for case in cases_of("heart4d")}, orient="index")
    return pd.concat([table, pd.DataFrame([table.abs().mean()], index=["mean"])])
