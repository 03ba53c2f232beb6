"""How well a model finds its object with no outline, and how often it claims one that is not there."""

import warnings
from collections.abc import Callable, Iterator, Sequence

import cv2
import numpy as np
import pandas as pd

import napari_contourtrack as ct
from benchmarks.scoring.cases import Case, cases_of
from benchmarks.scoring.effort import model_of
from benchmarks.scoring.measures import dice
from benchmarks.scoring.protocols import TEACHERS

GROUPS = "hippocampus", "liver", "kidney"
_OTHER_ANATOMY = *GROUPS, "heart", "glioma"
_SAME_PATIENTS = {"liver", "kidney"}  # each one's scans show the other
_LARGER = 2.5  # the sides of a volume that a scan is pasted into, over its own
_FEWEST = 4  # slices


def main(groups: Sequence[str] = GROUPS, learnt: Callable[[str], ct.Model] = model_of) -> None:
    """`sure` is the share that the model gives with no warning, and `drafted` the share that it outlines at all."""
    rows = []
    for group in filter(cases_of, groups):
        model, rng = learnt(group), np.random.default_rng(0)
        for case in cases_of(group)[TEACHERS:]:
            for trial, stack, true in _trials(case, rng):
                rows.append({"trial": trial, "group": group} | _outcome(model, stack, true, case))
    table = pd.DataFrame(rows).groupby(["trial", "group"], sort=False)
    print(
        table.mean().assign(scans=table.size()).sort_index(level=0, sort_remaining=False).round(3).to_string(na_rep="")
    )


def _trials(case: Case, rng: np.random.Generator) -> Iterator[tuple[str, np.ndarray, np.ndarray | None]]:
    stack, labels = case.read()
    group, true = case.group, labels == 1
    others = [
        each for name in _OTHER_ANATOMY if name != group and {name, group} != _SAME_PATIENTS for each in cases_of(name)
    ]

    def other_scan() -> np.ndarray:
        return others[rng.integers(len(others))].read()[0]

    yield "there: as it is", stack, true
    yield "there: pasted among other anatomy", *_pasted(stack, true, other_scan(), rng)
    held = np.flatnonzero(true.any(axis=(1, 2)))
    beyond = max(stack[: max(held[0] - 1, 0)], stack[held[-1] + 2 :], key=len)
    if len(beyond) >= _FEWEST:
        yield "absent: the slices beyond it", beyond, None
    yield "absent: painted out", _painted_out(stack, true), None
    for _ in range(2):
        yield "absent: other anatomy", other_scan(), None


def _pasted(
    stack: np.ndarray, true: np.ndarray, other: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """In a random corner of a volume that is tiled with another scan, of like brightness."""
    room = [len(stack) // 3, *(int((_LARGER - 1) * side) for side in stack.shape[1:])]
    shape = np.add(stack.shape, room)
    ground = np.pad(other, [(0, max(more, 0)) for more in shape - other.shape], "symmetric")[tuple(map(slice, shape))]
    ground = ground * np.float32(np.percentile(stack, 99) / np.percentile(other, 99))
    first = [round(each * rng.choice([0.1, 0.9])) for each in room]
    place, mask = (
        tuple(slice(at, at + side) for at, side in zip(first, stack.shape, strict=True)),
        np.zeros(shape, bool),
    )
    ground[place], mask[place] = stack, true
    return ground, mask


def _painted_out(stack: np.ndarray, true: np.ndarray) -> np.ndarray:
    """Filled in smoothly from its surroundings, slice by slice."""
    scaled = (np.clip(stack / np.percentile(stack, 99.9), 0, 1) * 255).astype(np.uint8)
    holes = (cv2.dilate(mask.astype(np.uint8), np.ones((5, 5), np.uint8)) for mask in true)
    return np.stack([cv2.inpaint(plane, hole, 3, cv2.INPAINT_TELEA) for plane, hole in zip(scaled, holes, strict=True)])


def _outcome(model: ct.Model, stack: np.ndarray, true: np.ndarray | None, case: Case) -> dict[str, float]:
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", UserWarning)
        result = ct.track(stack, None, training=model, spacing=case.spacing)
    found = np.asarray(result.labels) == 1
    warned = any(str(each.message).startswith("The model") for each in heard)
    overlap = np.nan if true is None else dice(found, true)
    return {"dice": overlap, "drafted": float(found.any()), "sure": float(found.any() and not warned)}


if __name__ == "__main__":
    main()
