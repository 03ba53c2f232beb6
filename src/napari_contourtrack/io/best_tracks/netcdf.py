"""Best tracks in NetCDF: a row of fixes per storm as IBTrACS has them, or CF's ragged trajectories."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_ENGINES = {b"CDF": "scipy", b"\x89HD": "h5netcdf"}  # by a file's first bytes


def is_netcdf(path: Path) -> bool:
    return _engine(path) is not None


def holds_tracks(path: Path) -> bool:
    with _opened(path, decode_cf=False) as file:
        dims = [file.variables[name].dims for name in ("time", "lat", "lon") if name in file.variables]
    return len(dims) == 3 and len(set(dims)) == 1


def read(path: Path) -> pd.DataFrame:
    import pandas as pd

    with _opened(path, decode_timedelta=False) as file:
        times = file["time"]
        if times.dtype.kind != "M":
            raise ValueError("its times are no dates")
        counts = next((each for each in file.variables.values() if "sample_dimension" in each.attrs), None)
        known = np.flatnonzero((times.notnull() & file["lat"].notnull()).to_numpy())

        def text(*names: str) -> np.ndarray:
            """For each fix, from the first of these variables that there is."""
            found = next((file[name] for name in names if name in file.variables), None)
            if found is None:
                return np.full(len(known), "")
            if counts is not None and found.dims == counts.dims:
                return np.repeat(found.to_numpy(), counts.to_numpy())[known].astype(str)
            return found.broadcast_like(times).to_numpy().flat[known].astype(str)

        fixes = pd.DataFrame({name: file[name].to_numpy().flat[known] for name in ("time", "lon", "lat")})
        fixes = fixes.assign(id=text("sid", "track_id"), name=text("name"), time=fixes["time"].dt.round("s"))
        return fixes[np.char.find(text("track_type"), "spur") < 0]


def _engine(path: Path) -> str | None:
    with path.open("rb") as file:
        return _ENGINES.get(file.read(3))


def _opened(path: Path, **options: Any) -> Any:
    import xarray as xr

    if (engine := _engine(path)) == "h5netcdf":
        options["phony_dims"] = "access"  # for plain HDF5
    return xr.open_dataset(path, engine=engine, **options)
