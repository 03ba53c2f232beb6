"""Classic NetCDF, and HDF5, of which NetCDF-4 is a kind. The content decides which, not the extension."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from posixpath import basename
from typing import Any

import numpy as np

from napari_contourtrack.io.stacks import odim
from napari_contourtrack.io.stacks.dataset import Variable, plain, volume_of
from napari_contourtrack.io.stacks.volume import Key, Request, Volume
from napari_contourtrack.model.errors import ContourTrackError

_UNREADABLE = {b"CDF\x05": "NetCDF's CDF-5", b"\x0e\x03\x13\x01": "HDF4"}


def describe(path: Path, request: Request) -> Volume:
    with path.open("rb") as file:
        magic = file.read(4)
    if magic in _UNREADABLE:
        raise ContourTrackError(f"{path.name} is in {_UNREADABLE[magic]} format. Convert it with `nccopy -k nc4`.")
    return volume_of(path, _classic_variables(path) if magic[:3] == b"CDF" else _hdf5_variables(path, request), request)


@contextmanager
def _classic(path: Path) -> Iterator[Any]:
    from scipy.io import netcdf_file

    with path.open("rb") as handle:
        file = netcdf_file.__new__(netcdf_file)
        try:
            file.__init__(handle, mmap=True)
            yield file
        except Exception:
            # The traceback still refers to the mapped file, about which scipy would add a warning.
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                file.close()
            raise
        file.close()


def _classic_variables(path: Path) -> list[Variable]:
    with _classic(path) as file:
        return [
            Variable(
                name, v.dimensions, v.shape, v.data.dtype, plain(v._attributes), partial(_read_classic, path, name)
            )
            for name, v in file.variables.items()
        ]


def _read_classic(path: Path, name: str, key: Key) -> np.ndarray:
    with _classic(path) as file:
        return np.array(file.variables[name].data[key])


def _hdf5(path: Path) -> Any:
    import h5py

    try:
        return h5py.File(path, "r")
    except OSError as error:
        if "lock" not in str(error):
            raise
        return h5py.File(path, "r", locking=False)  # network drives often have no locks


def _hdf5_variables(path: Path, request: Request) -> list[Variable]:
    import h5py

    variables = []

    def visit(name: str, item: Any) -> None:
        if not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        attrs = plain({key: item.attrs[key] for key in item.attrs if key not in ("DIMENSION_LIST", "REFERENCE_LIST")})
        if str(attrs.get("NAME", "")).startswith("This is a netCDF dimension but not"):
            return
        dims = tuple(basename(dim[0].name) if len(dim) else dim.label for dim in item.dims)
        dims = (basename(name),) if item.is_scale and item.ndim == 1 else dims
        read = partial(_read_hdf5, path, name)
        variables.append(Variable(name, dims if all(dims) else None, item.shape, item.dtype, attrs, read, item.chunks))

    with _hdf5(path) as file:
        file.visititems(visit)
        if odim.is_odim(file) and not request.uncalibrated:
            return odim.in_cf_terms(file, variables)
    return variables


def _read_hdf5(path: Path, name: str, key: Key) -> np.ndarray:
    with _hdf5(path) as file:
        return np.asarray(file[name][key])
