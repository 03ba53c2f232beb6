"""Set the viewer up for one stack, among others of any size and unit."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import product
from typing import Any

import numpy as np
from napari.layers import Image, Layer

from napari_contourtrack.gui.layers.images import NORTH_UP
from napari_contourtrack.gui.layers.source import shape_of
from napari_contourtrack.gui.layers.style import ROLE
from napari_contourtrack.gui.layers.transforms import moved, to_world

_HIDDEN = "contourtrack_hidden"  # in the metadata of a layer that was hidden only to show another stack
_FILLED = 0.95  # of the canvas, as napari fits a layer
_FROM_THE_FRONT, _HEAD_UP = (0.3, 1, -0.25), (0, 0, 1)  # towards the patient's left, back and head
_TURNED: set[int] = set()  # the viewers, by hash, whose camera we have turned


def hide_only(layers: Any, others: Collection[Layer]) -> None:
    """Hide `others`, and show again whatever else was hidden this way."""
    for layer in layers:
        if layer in others and layer.visible:
            layer.visible, layer.metadata[_HIDDEN] = False, True
        elif layer not in others and layer.metadata.pop(_HIDDEN, False):
            layer.visible = True


def orient(viewer: Any, image: Layer | None) -> None:
    """A map's rows are true latitudes, so its view counts upwards. A direction that the user has set is left alone."""
    camera = viewer.scene.camera
    if image is not None and NORTH_UP in image.metadata:
        _TURNED.add(hash(viewer))
        camera.orientation2d = "up", "right"
    elif hash(viewer) in _TURNED:
        _TURNED.remove(hash(viewer))
        camera.orientation2d = "down", "right"


def orient_to_top(viewer: Any) -> None:
    """For a map that is opened without our widgets: north is up for as long as it is the topmost image."""

    def look() -> None:
        shown = [layer for layer in viewer.layers if isinstance(layer, Image) and ROLE not in layer.metadata]
        orient(viewer, max(shown[::-1], key=lambda layer: layer.visible, default=None))
        if hash(viewer) not in _TURNED:
            for event in events:
                event.disconnect(look)

    events = viewer.layers.events.inserted, viewer.layers.events.removed
    if hash(viewer) not in _TURNED:
        for event in events:
            event.connect(look)
        look()


def look_at(viewer: Any, layer: Layer, points: np.ndarray) -> None:
    """In 3-D, fill the view with these of a layer's points, whichever way they are turned."""
    matrix, shown = to_world(layer, viewer.dims.units), [axis - viewer.dims.ndim for axis in viewer.dims.displayed]
    world = moved(points, matrix)[:, shown]
    low, high, voxel = world.min(axis=0), world.max(axis=0), np.abs(matrix[:-1, :-1]).max(axis=1)[shown]
    viewer.scene.camera.center = tuple((low + high) / 2)
    viewer.scene.camera.zoom = min(viewer.canvas.size) / float(np.linalg.norm(high - low + voxel))


def look_at_patient(viewer: Any, image: Layer, axes: Sequence[int], directions: np.ndarray) -> None:
    """In 3-D, from the front with the head up, and not mirrored. `directions` has the image's `axes` in the patient."""
    camera, to_patient = viewer.scene.camera, np.sign(np.diag(to_world(image))[list(axes)]) * directions
    flips = sum(way in ("up", "left") for way in camera.orientation2d) + (np.linalg.det(to_patient) < 0)
    camera.orientation = "away" if flips % 2 else "towards", *camera.orientation2d
    camera.set_view_direction(*(tuple(np.linalg.solve(to_patient, way)) for way in (_FROM_THE_FRONT, _HEAD_UP)))


def scale_for_shading(viewer: Any, image: Layer, axes: Sequence[int]) -> np.ndarray:
    """For a surface on the image's `axes`. napari shades one rightly only if it is neither stretched nor mirrored."""
    scale, axes = np.array(image.scale), list(axes)
    scale[axes] = np.sign(scale[axes]) * np.abs(scale[axes]).max()  # a finer step would be the sliders' too
    if (np.linalg.det(to_world(image)[np.ix_(axes, axes)]) < 0) != (viewer.scene.camera.handedness == "left"):
        scale[axes[0]] *= -1
    return scale


def fit_view(viewer: Any, image: Image) -> None:
    """Fill the canvas with a frame. napari's `fit_to_view` fails on a layer that has fewer axes than the viewer."""
    if fitting := _fitting(viewer, image):
        viewer.scene.camera.center, viewer.scene.camera.zoom = fitting


def magnification(viewer: Any, image: Image) -> float:
    """How many times larger the canvas shows a frame than `fit_view` would. At least 1."""
    fitting = _fitting(viewer, image) if viewer.dims.ndisplay == 2 else None
    return max(viewer.scene.camera.zoom / fitting[1], 1.0) if fitting and fitting[1] else 1.0


def zoom_about(viewer: Any, image: Image, index: np.ndarray, factor: float) -> None:
    """This point of the image stays where it is on the canvas."""
    dims, camera = viewer.dims, viewer.scene.camera
    if dims.ndisplay == 2:
        fixed = moved(index, to_world(image, dims.units))[[axis - dims.ndim for axis in dims.displayed]]
        camera.center = tuple(fixed + (camera.center[-2:] - fixed) / factor)
    camera.zoom *= factor


def bring_into_view(viewer: Any) -> None:
    """Centre the canvas on the sliders' point, unless it shows that already."""
    dims, camera = viewer.dims, viewer.scene.camera
    point = np.take(dims.point, dims.displayed)
    if dims.ndisplay == 2 and (2 * np.abs(point - camera.center[-2:]) * camera.zoom > viewer.canvas.size).any():
        camera.center = tuple(point)


def face(viewer: Any, image: Image, axes: Sequence[int], signs: Sequence[int] | None) -> None:
    """These axes of the image run down and across the canvas. A sign of -1 says that one's indices run backwards."""
    dims, shown = viewer.dims, [axis + viewer.dims.ndim - image.ndim for axis in axes]
    dims.order = (*(axis for axis in dims.order if axis not in shown), *shown)
    if signs is not None:
        down, right = np.diag(to_world(image))[list(axes)] * signs >= 0
        _TURNED.add(hash(viewer))
        viewer.scene.camera.orientation2d = "down" if down else "up", "right" if right else "left"


def shows_whole(viewer: Any, image: Image, slack: float = 1) -> bool:
    """Whether all of the frame in view is on the canvas, or would be on one `slack` times as large."""
    dims, camera = viewer.dims, viewer.scene.camera
    if dims.ndisplay != 2 or min(dims.displayed) < dims.ndim - image.ndim:
        return False
    corners = _corners(image, dims)[:, [axis - dims.ndim for axis in dims.displayed]]
    return bool((2 * np.abs(corners - camera.center[-2:]) * camera.zoom / slack <= viewer.canvas.size).all())


def fit_sliders(dims: Any, image: Image) -> None:
    """napari's sliders span all layers, hidden or not, in the finest step of any. Let them step through this one."""
    matrix, offset, corners = to_world(image, dims.units), dims.ndim - image.ndim, _corners(image, dims)
    steps = np.abs(matrix[:-1, :-1]).max(axis=1)
    # A hair beyond the end, or rounding can lose the last frame.
    own = zip(corners.min(axis=0), corners.max(axis=0) + steps * 1e-6, steps, strict=True)
    wanted = (*((at, at, 1.0) for at in dims.point[:offset]), *(tuple(map(float, ends)) for ends in own))
    if tuple(map(tuple, dims.range)) != wanted:
        dims.range = wanted
    dims.axis_labels = (*dims.axis_labels[:offset], *image.axis_labels)


def _fitting(viewer: Any, image: Image) -> tuple[tuple[float, ...], float] | None:
    """The camera's centre and zoom."""
    dims = viewer.dims
    if min(dims.displayed) < dims.ndim - image.ndim:
        return None
    corners = _corners(image, dims, beyond=0.5)[:, [axis - dims.ndim for axis in dims.displayed]]
    low, high = corners.min(axis=0), corners.max(axis=0)
    return tuple((low + high) / 2), _FILLED * float(np.min(viewer.canvas.size / (high - low)[-2:]))


def _corners(image: Image, dims: Any, beyond: float = 0) -> np.ndarray:
    """In the world, `beyond` pixels outside the centres of the outermost ones."""
    ends = ((-beyond, side - 1 + beyond) for side in shape_of(image))
    return moved(np.array(list(product(*ends))), to_world(image, dims.units))
