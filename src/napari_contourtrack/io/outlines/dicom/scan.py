"""The stack as DICOM's outlines see it: images with identifiers, and planes in the patient."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.io.outlines.laying import as_itk_has_it
from napari_contourtrack.io.outlines.shapes import placed
from napari_contourtrack.io.reading import cut_short, reading
from napari_contourtrack.io.stacks import opened_source
from napari_contourtrack.io.stacks.dicom.tags import listed
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.geometry import LPS_TO_RAS, Kind
from napari_contourtrack.model.legend import Legend, default_title
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

ON_SLICE = 0.1  # of a step; positions are written with few digits
PROGRAM = "napari-contourtrack"

# An image's identifier, and its frame from 0 if one is named.
Reference = tuple[str, int | None]


class Item(NamedTuple):
    """A contour, or a plane of a segment.

    Attributes:
        title: Of its object.
        world: The frame of reference that its places are in, if it names one.
    """

    title: str
    references: Sequence[Reference]
    world: str | None


class Scan:
    """`stack` has its axes as they were opened, and frames are counted along the first of those."""

    def __init__(self, path: Path, stack: Stack) -> None:
        self.path, self.stack = path, as_itk_has_it(stack.unmoved())
        source, geometry = opened_source(self.stack), self.stack.geometry
        instances = source.instances if source else ()
        headers = {file: _identifiers(file) for file in {each.path for each in instances}}
        self._worlds = {world for _, world in headers.values() if world}
        self._frames = {(headers[each.path][0], each.frame or 0): frame for frame, each in enumerate(instances)}
        if len(self._frames) < len(instances):  # some anonymisers give every file one identifier
            self._frames = {}
        self._several_frames = {headers[each.path][0] for each in instances if each.frame and self._frames}
        self._is_part = bool(source and source.options.get("fix"))
        self.count = self.stack.data.shape[0]
        self.is_placed = geometry.affine is not None
        self.is_volume = self.is_placed and geometry.kinds[0] is not Kind.TIME
        if geometry.affine is not None:
            self._per_mm = METRES["mm"] / METRES.get(self.stack.units[1] if self.stack.units else "mm", METRES["mm"])
            self._inverse = np.linalg.inv(geometry.affine)
            corners = geometry.to_world([(frame, 0, 0) for frame in range(self.count)])
            self.depths = corners @ self._inverse[0, :3] + self._inverse[0, 3]

    def indices(self, places: np.ndarray) -> np.ndarray:
        """From DICOM's (x, y, z) to (depth, row, column). The frames lie at `depths`."""
        return (places * self._per_mm) @ (self._inverse[:3, :3] @ LPS_TO_RAS[:3, :3]).T + self._inverse[:3, 3]

    def nearest(self, depth: float) -> tuple[int, float] | None:
        """The nearest frame and how many steps it is away; None beyond the stack."""
        frame = int(np.abs(self.depths - depth).argmin())
        within = self.depths.min() - 0.5 <= depth <= self.depths.max() + 0.5
        return (frame, abs(float(self.depths[frame]) - depth)) if within else None

    def ours(self, items: Sequence[Item]) -> dict[int, int | None]:
        """By their place in the list, the items for this stack, each with its frame if it refers to one.

        Those of other images or another frame of reference are left out, unless all are: then only their places count.
        """
        referred: dict[int, int | None] = {}
        for k, each in enumerate(items):
            for uid, frame in each.references:
                if frame is None and uid in self._several_frames:
                    referred.setdefault(k, None)
                elif (uid, frame or 0) in self._frames:
                    referred.setdefault(k, self._frames[uid, frame or 0])
        near = [k for k, each in enumerate(items) if not self._worlds or each.world in (None, *self._worlds)]
        if referred:
            kept = dict(sorted((dict.fromkeys(k for k in near if not items[k].references) | referred).items()))
        else:
            kept = dict.fromkeys(near or range(len(items)))
            if items and self.is_placed and not near:
                self._warn_of_laying("in another frame of reference than that of this stack")
            elif self.is_placed and self._frames and any(items[k].references for k in near):
                self._warn_of_laying("on other images than those of this stack")
        left_out = [each.title for k, each in enumerate(items) if k not in kept]
        if self._is_part:  # the rest of an object is then on the other slices or times
            present = {items[k].title for k in kept}
            left_out = [title for title in left_out if title not in present]
        if left_out:
            warnings.warn(
                f"Left out of {self.path.name}, as drawn on other images than those of this stack: outlines of "
                f"{some(dict.fromkeys(left_out))}. Open those images to read them.",
                stacklevel=6,
            )
        return kept

    def _warn_of_laying(self, where: str) -> None:
        warnings.warn(f"{self.path.name} was drawn {where}, and was laid on it by position.", stacklevel=7)

    def time_of(self, referred: int | None, only: int | None) -> int:
        """The frame of an item in a stack whose frames have no places of their own."""
        if referred is not None:
            return referred
        if self._frames and only is None:
            raise ContourTrackError(
                f"{self.path.name} does not say which image of this stack it is on. Open the series that it was "
                "drawn on, or say which frame it is for with ",
                Option("frame"),
                ".",
            )
        return placed(only, self.count, self.path.name)

    def outside(self) -> ContourTrackError:
        return ContourTrackError(
            f"The outlines in {self.path.name} lie outside the stack. Open the series that they were drawn on."
        )


def read_whole(path: Path) -> Any:
    """pydicom reads a file that is cut short without a word."""
    dataset, size = pydicom.dcmread(path, force=True, defer_size=2**20), path.stat().st_size
    if dataset.file_meta.get("TransferSyntaxUID") == pydicom.uid.DeflatedExplicitVRLittleEndian:
        return dataset
    for tag in dataset.keys():  # noqa: SIM118, as going through the dataset itself would read each value
        element: Any = dataset.get_item(tag, keep_deferred=True)
        if element.is_raw and element.length != 2**32 - 1 and element.value_tell + element.length > size:
            raise cut_short(path)
    return dataset


def references_in(items: Iterable[Any]) -> list[Reference]:
    return [
        (str(item.get("ReferencedSOPInstanceUID")), None if number is None else int(number) - 1)
        for item in items
        for number in listed(item.get("ReferencedFrameNumber")) or [None]
    ]


def description_of(obj: int, legend: Legend) -> str:
    """DICOM counts objects from 1 without gaps and cuts names short, so our exports keep both in a free text."""
    return default_title(obj) + (f": {legend.names[obj]}" if obj in legend.names else "")


def described(dataset: Any, items: Sequence[tuple[int, Any, Any]]) -> dict[int, tuple[int, str]]:
    """From each item's number, label and description to its object and name, by number."""
    ours = [re.fullmatch(r"Object ([1-9][0-9]*)(?:: (.*))?", str(text or "")) for _, _, text in items]
    labels = ["\\".join(map(str, listed(label))) for _, label, _ in items]
    numbers = [number for number, _, _ in items]
    if dataset.get("ManufacturerModelName") == PROGRAM and all(ours):
        return {number: (int(each[1]), each[2] or "") for number, each in zip(numbers, ours, strict=True) if each}
    lift = max(1 - min(numbers, default=1), 0)  # some planning systems count from 0
    return {number: (number + lift, label) for number, label in zip(numbers, labels, strict=True)}


def _identifiers(path: Path) -> tuple[str, str | None]:
    """Of the image, and of its frame of reference."""
    with reading(path, "DICOM"):
        wanted: list[Any] = ["SOPInstanceUID", "FrameOfReferenceUID"]
        header = pydicom.dcmread(path, force=True, specific_tags=wanted, stop_before_pixels=True)
        return str(header.get("SOPInstanceUID")), header.get("FrameOfReferenceUID") or None
