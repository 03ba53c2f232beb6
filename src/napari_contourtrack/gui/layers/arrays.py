"""An array for a layer, whose frames are painted only when napari looks at them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from napari_contourtrack.gui.layers.layout import Layout
from napari_contourtrack.model.errors import ContourTrackError

# A frame, where it lies in the answer, and which of its pixels are meant.
_Part = tuple[int, Any, tuple[Any, Any]]
_AS_NUMPY = frozenset({"all", "any", "astype", "copy", "max", "mean", "min", "nonzero", "ravel", "reshape", "sum"})


class FrameArray(np.lib.mixins.NDArrayOperatorsMixin):
    """It has the layer's shape, and is 0 beside the stack. Unlike a dask array, it takes the brush.

    Args:
        read: Gives a frame's image.
        canvas: Gives a frame's image to write into.
    """

    def __init__(
        self,
        layout: Layout,
        dtype: DTypeLike,
        read: Callable[[int], np.ndarray],
        canvas: Callable[[int], np.ndarray] | None = None,
    ) -> None:
        self.shape, self.dtype = layout.shape, np.dtype(dtype)
        self.ndim, self.size = len(self.shape), math.prod(self.shape)
        self._layout, self._read, self._canvas = layout, read, canvas

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Any:
        if (found := self._locate(key)) is None:
            return np.asarray(self)[key]
        whole, answer, parts = found
        values = np.zeros(whole, self.dtype)
        for frame, place, pixels in parts:
            values[place] = self._read(frame)[pixels]
        return values.reshape(answer)[()]

    def __setitem__(self, key: Any, value: Any) -> None:
        if self._canvas is None or (found := self._locate(key)) is None:
            raise ContourTrackError("This layer cannot be changed in this way. Copy it with numpy.array(layer.data).")
        whole, answer, parts = found
        values, missed = np.broadcast_to(value, answer).reshape(whole), math.prod(whole) > 0
        for frame, place, pixels in parts:
            self._canvas(frame)[pixels], missed = values[place], False
        if missed:
            raise ContourTrackError("These labels belong to another position of the other slider. Move it back.")

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self[...], dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **kwargs: Any) -> Any:
        if any(isinstance(out, FrameArray) for out in kwargs.get("out", ())):
            return NotImplemented
        return getattr(ufunc, method)(*(np.asarray(x) if isinstance(x, FrameArray) else x for x in inputs), **kwargs)

    def __getattr__(self, name: str) -> Any:
        """What scripts and other plugins most often ask of a layer's data."""
        if name not in _AS_NUMPY:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}. Use numpy.asarray(layer.data).")
        return lambda *args, **kwargs: getattr(np.asarray(self), name)(*args, **kwargs)

    def _locate(self, key: Any) -> tuple[tuple[int, ...], tuple[int, ...], Iterator[_Part]] | None:
        """The shape to gather in, that of the answer, and the parts. None for keys that napari never uses."""
        if getattr(key, "dtype", None) == np.bool_ and key.shape == self.shape:
            key = np.nonzero(key)
        keys = list(key) if isinstance(key, tuple) else [key]
        gap = next((place for place, k in enumerate(keys) if k is Ellipsis), len(keys))
        keys[gap : gap + 1] = [slice(None)] * (self.ndim - len(keys) + (gap < len(keys)))
        if len(keys) != self.ndim or not all(isinstance(k, slice) or np.asarray(k).dtype.kind in "iu" for k in keys):
            return None
        indices = [np.arange(side)[k] for side, k in zip(self.shape, keys, strict=True)]
        if all(isinstance(k, slice) or np.ndim(k) == 0 for k in keys):
            answer = tuple(index.size for index in indices if index.ndim)
            return tuple(index.size for index in indices), answer, self._box(keys, indices)
        if any(isinstance(k, slice) for k in keys):
            return None
        points = np.broadcast_arrays(*indices)
        return points[0].shape, points[0].shape, self._points(points)

    def _box(self, keys: list[Any], indices: list[np.ndarray]) -> Iterator[_Part]:
        along, *plane = self._layout.axes
        place: list[Any] = [slice(None)] * self.ndim
        for axis, index in self._layout.fixed:
            if not len(hits := np.flatnonzero(indices[axis] == index)):
                return
            place[axis] = hits[0]
        rows, columns = (keys[a] if indices[a].ndim else slice(indices[a], indices[a] + 1) for a in plane)
        sliders = [along] if self._layout.time is None else [self._layout.time, along]
        for counts in np.ndindex(*(indices[axis].size for axis in sliders)):
            at = {axis: indices[axis].flat[count] for axis, count in zip(sliders, counts, strict=True)}
            for axis, count in zip(sliders, counts, strict=True):
                place[axis] = count
            yield int(self._layout.frames_at(at)), tuple(place), (rows, columns)

    def _points(self, points: tuple[np.ndarray, ...]) -> Iterator[_Part]:
        frames, rows, columns = self._layout.frames_at(points), *(points[axis] for axis in self._layout.axes[1:])
        within = np.ones(frames.shape, np.bool_)
        for axis, index in self._layout.fixed:
            within &= points[axis] == index
        for frame in np.unique(frames[within]).tolist():
            place = within & (frames == frame)
            yield frame, place, (rows[place], columns[place])
