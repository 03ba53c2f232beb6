"""Masks as picture editors save them: in colour, in the transparency, or with a palette."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from napari_contourtrack.io.outlines.label_values import MOST_FLAT_VALUES, WHITES
from napari_contourtrack.io.outlines.objects import legend_from
from napari_contourtrack.io.reading import reading
from napari_contourtrack.io.stacks.formats import PICTURE, format_of
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.legend import Legend

_VOID_INDEX, _VOID_COLOUR = 255, (224, 224, 192)  # the unlabelled border of Pascal VOC and DAVIS


def one_channel(location: Path, data: Any, files: Sequence[Path]) -> Any:
    """Grey keeps its values, and a single colour is object 1. What is transparent is background."""
    import dask
    import dask.array as da

    if len(files) == len(data) and any(map(_is_transparent, files)):
        frames = (dask.delayed(_from_picture)(location, file, data[k]) for k, file in enumerate(files))
        return da.stack([da.from_delayed(frame, data.shape[1:3], np.int64) for frame in frames])
    if data.ndim == 3:
        return data
    if data.shape[3] in (2, 4) and (data[..., -1] != data[0, 0, 0, -1]).any().compute():
        frames = (dask.delayed(_cut_out)(location, frame[..., :-1], frame[..., -1]) for frame in data)
        # Two channels may as well be two stains or two masks, but then the first is not within the second.
        if data.shape[3] == 4 or not ((data[..., 0] != 0) & (data[..., 1] == 0)).any().compute():
            return da.stack([da.from_delayed(frame, data.shape[1:3], np.int64) for frame in frames])
    colours = data[..., :3]
    if (colours == colours[..., :1]).all().compute():
        return data[..., 0]
    marked = colours.any(axis=-1)
    if ((colours == colours.max(axis=(0, 1, 2))).all(axis=-1) == marked).all().compute():
        return marked.astype(np.uint8)
    raise _several_colours(location)


def void_in(file: Path) -> int | None:
    """The value that is neither object nor background."""
    return _VOID_INDEX if _palette(file).get(_VOID_INDEX) == _VOID_COLOUR else None


def palette_legend(file: Path, objects: Iterable[int]) -> Legend:
    """A grey would not show on the image, and is nobody's choice."""
    palette = _palette(file)
    return legend_from((obj, None, palette[obj]) for obj in objects if len(set(palette.get(obj, ()))) > 1)


def _palette(file: Path) -> dict[int, tuple[int, ...]]:
    if format_of(file) is not PICTURE:
        return {}
    with reading(file, "a picture"), Image.open(file) as image:
        values = (image.getpalette() or []) if image.mode == "P" else []
    return {k // 3: tuple(values[k : k + 3]) for k in range(0, len(values), 3)}


def _is_transparent(file: Path) -> bool:
    if format_of(file) is not PICTURE:
        return False
    with reading(file, "a picture"), Image.open(file) as image:
        return image.has_transparency_data


def _from_picture(location: Path, file: Path, values: np.ndarray) -> np.ndarray:
    with reading(file, "a picture"), Image.open(file) as image:
        indexed, alpha = image.mode == "P", np.asarray(image.convert("RGBA").getchannel("A"))
    if not indexed:
        return _cut_out(location, np.atleast_3d(values), alpha)
    if alpha.all() or not alpha[values == 0].any():
        return values.astype(np.int64) * (alpha > 0)
    return _cut_out(location, values[..., None] + np.int64(1), alpha, background=False)  # index 0 is an object


def _cut_out(location: Path, colours: np.ndarray, alpha: np.ndarray, background: bool = True) -> np.ndarray:
    """The labels of one frame. Unless `background` is false, black that shows beside other colours is none."""
    shown = alpha > alpha.max() / 2  # an overlay is translucent all over, and a brush has a soft edge
    kinds = np.unique(colours[shown], axis=0)
    inked = kinds[kinds.any(axis=1)]
    if not shown.all() and (len(kinds) > MOST_FLAT_VALUES or not len(inked)):  # cut from a photograph, or black
        return shown.astype(np.int64)
    if not background:
        return (np.searchsorted(kinds[:, 0], colours[..., 0]) + 1) * shown
    if (kinds == kinds[:, :1]).all() and not (len(inked) == 1 and inked[0, 0] in WHITES):
        return colours[..., 0].astype(np.int64) * shown
    if len(inked) > 1:
        raise _several_colours(location)
    return (colours.any(axis=-1) & shown).astype(np.int64)


def _several_colours(location: Path) -> ContourTrackError:
    return ContourTrackError(
        f"{location.name} has several colours, not object numbers. Save it as a grey or palette image, or with the "
        "object in one colour on a transparent ground."
    )
