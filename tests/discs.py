"""Bright discs on noise: the least scene that any method follows, for tests of what surrounds the tracking."""

from collections import Counter
from dataclasses import fields

import dask.array as da
import numpy as np

import napari_contourtrack as ct


def disc(shape, row, column, radius):
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    return (rows - row) ** 2 + (columns - column) ** 2 <= radius**2


def drifting(frames=8, shape=(48, 64), objects=1):
    """The stack and its true labels. The discs sway, so any number of frames fits."""
    truth = np.zeros((frames, *shape), np.uint8)
    for frame, labels in enumerate(truth):
        for obj in range(1, objects + 1):
            column = shape[1] * obj / (objects + 1) + 5 * np.sin(frame / 5)
            labels[disc(shape, shape[0] / 2 - 3 + 3 * np.cos(frame / 4), column, 8)] = obj
    noise = np.random.default_rng(0).integers(0, 40, truth.shape)
    return (noise + np.where(truth, 210 - 40 * (truth % 3), 20)).astype(np.uint8), truth


def drawn(stack, labels, **options):
    """A result that is exactly `labels`: every frame is a keyframe, so no tracker has a say."""
    objects = np.unique(labels[labels > 0]).tolist()
    frames = np.moveaxis(labels, options.get("axis", 0), 0)
    outlines = {t: {k: (frame == k) if (frame == k).any() else None for k in objects} for t, frame in enumerate(frames)}
    return ct.track(stack, outlines, **options)


def assert_same(first, second):
    """Equal in all that a user can see."""
    np.testing.assert_array_equal(first.labels, second.labels)
    np.testing.assert_array_equal(first.uncertainty, second.uncertainty)
    assert first.table.equals(second.table)
    assert dict(first.contours) == dict(second.contours)
    assert first.keyframes == second.keyframes


def assert_equal_data(first, second):
    """Equal to the last bit, through dataclasses, outlines and arrays."""
    if hasattr(first, "__dataclass_fields__"):
        assert type(first) is type(second)
        first, second = ([getattr(each, field.name) for field in fields(each)] for each in (first, second))
    elif isinstance(first, ct.Outline):
        first, second = ((each.closed, each.rings, each.control_points) for each in (first, second))
    elif hasattr(first, "keys"):
        first, second = list(first.items()), list(second.items())
    if isinstance(first, list | tuple):
        for one, other in zip(first, second, strict=True):
            assert_equal_data(one, other)
    elif isinstance(first, np.ndarray):
        np.testing.assert_array_equal(first, second, strict=True)
    else:
        assert first == second or (first != first and second != second)


class Counted:
    """`array` is lazy, and `reads` counts how often each of its chunks is read, by its first frame, row and column."""

    def __init__(self, data, chunks):
        self.data, self.reads = data, Counter()
        self.shape, self.dtype, self.ndim = data.shape, data.dtype, data.ndim
        self.array = da.from_array(self, chunks, name=False, meta=data[:0, :0, :0])

    def __getitem__(self, index):
        self.reads[tuple(getattr(part, "start", part) for part in index)] += 1
        return self.data[index]

    def frames(self):
        return {frame for frame, *_ in self.reads}
