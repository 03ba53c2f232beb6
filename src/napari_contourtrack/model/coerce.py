"""From the forms in which users hold a shape, an id or an image to an `Outline`, a whole number or a `Frame`."""

import operator
from contextlib import suppress
from typing import Any

import numpy as np

from napari_contourtrack.imaging.contrast import CT_WINDOWS, ContrastLimits
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.outline import Outline, outline_of_pixels

MAX_OBJECT = 2**63 - 1


def as_outline(shape: Any, frame_shape: tuple[int, ...] | None = None) -> Outline:
    """An outline from itself, a mask or a polygon. A mask must have `frame_shape`, if that is given."""
    if isinstance(shape, Outline):
        return shape
    array = as_array(shape)
    if is_polygon(array, frame_shape):
        return Outline.from_polygon(array)
    _check_image(array, frame_shape)
    return Outline.from_mask(array)


def label_outlines(image: Any, frame_shape: tuple[int, ...] | None = None) -> dict[int, Outline]:
    """The outline of each object in one frame's label image."""
    image = as_array(image)
    _check_image(image, frame_shape)
    return {obj: outline_of_pixels(window, image[window.slices] == obj) for obj, window in label_windows(image).items()}


def label_windows(image: np.ndarray) -> dict[int, Window]:
    """The box around each object of a label image, in the order of their ids."""
    from scipy.ndimage import find_objects  # slow to import

    box = Window.of_mask(image)
    held = image[box.slices]
    ids = object_ids(held)
    if not ids:
        return {}
    numbered = np.searchsorted(np.array(ids, held.dtype), held, side="right")  # from 1, however large the ids are
    return {
        obj: Window(rows.start, columns.start, rows.stop, columns.stop).shifted(box.top, box.left)
        for obj, (rows, columns) in zip(ids, find_objects(numbered), strict=True)
    }


def object_ids(labels: np.ndarray) -> list[int]:
    """In order."""
    ids = np.unique(labels[labels != 0])
    if not np.isfinite(ids).all() or (ids < 0).any() or (ids != ids.astype(np.uint64)).any():
        raise ContourTrackError("A label image holds whole numbers: 0 for background, and one from 1 up per object.")
    return [as_object(int(obj)) for obj in ids]


def as_object(value: Any) -> int:
    obj = as_whole(value, "An object's id")
    if not 1 <= obj <= MAX_OBJECT:
        raise ContourTrackError(
            f"An object cannot have the id {obj}. Count from 1 to {MAX_OBJECT:,}; 0 is the background."
        )
    return obj


def as_seed(value: Any) -> int:
    if (seed := as_whole(value, "The seed")) < 0:
        raise ContourTrackError(f"The seed cannot be {seed}. Choose 0 or more.")
    return seed


def as_whole(value: Any, what: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise ContourTrackError(f"{what} is a whole number, not {value!r}.") from None


def is_polygon(array: np.ndarray, frame_shape: tuple[int, ...] | None) -> bool:
    return array.ndim == 2 and array.shape[1] == 2 and array.dtype != bool and array.shape != frame_shape


def as_array(shape: Any) -> np.ndarray:
    try:
        array = np.asarray(shape)
    except ValueError:  # ragged
        array = np.asarray(None)
    if array.dtype.kind not in "buif" or not array.ndim:
        raise ContourTrackError(
            f"This {type(shape).__name__} is not a shape. Give an Outline, a mask, or (row, column) vertices."
        )
    if not array.size:
        raise ContourTrackError("The outline is empty. Draw the object, or give None to say that it is absent.")
    return array


def _check_image(image: np.ndarray, frame_shape: tuple[int, ...] | None) -> None:
    if image.ndim != 2 or frame_shape not in (None, image.shape):
        wanted = "rows and columns" if frame_shape is None else f"a frame's shape, {frame_shape}"
        raise ContourTrackError(
            f"The outline has shape {image.shape}. A mask or label image has {wanted}; a polygon has shape (n, 2)."
        )
    if image.dtype.kind == "f" and not np.isfinite(image).all():
        raise ContourTrackError("The mask or label image holds NaN or infinity. Use 0 for the background.")


def as_contrast_limits(given: Any, channels: int) -> ContrastLimits:
    """From (low, high), each a number or one for each channel, or from the name of a window for CT."""
    with suppress(KeyError, TypeError, ValueError):
        pair = CT_WINDOWS[given.lower().replace("-", " ")] if isinstance(given, str) else given
        low, high = (np.broadcast_to(np.asarray(each, np.float64), channels) for each in pair)
        if (low < high).all():
            return ContrastLimits(low, high)
    raise ContourTrackError(
        "The value of ",
        Option("contrast_limits"),
        f" cannot be {given!r}. Give a low and a higher value, or for a CT one of: {', '.join(CT_WINDOWS)}.",
    )


def as_frame(image: Any) -> Frame:
    """From one image, grey or with channels last. A lazy one stays lazy."""
    if isinstance(image, Frame):
        return image
    pixels = image if hasattr(image, "dtype") else np.asarray(image, object if np.isscalar(image) else None)
    if np.dtype(pixels.dtype).kind not in "buif":
        raise ContourTrackError(f"The image holds {pixels.dtype} values. Give an array of real numbers.")
    if len(pixels.shape) not in (2, 3) or 0 in pixels.shape:
        raise ContourTrackError(
            f"An array of shape {pixels.shape} is no image. Give one frame, with any channels last."
        )
    return Frame(0, pixels.shape[:2], lambda window: np.atleast_3d(np.asarray(pixels[window.slices])))
