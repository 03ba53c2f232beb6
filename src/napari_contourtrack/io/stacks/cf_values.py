"""The values of a CF variable. xarray unpacks them.

It is not left to mask them: it knows neither the valid range nor unwritten cells, and it misses a `missing_value` that
is declared in another precision than the data's.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_contourtrack.io.stacks.volume import Key, Read

# What NetCDF leaves where nothing was written, in a variable that declares no fill value.
_UNWRITTEN = {"i2": -32767, "i4": -2147483647, "f4": 9.969209968386869e36, "f8": 9.969209968386869e36}
_LIMITS = ("valid_range", "valid_min", "valid_max")


def decoded(read: Read, stored: np.dtype, attrs: Mapping[str, Any], least: type = np.float32) -> tuple[np.dtype, Read]:
    """Whole numbers that are packed or may be missing become floats of at `least` this type."""
    signed = stored = stored.newbyteorder("=")
    if str(attrs.get("_Unsigned", "")).lower() == "true" and stored.kind == "i":
        stored = np.dtype(f"u{stored.itemsize}")
    packing = {name: found[0] for name in ("scale_factor", "add_offset") if len(found := _numbers(attrs, name))}
    packing = {} if packing.get("scale_factor", 1) == 1 and not packing.get("add_offset") else packing
    missing = [*_numbers(attrs, "_FillValue"), *_numbers(attrs, "missing_value")]
    if stored.str[1:] in _UNWRITTEN and (stored.kind == "f" or (packing and not missing)):
        missing.append(_UNWRITTEN[stored.str[1:]])
    low, high = ends if len(ends := _numbers(attrs, "valid_range")) == 2 else (-np.inf, np.inf)
    valid = np.array([[*_numbers(attrs, "valid_min"), low][0], [*_numbers(attrs, "valid_max"), high][0]])
    if stored.kind != "f" and any(np.asarray(attrs[name]).dtype.kind == "f" for name in _LIMITS if name in attrs):
        # Given as values, not as stored.
        valid = np.sort((valid - packing.get("add_offset", 0)) / packing.get("scale_factor", 1)) + (-0.5, 0.5)
    elif stored != signed:
        valid[np.isfinite(valid)] %= 256**stored.itemsize
    codes = np.array(missing, np.float64)
    codes = codes % 256**stored.itemsize if stored != signed else codes
    if stored.kind == "f":  # compared in the stored precision: -999.9 is another number as float32 than as float64
        with np.errstate(over="ignore"):
            codes, valid = codes.astype(stored), valid.astype(stored)
    changed = packing or missing or np.isfinite(valid).any()
    dtype = np.promote_types(stored, least) if changed and (packing or stored.kind != "f") else stored
    return dtype, _Decoded(read, stored, dtype, packing, codes, valid) if changed or stored != signed else read


@dataclass(frozen=True, eq=False)
class _Decoded:
    read: Read
    stored: np.dtype
    dtype: np.dtype
    packing: Mapping[str, np.float64]
    missing: np.ndarray
    valid: np.ndarray

    def __call__(self, key: Key) -> np.ndarray:
        stored = values = np.asarray(self.read(key)).astype(self.stored)
        if self.dtype.kind != "f":
            return stored
        if self.packing:
            import xarray as xr

            packed = xr.Dataset({"values": ("cell", stored.ravel(), self.packing)})
            values = xr.decode_cf(packed)["values"].values.reshape(stored.shape)
        absent = np.isin(stored, self.missing) | (stored < self.valid[0]) | (stored > self.valid[1])
        with np.errstate(over="ignore"):
            return np.where(absent, np.nan, values.astype(self.dtype))


def _numbers(attrs: Mapping[str, Any], name: str) -> np.ndarray:
    try:
        return np.ravel(attrs.get(name, [])).astype(np.float64)
    except ValueError:  # a remark such as "none"
        return np.empty(0)
