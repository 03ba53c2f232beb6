"""How memory and time grow with the number of frames and their size.

Each run has a process of its own, whose kernels are loaded before the clock starts.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import dask.array as da
import numpy as np

import napari_contourtrack as ct

RADIUS = 24
_GRAIN = np.random.default_rng(0).integers(40, 110, (1280, 1280), np.uint8)


@dataclass(frozen=True)
class Scene:
    """A grainy disc that circles over a grainy ground. Any tile of any frame is made when it is asked for."""

    frames: int
    side: int = 1024
    tile: int = 1024

    def centre(self, frame: int) -> np.ndarray:
        return self.side / 2 + np.array([0, 50]) + 40 * np.array([np.sin(frame / 25), np.cos(frame / 25)])

    def outlines(self, frame: int) -> dict[int, np.ndarray]:
        angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        return {1: self.centre(frame) + RADIUS * np.column_stack([np.sin(angles), np.cos(angles)])}

    def stack(self) -> da.Array:
        chunks = da.core.normalize_chunks((1, self.tile, self.tile), (self.frames, self.side, self.side))
        # Chunk numbers come from small ranges, since asking dask for `block_id` would list every chunk.
        numbers = [da.arange(len(sizes), chunks=1) for sizes in chunks]
        grid = numbers[0][:, None, None], numbers[1][None, :, None], numbers[2][None, None, :]
        return da.map_blocks(self._tile, *grid, chunks=chunks, meta=np.empty((0, 0, 0), np.uint8))

    def _tile(self, *numbers: np.ndarray) -> np.ndarray:
        frame, row, column = (number.item() for number in numbers)
        image = _GRAIN[: self.tile, : self.tile].copy()
        top, left = self.centre(frame) - np.multiply((row, column), self.tile)
        rows, columns = (np.flatnonzero(np.abs(np.arange(self.tile) - at) <= RADIUS) for at in (top, left))
        down, across = rows[:, None] - top, columns - left
        texture = 130 + _GRAIN[(down + RADIUS).astype(int), (across + RADIUS).astype(int)]
        box = np.ix_(rows, columns)
        image[box] = np.where(np.hypot(down, across) <= RADIUS, texture, image[box])
        return image[None]


@dataclass(frozen=True)
class Cost:
    """`error` is the farthest that a centroid is from the truth, in pixels: a lost object would be cheap to track."""

    seconds: float
    cpu_seconds: float
    megabytes: float
    error: float


def _warm_up() -> None:
    scene = Scene(3)
    with tempfile.TemporaryDirectory() as store:
        ct.track(scene.stack(), {0: scene.outlines(0)}, store=store)


def _track(scene: Scene) -> Cost:
    _warm_up()
    stack = scene.stack()
    with tempfile.TemporaryDirectory() as store:
        wall, cpu = time.perf_counter(), time.process_time()
        result = ct.track(stack, {0: scene.outlines(0)}, store=store)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        table = result.table
    truth = np.array([scene.centre(frame) for frame in table["frame"]])
    return Cost(wall, cpu, peak, np.hypot(*(table[["centroid_row", "centroid_column"]].to_numpy() - truth).T).max())


def _measured(name: str, scene: Scene) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        cost = pool.submit(_track, scene).result()
    print(
        f"{name:38}{cost.seconds:8.1f} s{cost.cpu_seconds:8.1f} s CPU{cost.megabytes:7.0f} MB{cost.error:7.1f} px off"
    )
    return cost


def _compare(small: Cost, large: Cost) -> None:
    wall, cpu = large.seconds / small.seconds, large.cpu_seconds / small.cpu_seconds
    print(f"{'  ratio':38}{wall:8.2f} ×{cpu:8.2f} ×    {large.megabytes / small.megabytes:7.2f} ×")


def long(frames: int = 500) -> None:
    _compare(*(_measured(f"{count:,} frames of 1024²", Scene(count)) for count in (frames, 10 * frames)))


def tiled(frames: int = 400) -> None:
    _compare(*(_measured(f"{frames} frames of {n}², tiles of 512²", Scene(frames, n, 512)) for n in (1024, 8192)))
