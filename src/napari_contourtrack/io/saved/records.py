"""One record as it is saved. Each name here is part of the format, whatever the classes come to call it.

A field has `values`, whose sample (i, j) lies at row `top + i * step` and column `left + j * step`.

Keys:
    status, outline, measures: As in the result, in pixels.
    provisional: Whether a later pass or stage would still have changed it.
    uncertainty: A field from 0 to 255, or null.
    columns: (name, value) for further columns of the table, such as a daughter's `parent`.
    images, particles, between: A method's (name, field); its particles' outlines; and (offset, outline) between frames.
    absent_since: Only on the last frame, for a cell that has divided or died. From the frame that it names, this record
        stands for any that is missing.
    resumption: Only on the last frame: the numbers of a storm's filter, which a later release may ignore.
"""

from typing import Any

import numpy as np

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.io.saved.bundle import pack, unpack
from napari_contourtrack.io.saved.shapes import outline_from, outline_or_none, outline_tree
from napari_contourtrack.io.saved.validation import check_record
from napari_contourtrack.model.record import Extras, Measures, Record, Status

_MEASURES = (
    "confidence",
    "area",
    "area_low",
    "area_high",
    "perimeter",
    "centroid_row",
    "centroid_column",
    "mean_intensity",
)


def pack_record(record: Record) -> bytes:
    extras = record.extras
    return pack(
        {
            "status": record.status.value,
            "provisional": record.provisional,
            **({} if record.absent_since is None else {"absent_since": record.absent_since}),
            "outline": outline_tree(record.outline),
            "measures": {name: getattr(record.measures, name) for name in _MEASURES},
            "uncertainty": record.uncertainty and _field_tree(record.uncertainty),
            "particles": [outline_tree(outline) for outline in extras.particles],
            "images": [(name, _field_tree(image)) for name, image in extras.images.items()],
            "columns": list(extras.columns.items()),
            "between": [(offset, outline_tree(outline)) for offset, outline in extras.between.items()],
            **({"resumption": extras.resumption} if extras.resumption else {}),
        }
    )


def unpack_record(packed: bytes) -> Record:
    tree = unpack(packed)
    record = Record(
        Status(tree["status"]),
        outline_or_none(tree["outline"]),
        Measures(**{name: float(tree["measures"][name]) for name in _MEASURES}),
        None if tree["uncertainty"] is None else _field_from(tree["uncertainty"]),
        Extras(
            tuple(map(outline_from, tree["particles"])),
            {name: _field_from(image) for name, image in tree["images"]},
            dict(tree["columns"]),
            {offset: outline_from(outline) for offset, outline in tree["between"]},
            tuple(map(float, tree.get("resumption", ()))),
        ),
        bool(tree["provisional"]),
        int(tree["absent_since"]) if "absent_since" in tree else None,
    )
    check_record(record)
    return record


def _field_tree(field: Field) -> dict[str, Any]:
    return {"top": field.grid.top, "left": field.grid.left, "step": field.grid.step, "values": field.values}


def _field_from(tree: dict[str, Any]) -> Field:
    values: np.ndarray = tree["values"]
    rows, columns = values.shape[:2]
    return Field(Grid(float(tree["top"]), float(tree["left"]), float(tree["step"]), (rows, columns)), values)
