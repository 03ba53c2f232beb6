"""From the numbers that a file stores to the values that they stand for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.io.stacks.volume import Key, Read


@dataclass(frozen=True, eq=False)
class Calibration:
    """value = stored * scale + offset, or NaN where the stored number is `missing`."""

    scale: float = 1.0
    offset: float = 0.0
    missing: tuple[float, ...] = ()

    def applied(self, read: Read, stored: np.dtype) -> tuple[np.dtype, Read]:
        if (self.scale, self.offset, self.missing) == (1, 0, ()):
            return stored, read
        dtype = np.promote_types(stored, np.float32)
        return dtype, _Calibrated(read, self, dtype)


@dataclass(frozen=True, eq=False)
class _Calibrated:
    read: Read
    calibration: Calibration
    dtype: np.dtype

    def __call__(self, key: Key) -> np.ndarray:
        stored, calibration = self.read(key), self.calibration
        # Compared in the stored precision: -999.9 is another number as float32 than as float64.
        precision = stored.dtype if stored.dtype.kind == "f" else np.float64
        with np.errstate(over="ignore"):
            missing = np.array(calibration.missing, precision)
            values = (stored * np.float64(calibration.scale) + calibration.offset).astype(self.dtype)
        return np.where(np.isin(stored, missing), np.nan, values)
