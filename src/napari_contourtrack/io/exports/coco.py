"""COCO's instance annotations. Objects of one name are one category, and `track_id` is the object."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.training_frames import frame_stems, warn_of_gaps
from napari_contourtrack.io.outlines import rle
from napari_contourtrack.io.outlines.coco import NO_CATEGORY
from napari_contourtrack.io.outlines.frame_names import frame_files
from napari_contourtrack.io.stacks.formats import PICTURE, TIFF, format_of
from napari_contourtrack.model.outline import Outline, pixels_of
from napari_contourtrack.model.project import Project


def write(project: Project, what: str, draft: Path, name: str) -> None:
    warn_of_gaps(project)
    stems, files, (_, rows, columns) = frame_stems(project), frame_files(project.stack), project.shape
    pictures = bool(files) and format_of(files[0]) in (PICTURE, TIFF)
    images = [
        {"id": t + 1, "file_name": files[t].name if pictures else f"{stem}.png", "height": rows, "width": columns}
        | {"frame": t}
        for t, stem in stems.items()
    ]
    titles = {obj: project.legend.names.get(obj, NO_CATEGORY) for obj in project.objects}
    numbers = {title: number for number, title in enumerate(dict.fromkeys(titles.values()), 1)}
    categories = [{"id": number, "name": title, "supercategory": ""} for title, number in numbers.items()]
    head = {"info": {"description": "napari-contourtrack"}, "licenses": [], "images": images, "categories": categories}
    annotations = _annotations(project, what, {obj: numbers[title] for obj, title in titles.items()})
    with draft.open("w", encoding="utf-8", newline="\n") as file:
        file.write(json.dumps(head).removesuffix("}") + ', "annotations": [')
        for number, annotation in enumerate(annotations):
            file.write(("," if number else "") + "\n" + json.dumps({"id": number + 1} | annotation))
        file.write("\n]}\n")


def _annotations(project: Project, what: str, categories: Mapping[int, int]) -> Iterator[dict[str, Any]]:
    size = project.shape[1:]
    for frame in sorted(project.records):
        for obj, record in sorted(project.records[frame].items()):
            if record.outline is None:
                continue
            window, mask = pixels_of(record.outline, size)
            if (box := Window.of_mask(mask)).empty:
                continue
            polygons = _polygons(record.outline) if what == "outlines" else None
            yield {
                "image_id": frame + 1,
                "category_id": categories[obj],
                "track_id": obj,
                "iscrowd": 0,
                "area": int(mask.sum()),
                "bbox": list(map(int, (window.left + box.left, window.top + box.top, *box.shape[::-1]))),
                "color": project.legend.rgb(obj),
                "segmentation": polygons or {"size": size, "counts": rle.encode(window, mask, size)},
            }


def _polygons(outline: Outline) -> list[list[float]] | None:
    """None for what COCO's polygons cannot hold: a hole, or an open curve."""
    if not outline.closed or any(len(part) > 1 for part in outline.parts):
        return None
    return [np.round(ring[:, ::-1] + 0.5, 3).ravel().tolist() for ring in outline.rings]
