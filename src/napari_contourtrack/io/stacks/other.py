"""Whatever has no module here, by bioio and its plugins, where the user has installed them."""

from __future__ import annotations

from datetime import timedelta
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.stacks.volume import Key, Request, Volume, series_number
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind


def describe(path: Path, request: Request) -> Volume:
    image = _opened(path)
    image.set_scene(series_number(path, request.series, image.scenes, "scenes"))
    data, letters = image.dask_data, image.dims.order
    kept = [k for k, letter in enumerate(letters) if data.shape[k] > 1 or letter in "YX"]
    data = data[tuple(slice(None) if k in kept else 0 for k in range(data.ndim))]
    axes = tuple(_axis(image, letters[k], size) for k, size in zip(kept, data.shape, strict=True))
    return Volume(path, axes, data.shape, data.dtype, partial(_read, image, data), data.chunksize)


def _opened(path: Path) -> Any:
    remedy = "Or install bioio with its plugin for this format."
    if find_spec("bioio"):
        from bioio import BioImage
        from bioio_base.exceptions import UnsupportedFileFormatError

        try:
            return BioImage(path)
        except UnsupportedFileFormatError:
            remedy = "None of the plugins of bioio that are installed reads it either."
    raise ContourTrackError(
        f"{path.name} is not a kind of stack that can be opened. Give TIFF, PNG, JPEG, GIF, video, DICOM, NIfTI, "
        f"NRRD, MetaImage, MRC, ND2, CZI, LIF, DV, NetCDF, HDF5, Zarr or NPY. {remedy}"
    )


def _axis(image: Any, letter: str, count: int) -> Axis:
    if letter in "ZYX":
        return Axis(letter.lower(), Kind.SPACE, getattr(image.physical_pixel_sizes, letter), "µm")
    if letter == "T":
        interval = getattr(image, "time_interval", None)  # older releases have none, or give seconds
        return Axis.of_time(count, interval.total_seconds() if isinstance(interval, timedelta) else interval)
    return Axis(letter.lower(), Kind.CHANNEL) if letter in "CS" else Axis(letter.lower(), holds=f"steps along {letter}")


def _read(image: Any, data: Any, key: Key) -> np.ndarray:
    """`image` is held since a plugin may close its file once nothing holds that."""
    return np.asarray(data[key].compute(scheduler="synchronous"))
