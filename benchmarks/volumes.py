"""Volumes through time: a real heart from each starting slice, generated hearts and nuclei, and the cost in time."""

import time

import dask
import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.output import show
from benchmarks.scoring.cases import FILES, cases_of
from benchmarks.scoring.hearts import CAVITY, labels_by_time
from benchmarks.scoring.measures import dice
from tests.series.scenes import nucleus, stacked_nuclei

HEART = FILES / "heart_4d"
DIASTOLE, SYSTOLE, WALL = 3, 10, 2


def real_heart() -> tuple[ct.Series, dict[int, np.ndarray]]:
    return ct.open_series(HEART / "cine.nii.gz"), labels_by_time(HEART)


def scores(
    result: ct.SeriesResult, full: np.ndarray, least: np.ndarray, times: tuple[int, int], objects: tuple[int, int]
) -> dict[str, float]:
    """`full` and `least` are the true labels at the two `times`, and `objects` the cavity and the wall."""
    (cavity, wall), found = objects, [np.asarray(result.labels[t]) for t in times]
    row = result.cardiac_function.set_index("object").loc[cavity]
    true = 100 * (1 - (least == cavity).sum() / (full == cavity).sum())
    largest = result.volumes.query(f"object == {cavity}")["volume_voxels"].max()
    return {
        "cavity ED": dice(found[0] == cavity, full == cavity),
        "cavity ES": dice(found[1] == cavity, least == cavity),
        "wall ES": dice(found[1] == wall, least == wall),
        "EDV off %": 100 * (largest / (full == cavity).sum() - 1),
        "EF off": row["ejection_fraction_percent"] - true,
        "EF low": row["ejection_fraction_low_percent"] - true,
        "EF high": row["ejection_fraction_high_percent"] - true,
    }


def real() -> dict[str, dict[str, float]]:
    series, truth = real_heart()
    starts = [[(DIASTOLE, index)] for index in (3, 1, 2, 4, 5)] + [[(DIASTOLE, 3), (SYSTOLE, 3)]]
    results = {
        str(each): ct.track_volumes(series, {at: truth[at[0]][at[1]] for at in each}, preset="cine") for each in starts
    }
    return {name: scores(each, *truth.values(), (DIASTOLE, SYSTOLE), (CAVITY, WALL)) for name, each in results.items()}


def cine() -> dict[str, dict[str, float]]:
    """The group of single slices, both ways round and one way."""
    rows = {}
    for case in cases_of("cine"):
        image, labels = case.read()
        truth, (first, last) = labels > 0, case.labelled_frames(len(image))
        both = ct.track_volumes(image[:, None], {(first, 0): truth[first]}, preset="cine").labels[last, 0]
        one = ct.track(image, {first: truth[first]}, preset="cine").labels[last]
        rows[case.name] = {
            name: dice(np.asarray(x) > 0, truth[last]) for name, x in (("volumes", both), ("stack", one))
        }
    return rows | {"mean": pd.DataFrame(rows).mean(axis=1).to_dict()}


def generated() -> dict[str, dict[str, float]]:
    rows = {}
    for seed in range(3, 6):  # the lower ones were looked at while the rules were written
        heart = ct.samples.heart(seed=seed)
        times = 0, int((heart.truth == 1).sum(axis=(1, 2, 3)).argmin())
        result = ct.track_volumes(heart.series, heart.outlines, preset="cine")
        rows[f"heart {seed}"] = scores(result, *heart.truth[list(times)], times, (1, 2))
    for drift, growth in (0.3, 0.03), (1.0, 0.0), (2.0, 0.0):
        images, truth = nucleus(times=10, slices=28, drift=drift, growth=growth, seed=1)
        labels = np.asarray(ct.track_volumes(images, {(0, 3): truth[0, 3]}).labels) > 0
        rows[f"nucleus, drift {drift}, growth {growth}"] = {"least Dice": min(map(dice, labels, truth))}
    for count, pressed in (2, 0.9), (3, 0.8):
        images, truth = stacked_nuclei(count=count, pressed=pressed, seed=10)
        middles = {obj: int((truth[0] == obj).sum(axis=(1, 2)).argmax()) for obj in range(1, count + 1)}
        drawn = {(0, index): {obj: truth[0, index] == obj} for obj, index in middles.items()}
        labels = np.asarray(ct.track_volumes(ct.Series(images, (2, 1, 1)), drawn, preset="cells").labels)
        overlaps = [
            dice(found == obj, true == obj) for found, true in zip(labels, truth, strict=True) for obj in middles
        ]
        rows[f"{count} nuclei that touch along z"] = {"least Dice": min(overlaps)}
    return rows


def accuracy() -> None:
    for title, measure in {"The real heart": real, "Single slices": cine, "Generated": generated}.items():
        show(title, pd.DataFrame(measure()))


def cost() -> None:
    """Processor time, against the drawn time as a stack of slices and then each slice as a stack through time."""
    series, truth = real_heart()
    data, first = np.asarray(series.data), truth[DIASTOLE][3]

    def apart() -> None:
        volume = np.asarray(ct.track(data[DIASTOLE], {3: first}, preset="slices").labels)
        for index in np.flatnonzero(volume.any(axis=(1, 2))):
            ct.track(data[:, index], {DIASTOLE: volume[index]}, preset="cine")

    jobs = {"together": lambda: ct.track_volumes(data, {(DIASTOLE, 3): first}, preset="cine"), "apart": apart}
    with dask.config.set(scheduler="synchronous"):
        ct.track_volumes(data[3:5, 3:5], {(0, 0): first}, preset="cine")  # loads the kernels
        for name, job in jobs.items():
            began = time.process_time()
            job()
            print(f"{name}: {time.process_time() - began:.1f} s of processor time")
