"""A zip of ImageJ ROIs, one per frame and object, for the ROI Manager."""

import zipfile
from pathlib import Path

import numpy as np
from roifile import ROI_TYPE, ImagejRoi

from napari_contourtrack.io.outlines.hyperstack import plane_of
from napari_contourtrack.io.text import file_name
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project

_MOVE, _LINE, _CLOSE = 0, 1, 4  # java.awt.geom.PathIterator
_FARTHEST = 2**15 - 2  # a ROI's bounds are 16-bit
_LAST_GROUP = 255


def write(project: Project, what: str, draft: Path, name: str) -> None:
    digits = max(len(str(project.shape[0])), 4)
    with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        for frame in sorted(project.records):
            for obj, record in sorted(project.records[frame].items()):
                if record.outline:
                    stem, title = f"{frame + 1:0{digits}}-object-{obj}", project.legend.names.get(obj, "")
                    roi = _roi(record.outline, f"{stem} {title}".strip(), frame)
                    roi.stroke_color = bytes([255, *project.legend.rgb(obj)])
                    # In a hyperstack ImageJ takes a plain position for the slice, whatever it runs along.
                    if len(plane := plane_of(project.stack, frame)) > 1:
                        roi.z_position, roi.t_position = plane["z"] + 1, plane["t"] + 1
                    roi.group = obj if obj <= _LAST_GROUP else 0
                    entry = zipfile.ZipInfo(f"{stem} {file_name(title)}".strip() + ".roi")
                    archive.writestr(entry, _bytes(roi), zipfile.ZIP_DEFLATED)


def _bytes(roi: ImagejRoi) -> bytes:
    """ImageJ counts a character beyond U+FFFF as two and roifile as one, so a stand-in keeps the name's room."""
    name = roi.name.encode("utf-16-be")
    roi.name = "\u2588" * (len(name) // 2)
    before, _, after = roi.tobytes().rpartition(roi.name.encode("utf-16-be"))
    return before + name + after


def _roi(outline: Outline, name: str, frame: int) -> ImagejRoi:
    # ImageJ counts areas from a pixel's corner, and lines from its centre.
    rings = [ring[:, ::-1] + 0.5 * outline.closed for ring in outline.rings]
    points = np.concatenate(rings)
    if np.abs(points).max() > _FARTHEST:
        raise ContourTrackError(f"ImageJ's ROIs reach only to pixel {_FARTHEST:,}. Export GeoJSON or labels instead.")
    roi = ImagejRoi.frompoints(points, name=name, position=frame)
    if len(rings) == 1:
        roi.roitype = ROI_TYPE.POLYGON if outline.closed else ROI_TYPE.POLYLINE
        return roi
    # As ROIs of their own, ImageJ would measure the holes too.
    path = np.concatenate([_path(ring) for ring in rings]).astype(np.float32)
    (left, top), (right, bottom) = np.floor(points.min(axis=0)), np.ceil(points.max(axis=0))
    bounds = {"left": int(left), "top": int(top), "right": int(right), "bottom": int(bottom)}
    return ImagejRoi(
        roitype=ROI_TYPE.RECT,
        name=name,
        position=roi.position,
        multi_coordinates=path,
        shape_roi_size=len(path),
        **bounds,  # type: ignore[arg-type]
    )


def _path(ring: np.ndarray) -> np.ndarray:
    steps = np.insert(ring, 0, _LINE, axis=1)
    steps[0, 0] = _MOVE
    return np.append(steps, _CLOSE)
