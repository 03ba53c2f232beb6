"""NumPy's NPY."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from napari_contourtrack.io.stacks.volume import Key, Request, Volume, unnamed_axes


def describe(path: Path, request: Request) -> Volume:
    mapped = np.lib.format.open_memmap(path, "r")  # unlike np.load, it never unpickles
    shape, dtype = mapped.shape, mapped.dtype
    del mapped  # an error's traceback would keep the file open
    return Volume(path, unnamed_axes(shape), shape, dtype, partial(_read, path))


def _read(path: Path, key: Key) -> np.ndarray:
    return np.array(np.lib.format.open_memmap(path, "r")[key])
