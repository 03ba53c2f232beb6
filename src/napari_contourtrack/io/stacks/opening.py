"""From a path to a stack."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks import formats
from napari_contourtrack.io.stacks.arrange import arrange, warn_of_guess
from napari_contourtrack.io.stacks.folder import files_at
from napari_contourtrack.io.stacks.joining import join
from napari_contourtrack.io.stacks.volume import Request, Volume
from napari_contourtrack.model.errors import ContourTrackError, Message, Option
from napari_contourtrack.model.stack import Source, Stack
from napari_contourtrack.model.wording import some


def open_stack(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    series: str | int | None = None,
    fix: Mapping[str, int] | None = None,
    files: Sequence[str] | None = None,
) -> Stack:
    """Open a file, a folder of frames or a glob as a lazy stack, with its spacing, times and geometry.

    Args:
        variable: Which array of a NetCDF, HDF5 or Zarr file, where there are several.
        series: Which DICOM series, by number, description or UID, or which part of one, such as "phase"; or which
            image of a TIFF or LIF, position of an ND2 or scene of a CZI, counted from 0.
        fix: For data with further axes, an index for each by name: {"t": 3} gives the slices at that time,
            and {"z": 10} that slice through time. An axis that is left over stands at 0, with a warning.
        files: The names of the frames within the folder `path`, in their order.

    Raises:
        ContourTrackError: The file is damaged or beyond the limits, or an option is needed to choose.
    """
    return _opened(path, Request(variable, series), fix, files)


def open_uncalibrated(path: Path, options: Mapping[str, Any]) -> Stack:
    """With the values that an earlier release read, which a project from then may have been tracked on."""
    request = Request(options.get("variable"), options.get("series"), uncalibrated=True)
    return _opened(path, request, options.get("fix"), options.get("files"))


def _opened(
    path: str | os.PathLike[str], request: Request, fix: Mapping[str, int] | None, files: Sequence[str] | None
) -> Stack:
    if not isinstance(fix, Mapping | None):
        raise ContourTrackError(f'`fix` gives an index by axis name, not {fix!r}. Write it like {{"t": 0}}.')
    location = absolute(path)
    volume = open_volume(location, request, files)
    stack, left_over = arrange(volume, fix or {})
    warn_of_guess(volume, stack)
    assumed = {volume.axes[axis].name: 0 for axis in left_over}
    if assumed:
        axes = some(f"{volume.axes[axis].name} (0 to {volume.shape[axis] - 1})" for axis in volume.runs)
        warnings.warn(
            Message(
                f"{location.name} has several axes beside rows and columns: {axes}. ",
                f"It was opened at {some(f'{name} = 0' for name in assumed)}; choose with ",
                Option("fix"),
                ". Slices and time can also be tracked together, as volumes.",
            ),
            stacklevel=3,
        )
    fixed = {name: int(index) for name, index in (fix or {}).items()} | assumed
    return with_source(stack, location, request, fixed, files)


def with_source(
    stack: Stack, location: Path, request: Request, fix: Mapping[str, int], files: Sequence[str] | None
) -> Stack:
    options = {
        "variable": request.variable,
        "series": None if request.series is None else str(request.series),
        "fix": dict(fix) or None,
        "files": [Path(name).as_posix() for name in files] if files else None,
    }
    given = {key: value for key, value in options.items() if value is not None}
    return replace(stack, source=replace(stack.source or Source(location), path=location, options=given))


def opened_source(stack: Stack) -> Source | None:
    """The stack's source with its files and instances, also where a saved project has only its path."""
    source = stack.source
    if source is None or source.files:
        return source
    try:
        with warnings.catch_warnings(action="ignore"):
            return open_stack(source.path, **source.options).source
    except ContourTrackError:
        return source


def absolute(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise ContourTrackError(f"Give the path of a file or a folder, not {str(path)[:40]!r}.")
    # Not `resolve`: a link may be all that carries the file's extension.
    return Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100


def open_volume(location: Path, request: Request, files: Sequence[str] | None = None) -> Volume:
    with reading(location, "a stack"):
        paths = [location / name for name in files] if files else files_at(location)
    volume = _described(location, paths, request, keep_order=bool(files))
    return replace(volume, files=tuple(dict.fromkeys([*paths, *volume.files])))


def _described(location: Path, paths: Sequence[Path], request: Request, keep_order: bool) -> Volume:
    kinds = {formats.true_format(path) or formats.OTHER for path in paths}
    options = {option for known in kinds for option in known.options}
    if request.variable is not None and "variable" not in options:
        raise ContourTrackError(f"{location.name} has no variables, as NetCDF, HDF5 and Zarr do. Leave the option out.")
    if request.series is not None and "series" not in options:
        raise ContourTrackError(f"{location.name} has no series, as DICOM, TIFF and CZI do. Leave the option out.")
    if kinds == {formats.DICOM}:  # its headers, not its names, give the order
        from napari_contourtrack.io.stacks.dicom import describe_series

        with reading(location, "DICOM"):
            return describe_series(location, paths, request)
    if len(paths) == 1:
        volume = formats.describe(paths[0], request)
    else:
        volume = join(location, (formats.describe(path, request) for path in paths), keep_order)
    if not volume.sequential:  # a file that is cut short fails now, not at the end of a run
        with reading(volume.path, "a stack"):
            volume.read(tuple(slice(size - 1, size) for size in volume.shape))
    return volume
