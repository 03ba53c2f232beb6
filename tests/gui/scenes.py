"""A scene that any tracker follows, and a stack that holds a run for as long as a test likes."""

import threading
from dataclasses import dataclass

import dask.array as da
import nibabel
import numpy as np


def circle(row, column, radius, count=24):
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([row + radius * np.sin(angles), column + radius * np.cos(angles)])


def iou(first, second):
    return (first & second).sum() / (first | second).sum()


@dataclass
class Scene:
    stack: np.ndarray
    truth: np.ndarray
    radius: float = 9.3

    def centre(self, frame, obj):
        return (20 + 0.5 * frame, 22 + frame) if obj == 1 else (46, 62 - 0.5 * frame)

    def polygon(self, frame, obj):
        return circle(*self.centre(frame, obj), self.radius)


def two_discs(frames=12):
    scene = Scene(np.empty((frames, 64, 80), np.uint8), np.zeros((frames, 64, 80), np.uint8))
    rows, columns = np.indices((64, 80))
    for frame in range(frames):
        for obj in (1, 2):
            row, column = scene.centre(frame, obj)
            scene.truth[frame][np.hypot(rows - row, columns - column) < scene.radius] = obj
    scene.stack[:] = np.array([40, 220, 150])[scene.truth] + np.random.default_rng(0).integers(0, 20, scene.truth.shape)
    return scene


BALL, BUD = (10, 28, 30), (10, 28, 46)  # slice, row and column


def ball(centre=BALL, radius=11.5):
    """In a volume whose slices lie two pixels apart."""
    offsets = (np.moveaxis(np.indices((20, 56, 60)), 0, -1) - centre) * (2, 1, 1)
    return np.linalg.norm(offsets, axis=-1) < radius


def write_volume(path, volume):
    nibabel.save(nibabel.Nifti1Image(volume.T, np.diag([1, 1, 2, 1])), path)
    return path


class Gate:
    """`stack` is lazy. Off the window's thread, frames from `at` on wait for `open`, and then raise any `error`."""

    def __init__(self, frames, at, error=None):
        self.reached, self._opened = threading.Event(), threading.Event()
        self.close = self._opened.clear
        self.open, self.error, self.read = self._opened.set, error, []

        def block(index):
            if threading.current_thread() is not threading.main_thread():
                self.read.append(int(index[0]))
                if at - 3 <= index[0] < at:
                    self._opened.wait(0.3)  # longer than a round, so that the frames before are handed over
                if index[0] >= at:
                    self.reached.set()
                    self._opened.wait(60)
                    if self.error:
                        raise self.error
            return frames[index]

        chunks = ((1,) * len(frames), *((side,) for side in frames.shape[1:]))
        self.stack = da.arange(len(frames), chunks=1).map_blocks(
            block, new_axis=(1, 2), chunks=chunks, meta=frames[:0, :0, :0], name=f"gate-{id(self)}"
        )
