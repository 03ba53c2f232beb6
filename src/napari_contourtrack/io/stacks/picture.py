"""PNG, JPEG, GIF and their kin: a frame each, unless animated."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageFile

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.stacks.volume import CHANNELS, COLUMNS, ROWS, Key, Request, Volume
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind

_DEEP_COLOUR = "RGB;16B"  # PNG that Pillow would cut down to 8 bits
_DEEP = {
    _DEEP_COLOUR: np.uint16,
    "I;16": np.uint16,
    "I;16B": np.uint16,
    "I;16L": np.uint16,
    "I": np.int32,
    "F": np.float32,
}


def describe(path: Path, request: Request) -> Volume:
    try:
        image = Image.open(path)
    except Image.DecompressionBombError as error:
        raise ContourTrackError(f"{path.name} is too large a picture: {error} Save it as a tiled TIFF.") from None
    with image:
        if request.labels and image.format == "JPEG":
            raise ContourTrackError(f"{path.name} is a JPEG, which blurs labels into others. Save them as PNG or TIFF.")
        # A phone's JPEG may hold a preview as a second picture.
        count = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
        mode = _mode(image, request.labels, animated=count > 1)
        shape = (image.height, image.width, *([3] if mode.startswith("RGB") else []))
        seconds = _seconds(image, count) if count > 1 else None
    axes, dtype = (ROWS, COLUMNS, CHANNELS)[: len(shape)], np.dtype(_DEEP.get(mode, np.uint8))
    if count == 1:
        return Volume(path, axes, shape, dtype, partial(_read_still, path, mode, shape))
    time = Axis("t", Kind.TIME, positions=seconds)
    return Volume(path, (time, *axes), (count, *shape), dtype, partial(_read_animation, path, mode), sequential=True)


def _mode(image: ImageFile.ImageFile, labels: bool, animated: bool) -> str:
    """What to convert to. A palette's indices are not brightness, and transparency is not a channel."""
    if image.mode in _DEEP or (image.mode == "P" and labels and not animated):
        return image.mode
    if animated:  # each frame may bring a palette of its own
        return "RGB"
    if image.format == "PNG" and image.tile[0].args in ("RGB;16B", "RGBA;16B"):
        return _DEEP_COLOUR
    if image.mode == "P" and image.palette and image.palette.mode == "RGB" and image.palette.rawmode in (None, "RGB"):
        colours = np.frombuffer(bytes(image.palette.palette), np.uint8).reshape(-1, 3)
        return "L" if (colours == colours[:, :1]).all() else "RGB"
    return "L" if image.mode in ("1", "L", "LA") else "RGB"


def _seconds(image: Image.Image, count: int) -> np.ndarray | None:
    shown = []
    for frame in range(count):
        image.seek(frame)
        if image.format == "WEBP":  # it tells a frame's duration only once that is decoded
            image.load()
        shown.append(image.info.get("duration", 0) / 1000)
    return np.cumsum([0, *shown[:-1]]) if all(shown[:-1]) else None


def _pixels(image: Image.Image, mode: str) -> np.ndarray:
    image.info.pop("transparency", None)
    return np.asarray(image if image.mode == mode else image.convert(mode))


def _read_still(path: Path, mode: str, shape: tuple[int, ...], key: Key) -> np.ndarray:
    with Image.open(path) as image:
        if (image.height, image.width) != shape[:2]:
            raise ContourTrackError(f"{path.name} has changed since it was opened. Open the stack again.")
        if mode == _DEEP_COLOUR:
            from imagecodecs import png_decode

            return png_decode(path.read_bytes())[key]
        return _pixels(image, mode)[key]


def _read_animation(path: Path, mode: str, key: Key) -> np.ndarray:
    frames = []
    with Image.open(path) as image:
        for frame in range(key[0].start, key[0].stop):
            image.seek(frame)
            frames.append(_pixels(image.copy(), mode)[key[1:]])
    return np.stack(frames)
