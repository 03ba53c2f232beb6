"""What 3D Slicer writes of its segments into the header of a .seg.nrrd. Segments that overlap lie on several layers."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from napari_contourtrack.io.outlines.objects import legend_from
from napari_contourtrack.io.outlines.text import decoded
from napari_contourtrack.model.legend import Legend

_FIELD = re.compile(r"Segment([0-9]+)_(\w+):=(.*)")
_LONGEST_LINE = 2**20


@dataclass(frozen=True)
class Segment:
    """`value` is that of its voxels on its layer; None for any but 0, as in files from before layers were shared."""

    obj: int
    layer: int
    value: int | None
    name: str
    colour: Sequence[float] | None


def segments_in(path: Path) -> list[Segment]:
    """A segment's id is its value, unless an earlier one on another layer has that too."""
    fields: dict[int, dict[str, str]] = defaultdict(dict)
    for line in _header(path):
        if found := _FIELD.fullmatch(line):
            fields[int(found[1])][found[2]] = re.sub(r"\\([\\n])", lambda m: m[1].replace("n", " "), found[3]).strip()
    values = {number: int(each["LabelValue"]) if "LabelValue" in each else None for number, each in fields.items()}
    free = (obj for obj in count(1) if obj not in set(values.values()))
    segments, taken = [], set()
    for number, each in sorted(fields.items()):
        value = values[number]
        obj = next(free) if value is None or value < 1 or value in taken else value
        taken.add(obj)
        layer = int(each.get("Layer", number if value is None else 0))
        colour = [float(part) for part in re.findall(r"[0-9.]+(?:e-[0-9]+)?", each.get("Color", ""))]
        segments.append(Segment(obj, layer, value, each.get("Name", ""), colour or None))
    return segments


def legend_of(segments: Sequence[Segment]) -> Legend:
    return legend_from((segment.obj, segment.name, segment.colour) for segment in segments)


def is_layered(path: Path) -> bool:
    """Layers are the fastest of four axes."""
    lines = _header(path)
    listed = any(re.fullmatch(r"kinds:\s*(list|vector)(\s+\w+){3}\s*", line) for line in lines)
    return listed and any(map(_FIELD.fullmatch, lines))


def _header(path: Path) -> list[str]:
    """pynrrd would drop every letter beyond ASCII."""
    lines: list[str] = []
    with path.open("rb") as file:
        while (line := file.readline(_LONGEST_LINE).rstrip(b"\r\n")) and (lines or line.startswith(b"NRRD")):
            lines.append(decoded(line, None))
    return lines
