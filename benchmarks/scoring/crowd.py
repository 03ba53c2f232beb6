"""The time that many objects take, on generated cells that drift over large frames."""

import time
from collections.abc import Callable
from itertools import pairwise, product

import cv2
import dask
import numpy as np

import napari_contourtrack as ct
from benchmarks.scoring.measures import iou, objects_in
from benchmarks.scoring.peers.steps import flow

MEANINGS = {
    "flows": "a frame with 100 cells, in optical flows of the whole frame",
    "growth": "the time for 400 cells over that for 100",
    "threads": "how much faster 100 cells are with every core than with one",
    "iou": "the mean overlap of the 100 cells on the last frame",
}
_RADIUS, _FASTEST, _BLUR = 12, 0.5, 1.5  # in pixels, and pixels a frame
_GROUND, _CELL_GREYS, _NOISE = 40, (110, 200), 8


def drifting_cells(across: int, frames: int = 20, side: int = 1024) -> tuple[np.ndarray, np.ndarray]:
    """The stack and labels of discs that set out from a square grid, each at its own steady speed."""
    rng, count = np.random.default_rng(0), across**2
    starts = np.array(list(product((np.arange(across) + 0.5) * side / across, repeat=2)))
    velocities = rng.uniform(-_FASTEST, _FASTEST, (count, 2))
    greys = np.array([_GROUND, *rng.uniform(*_CELL_GREYS, count)])
    stack, truth = np.zeros((frames, side, side), np.uint8), np.zeros((frames, side, side), np.uint16)
    for frame in range(frames):
        for index, (x, y) in enumerate(starts + frame * velocities):
            cv2.circle(truth[frame], (round(x), round(y)), _RADIUS, index + 1, cv2.FILLED)
        clean = cv2.GaussianBlur(greys[truth[frame]], (0, 0), _BLUR)
        stack[frame] = rng.normal(clean, _NOISE).clip(0, 255)
    return stack, truth


def crowd_scores(across: int = 10, frames: int = 20, side: int = 1024) -> dict[str, float]:
    stack, truth = drifting_cells(across, frames, side)
    denser = drifting_cells(2 * across, frames, side)
    last = _tracked(stack, truth)[-1]  # which also compiles the kernels
    seconds = _seconds(lambda: _tracked(stack, truth))
    with dask.config.set(num_workers=1):
        on_one_core = _seconds(lambda: _tracked(stack, truth))
    return {
        "flows": seconds / _seconds(lambda: [flow(*pair, truth[0] > 0) for pair in pairwise(stack)]),
        "growth": _seconds(lambda: _tracked(*denser)) / seconds,
        "threads": on_one_core / seconds,
        "iou": float(np.mean([iou(last == cell, truth[-1] == cell) for cell in objects_in(truth[0])])),
    }


def _tracked(stack: np.ndarray, truth: np.ndarray) -> np.ndarray:
    return np.asarray(ct.track(stack, {0: truth[0]}, preset="cells").labels)


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began
