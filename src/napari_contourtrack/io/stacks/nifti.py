"""NIfTI-1 and NIfTI-2. The stack is the file's array transposed, so that a frame is a stored slice."""

from __future__ import annotations

import gzip
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import nibabel
import numpy as np

from napari_contourtrack.axes.axis import METRES, Axis, plain_unit
from napari_contourtrack.io.stacks.raw import Raw, is_gzip
from napari_contourtrack.io.stacks.values import Calibration
from napari_contourtrack.io.stacks.volume import CHANNELS, Request, Volume, check_shape
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind, NiftiForms
from napari_contourtrack.model.wording import by

_SCANNER = 1  # the code of its world
_SAME_STEP = 1e-3
_ITK_SHEAR = 1e-3  # ITK takes no sform whose axes are further from square


def describe(path: Path, request: Request) -> Volume:
    header, file = _header(path)
    shape = tuple(map(int, header.get_data_shape()))
    shape = (*shape, 1, 1)[: max(len(shape), 3)]
    check_shape(path, shape)
    length_unit, time_unit = header.get_xyzt_units()
    unit = "mm" if length_unit == "unknown" else plain_unit(length_unit)  # as every viewer assumes
    affine, code, forms = _place(path, header, unit, quiet=request.labels)
    steps = np.linalg.norm(affine[:3, :3], axis=0)
    axes = [Axis(name, Kind.SPACE, step, unit) for name, step in zip("xyz", steps, strict=True)]
    if len(shape) > 3:
        time = Axis.of_time(shape[3], float(header.get_zooms()[3]), time_unit)
        axes.append(replace(time, holds="frequencies") if time_unit in ("hz", "ppm", "rads") else time)
    axes += [CHANNELS, Axis("v"), Axis("w")][: len(shape) - len(axes)]
    axes, shape, stored = axes[::-1], shape[::-1], header.get_data_dtype()
    slope, intercept = header.get_slope_inter()
    if stored.names:  # RGB or RGBA
        axes, shape, stored = [*axes, CHANNELS], (*shape, len(stored.names)), np.dtype(np.uint8)
    offset = max(header.get_data_offset(), header.single_vox_offset if file == path else 0)
    raw = Raw(file, shape, stored, offset, "gzip" if is_gzip(file) else None)
    dtype, read = Calibration(slope or 1.0, intercept or 0.0).applied(raw, stored)
    low, high = float(header["cal_min"]), float(header["cal_max"])
    volume = Volume(
        path,
        tuple(axes),
        shape,
        dtype,
        read,
        sequential=raw.packing is not None,
        affine=affine[:, [2, 1, 0, 3]],
        nifti_code=code,
        nifti_forms=forms,
        files=(file,),
        window=(low, high) if low < high else None,
    )
    raw.check_length()
    return volume


def _header(path: Path) -> tuple[Any, Path]:
    """And the file of the voxels. nibabel's `load` would go by the extension alone."""
    with gzip.open(path) if is_gzip(path) else path.open("rb") as file:
        start = file.read(nibabel.Nifti2Header.sizeof_hdr)
    for kind in (nibabel.Nifti1Header, nibabel.Nifti2Header):
        if kind.may_contain_header(start):
            header = kind(start[: kind.sizeof_hdr])
            if header["magic"] == kind.single_magic:
                return header, path
            beside = (path.with_suffix(suffix) for suffix in (".img", ".IMG", ".img.gz"))
            return header, next(filter(Path.exists, beside), path.with_suffix(".img"))
    if nibabel.AnalyzeHeader.may_contain_header(start):  # it shares the extension .hdr
        raise ContourTrackError(f"{path.name} is not NIfTI, so its left and right are unknown. Convert it to NIfTI.")
    raise ValueError("it has no NIfTI header")


def _place(path: Path, header: Any, unit: str, quiet: bool) -> tuple[np.ndarray, int, NiftiForms]:
    """The affine and the code of its world: the sform's as in nibabel, but with the voxel size that ITK reports."""
    sform_code, qform_code = int(header["sform_code"]), int(header["qform_code"])
    pixdim = np.array([step if 0 < step < np.inf else 1 for step in header["pixdim"][1:4]], np.float64)
    sform, qform = header.get_sform(), _qform(header)
    sform = sform if sform_code and _is_solid(sform) else None
    square = sform is not None and _shear(sform) < _ITK_SHEAR
    itk_takes_sform = sform is not None and (qform is None or (square and sform_code == _SCANNER))
    if sform is not None:
        affine, code = sform, sform_code
        if not _has_steps(sform, pixdim):
            # Steps of 1 are what is left where a program did not fill them in.
            if (pixdim != 1).any():
                affine, code = (_with_steps(sform, pixdim), code) if itk_takes_sform else (qform, qform_code)
            if not quiet:
                _warn_of_steps(path, sform, pixdim, affine, unit)
    elif qform is not None:
        affine, code = qform, qform_code
    else:
        affine, code = _with_steps(header.get_base_affine(), pixdim), _SCANNER
    if itk_takes_sform or qform is not None:
        itk = affine if itk_takes_sform else _with_steps(qform, np.linalg.norm(affine[:3, :3], axis=0))
    else:
        itk = LPS_TO_RAS @ np.diag([*pixdim, 1])
    inverse, to_mm = np.linalg.inv(affine), np.diag([METRES[unit] / METRES["mm"]] * 3 + [1])
    forms = NiftiForms(
        sform_code * (sform is not None),
        (affine if sform is None else sform) @ inverse,
        qform_code * (qform is not None),
        (_with_steps(affine, pixdim) if qform is None else qform) @ inverse,
        to_mm @ itk @ inverse,
    )
    return affine, code, forms


def _qform(header: Any) -> Any:
    """None if there is none."""
    try:
        qform, code = header.get_qform(coded=True)
    except (ValueError, nibabel.spatialimages.HeaderDataError):  # no rotation has that quaternion
        return None
    return qform if code and _is_solid(qform) else None


def _is_solid(matrix: np.ndarray) -> bool:
    return bool(np.isfinite(matrix).all() and np.linalg.det(matrix))


def _shear(matrix: np.ndarray) -> float:
    directions = _with_steps(matrix, np.ones(3))[:3, :3]
    return float(np.abs(directions.T @ directions - np.eye(3)).max())


def _has_steps(matrix: np.ndarray, steps: np.ndarray) -> bool:
    """Of a tilted gantry, `pixdim` may hold the step along the table or the one across the slices."""
    along, across = np.linalg.norm(matrix[:3, :3], axis=0), 1 / np.linalg.norm(np.linalg.inv(matrix[:3, :3]), axis=1)
    return bool((np.isclose(along, steps, rtol=_SAME_STEP) | np.isclose(across, steps, rtol=_SAME_STEP)).all())


def _with_steps(matrix: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return matrix @ np.diag([*steps / np.linalg.norm(matrix[:3, :3], axis=0), 1])


def _warn_of_steps(path: Path, sform: np.ndarray, pixdim: np.ndarray, affine: np.ndarray, unit: str) -> None:
    stated, taken = (np.linalg.norm(matrix[:3, :3], axis=0) for matrix in (sform, affine))
    one, other, used = (by(f"{step:.4g}" for step in steps) for steps in (stated, pixdim, taken))
    warnings.warn(
        f"{path.name} gives its voxels two sizes: {one} in the sform and {other} in pixdim. "
        f"They are measured as {used} {unit}.",
        stacklevel=2,
    )
