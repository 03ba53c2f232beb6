"""COCO's instance annotations, as polygons or run-length masks. (0, 0) is the frame's corner."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from napari_contourtrack.io.outlines import rle
from napari_contourtrack.io.outlines.frame_names import frames_named
from napari_contourtrack.io.outlines.objects import Identity
from napari_contourtrack.io.outlines.photos import Photos, Shown
from napari_contourtrack.io.outlines.shapes import Shape, placed, rings_of, united
from napari_contourtrack.io.outlines.text import whole
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

NO_CATEGORY = "object"  # COCO wants one for every annotation

_TRACK_KEYS = ("track_id", "instance_id")


def read_shapes(path: Path, document: Mapping[str, Any], stack: Stack, frame: int | None) -> Iterator[Shape]:
    if not document.get("images"):
        raise ContourTrackError(f"{path.name} lists no images. Export it as COCO instances, with an image per frame.")
    images = {str(image["id"]): image for image in document["images"]}
    frames = _frames(path, images, stack, frame)
    categories = {str(category["id"]): category for category in document.get("categories") or ()}
    if unknown := {str(each["image_id"]) for each in document["annotations"]} - images.keys():
        raise ContourTrackError(
            f"{path.name} has annotations on image {some(sorted(unknown))}, which it does not list."
        )
    annotations = [each for each in document["annotations"] if str(each["image_id"]) in frames]
    drawn = [each for each in annotations if each.get("segmentation")]
    if annotations and not drawn:
        raise ContourTrackError(f"{path.name} has boxes but no outlines. Export it with segmentations.")
    if len(drawn) < len(annotations):
        warnings.warn(
            f"{len(annotations) - len(drawn)} boxes in {path.name} have no outline, and were left out.", stacklevel=5
        )
    shown = _shown(path, {key: images[key] for key in {str(each["image_id"]) for each in drawn}}, frames, stack)
    tracks = [_track(each) for each in drawn]
    are_ids = _are_ids(tracks, [each.get("category_id") for each in drawn])
    for annotation, track in zip(drawn, tracks, strict=True):
        title, image = f"annotation {annotation.get('id', '')}".strip(), str(annotation["image_id"])
        where, category = f"In {path.name}, {title}", categories.get(str(annotation.get("category_id")), {})
        shown[image].check_size(where, _size(images[image]), stack)
        name = str(category.get("name") or "").strip()
        colour = annotation.get("color", category.get("color"))
        name = "" if name == NO_CATEGORY else name
        identity = Identity(int(track) if are_ids and track else None, name, track, "", colour)
        if rings := _rings(annotation["segmentation"], stack, shown[image], where):
            yield Shape(title, shown[image].as_stored(rings), frame=frames[image], identity=identity)


def _frames(path: Path, images: Mapping[str, Any], stack: Stack, frame: int | None) -> dict[str, int]:
    """By the image's id. The images of other sequences have none."""
    if all("frame" in image for image in images.values()):
        return {
            key: whole(image["frame"], "frame", f"In {path.name}, image {key}") or 0 for key, image in images.items()
        }
    if len(images) == 1 and frame is not None:
        return dict.fromkeys(images, frame)
    names = {key: str(image["file_name"]).strip() for key, image in images.items()}
    if len(set(names.values())) < len(names):
        raise ContourTrackError(f"Several images in {path.name} have the same file name. Keep those of this stack.")
    if not (found := frames_named(path, list(names.values()), stack)):
        if len(images) == 1:
            return dict.fromkeys(images, placed(None, stack.data.shape[0], path.name))
        raise ContourTrackError(
            f"The images of {path.name} ({some(names.values(), 3)}) are not named like frames of the stack. "
            "Open the folder of those images, or give each the property frame, counted from 0."
        )
    if len(found) < len(names):
        others = some((name for name in names.values() if name not in found), 3)
        warnings.warn(f"Left out of {path.name}, as no frames of this stack: {others}.", stacklevel=6)
    return {key: found[name] for key, name in names.items() if name in found}


def _track(annotation: Mapping[str, Any]) -> str | None:
    """COCO has no word for the same object on another image, so tools have added their own."""
    attributes = annotation.get("attributes")
    holders = annotation, attributes if isinstance(attributes, dict) else {}
    found = (holder[key] for holder in holders for key in _TRACK_KEYS if holder.get(key) is not None)
    track = str(next(found, -1)).strip().removesuffix(".0")
    return None if track == "-1" else track


def _are_ids(tracks: Sequence[str | None], categories: Sequence[Any]) -> bool:
    """Some tools count tracks from 0, or anew in each category."""
    pairs = {(track, str(category)) for track, category in zip(tracks, categories, strict=True) if track is not None}
    return len(dict(pairs)) == len(pairs) and all(track.isdecimal() and int(track) > 0 for track, _ in pairs)


def _size(image: Mapping[str, Any]) -> tuple[Any, Any]:
    return image.get("height"), image.get("width")


def _shown(path: Path, images: Mapping[str, Any], frames: Mapping[str, int], stack: Stack) -> dict[str, Shown]:
    """By the image's id. Our own export, whose images have a frame, turns none."""
    photos, stored = Photos(stack), Shown(stack.data.shape[1:3])
    shown = {key: stored if "frame" in each else photos.shown(frames[key], _size(each)) for key, each in images.items()}
    if any(each.leaves_no_trace for each in shown.values()):
        warnings.warn(
            f"Some photos ask to be shown turned (EXIF), and {path.name} was taken to be drawn on them so, as most "
            "tools do it. Check that the outlines lie on their objects.",
            stacklevel=6,
        )
    return shown


def _rings(segmentation: Any, stack: Stack, shown: Shown, where: str) -> Sequence[np.ndarray]:
    size = shown.shown_size
    if isinstance(segmentation, dict):
        shown.check_size(where, segmentation["size"], stack)
        return rings_of(*rle.decode(segmentation["counts"], size))
    polygons = segmentation if isinstance(segmentation[0], list) else [segmentation]
    if any(len(polygon) % 2 for polygon in polygons):
        raise ContourTrackError(f"{where} has a polygon with an x that lacks its y. Export it again.")
    rings = [np.array(polygon, np.float64).reshape(-1, 2)[:, ::-1] - 0.5 for polygon in polygons]
    # Tracing a speck leaves a polygon of one or two vertices.
    return united([ring for ring in rings if len(ring) > 2] or rings, size, where)
