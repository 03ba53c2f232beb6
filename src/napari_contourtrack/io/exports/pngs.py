"""A folder with a PNG for each frame: indexed labels as DAVIS has them, or the frames that go with those."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from PIL import Image

from napari_contourtrack.imaging.chunks import each_frame
from napari_contourtrack.io.exports.appearance import bytes_of, levels
from napari_contourtrack.io.exports.training_frames import frame_stems, warn_of_gaps
from napari_contourtrack.io.outlines.legends import listed
from napari_contourtrack.io.output import INDEX_FILE
from napari_contourtrack.io.saved.pixels import require_pixels
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.render import paint_labels

_LAST_INDEX = 254  # training code takes 255 for "ignore"
_LAST_GREY = 2**16 - 2


def write(project: Project, what: str, draft: Path, name: str) -> None:
    names = {frame: f"{stem}.png" for frame, stem in frame_stems(project).items()}
    values = _values(project.objects)
    draft.mkdir()
    for frame, image in _labels(project, values) if what == "labels" else _frames(project):
        if frame in names:
            image.save(draft / names[frame], "PNG")
    objects = [each | {"value": values[each["id"]]} for each in listed(project.legend, values)]
    index = {"frames": {file: frame for frame, file in names.items()}} | (
        {"objects": objects} if what == "labels" else {}
    )
    (draft / INDEX_FILE).write_text(json.dumps(index, indent=1) + "\n", encoding="utf-8")


def _values(objects: list[int]) -> dict[int, int]:
    """The ids themselves if they fit, and otherwise their ranks."""
    last = _LAST_INDEX if len(objects) <= _LAST_INDEX else _LAST_GREY
    if len(objects) > last:
        raise ContourTrackError(f"A PNG holds {last:,} objects, and there are {len(objects):,}. Export TIFF or COCO.")
    return {obj: obj if objects[-1] <= last else rank for rank, obj in enumerate(objects, 1)}


def _labels(project: Project, values: Mapping[int, int]) -> Iterator[tuple[int, Image.Image]]:
    warn_of_gaps(project)
    indexed, palette = len(values) <= _LAST_INDEX, np.zeros((256, 3), np.uint8)
    if indexed:
        for obj, value in values.items():
            palette[value] = project.legend.rgb(obj)
    for frame in sorted(project.records):
        labels = np.zeros(project.shape[1:], np.uint8 if indexed else np.uint16)
        paint_labels({values[obj]: record for obj, record in project.records[frame].items()}, labels)
        image = Image.fromarray(labels)
        if indexed:
            image.putpalette(palette.tobytes())
        yield frame, image


def _frames(project: Project) -> Iterator[tuple[int, Image.Image]]:
    """Bytes stay as they are. Other values are scaled as on the first keyframe, alike on all frames."""
    require_pixels(project)
    data = project.stack.data
    black, white = (0, 255) if data.dtype == np.uint8 else levels(np.asarray(data[project.drawn_frames[0]]))
    for frame, pixels in enumerate(each_frame(data)):
        yield frame, Image.fromarray(bytes_of(pixels, black, white))
