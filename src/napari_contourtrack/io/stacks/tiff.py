"""TIFF: plain, ImageJ, OME and BigTIFF."""

from __future__ import annotations

import logging
import math
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.geotiff import placed
from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.tiff_axes import axes_of, channel_names
from napari_contourtrack.io.stacks.tiff_values import calibrated
from napari_contourtrack.io.stacks.volume import CHANNELS, ChoiceNeeded, Key, Planes, Read, Request, Volume, check_shape
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.wording import by, some


def describe(path: Path, request: Request) -> Volume:
    with _quiet(), tifffile.TiffFile(path) as tiff:
        _check_whole(path, tiff)
        chosen = _chosen(path, tiff, request.series)
        series, page = chosen[0], chosen[0].keyframe
        shape, letters, stored = tuple(series.shape), series.axes, np.dtype(series.dtype)
        if len(chosen) > 1:
            shape, letters = (len(chosen), *shape), "I" + letters
        check_shape(path, shape)
        axes, places = placed(tiff, axes_of(tiff, series, letters, shape), shape)
        chunks = None
        pages = series.pages if series.is_multifile else [page]
        files = tuple({Path(each.parent.filehandle.path) for each in pages if each is not None})
        if len(chosen) == 1 and series.dataoffset is not None:
            raw = Raw(Path(page.parent.filehandle.path), shape, stored.newbyteorder(tiff.byteorder), series.dataoffset)
            raw.check_length()
            read: Read = raw
        else:
            read = _by_page(path, [each for part in chosen for each in part.pages], shape)
            tile = {"Y": page.tilelength, "X": page.tilewidth}
            chunks = tuple(tile.get(letter, 1) for letter in letters) if page.is_tiled else None
        # ImageJ's palettes only colour measured values.
        if page.photometric == tifffile.PHOTOMETRIC.PALETTE and not (request.labels or tiff.is_imagej):
            colours = (page.colormap.T >> (8 if page.colormap.max() > 255 else 0)).astype(np.uint8)
            read = partial(_coloured, read, colours)
            return Volume(path, (*axes, CHANNELS), (*shape, 3), colours.dtype, read, places=places, files=files)
        dtype, read = calibrated(path, tiff, page, letters, read, stored, request)
        inverted = page.photometric == tifffile.PHOTOMETRIC.MINISWHITE
        names = channel_names(tiff, series)
        return Volume(
            path, axes, shape, dtype, read, chunks, places=places, files=files, inverted=inverted, channel_names=names
        )


@contextmanager
def _quiet() -> Iterator[None]:
    """tifffile logs what it finds damaged and carries on. Here that becomes one error."""
    logger = logging.getLogger("tifffile")

    def drop(record: logging.LogRecord) -> bool:
        return False

    logger.addFilter(drop)
    try:
        yield
    finally:
        logger.removeFilter(drop)


def _check_whole(path: Path, tiff: Any) -> None:
    """The chain of pages ends with a zero, unless the file was cut."""
    if not len(tiff.pages):
        raise cut_short(path)
    if tiff.is_lsm or tiff.is_scanimage:  # their chains are irregular by design
        return
    tiff.filehandle.seek(tiff.pages.next_page_offset)
    end = tiff.filehandle.read(tiff.tiff.offsetsize)
    if len(end) < tiff.tiff.offsetsize or struct.unpack(tiff.tiff.offsetformat, end)[0]:
        raise cut_short(path)


def _chosen(path: Path, tiff: Any, wanted: str | int | None) -> list[Any]:
    """One series, or several that are a frame each, as a file that was written page by page has them."""
    every = list(tiff.series)
    if wanted is None:
        full = [series for series in every if not series.keyframe.is_reduced] or every
        alike = len({(series.shape, series.dtype) for series in full}) == 1
        if len(full) == 1 or (alike and not tiff.is_ome and all(len(series.pages) == 1 for series in full)):
            return full
    elif found := [series for k, series in enumerate(every) if str(wanted) in (str(k), series.name)]:
        return found[:1]
    titles = {str(k): f"{k} ({by(series.shape)})" for k, series in enumerate(every)}
    if wanted is not None:
        raise ContourTrackError(f"{path.name} has no series {wanted!r}. Choose from {some(titles.values())}.")
    raise ChoiceNeeded(f"{path.name} holds several images", "series", titles)


def _by_page(path: Path, pages: Sequence[Any], shape: tuple[int, ...]) -> Planes:
    if any(page is None for page in pages):
        raise ContourTrackError(f"{path.name} lacks some of its frames. Put all files of the set in one folder.")
    # Going straight to a page spares walking through all before it.
    places = [(page.parent.filehandle.path, page.offset) for page in pages]
    leading = next(count for count in range(len(shape)) if math.prod(shape[:count]) == len(pages))
    return Planes(partial(_read_page, places, shape[leading:]), shape[:leading])


def _read_page(places: Sequence[tuple[str, int]], shape: tuple[int, ...], number: int, key: Key) -> np.ndarray:
    file, offset = places[number]
    with tifffile.TiffFile(file, is_ome=False, is_lsm=False, is_scanimage=False) as tiff:
        tiff.filehandle.seek(offset)
        page = tifffile.TiffPage(tiff, index=number)
        if max(np.add(page.dataoffsets, page.databytecounts)) > tiff.filehandle.size:
            raise cut_short(Path(file))
        if page.is_tiled and page.shape == shape:
            return _read_tiles(page, key)
        return page.asarray(maxworkers=1).reshape(shape)[key]


def _read_tiles(page: Any, key: Key) -> np.ndarray:
    """Only the tiles that `key` touches. tifffile's Zarr store would, but it fails with some releases of zarr."""
    axis = page.axes.index("Y")
    rows, columns = key[axis : axis + 2]
    samples, depth, height, width, colours = page.shaped
    down, across = math.ceil(height / page.tilelength), math.ceil(width / page.tilewidth)
    tops = range(rows.start // page.tilelength, math.ceil(rows.stop / page.tilelength))
    lefts = range(columns.start // page.tilewidth, math.ceil(columns.stop / page.tilewidth))
    size = len(tops) * page.tilelength, len(lefts) * page.tilewidth
    top, left = tops[0] * page.tilelength, lefts[0] * page.tilewidth
    pixels = np.full(
        (samples, math.ceil(depth / page.tiledepth) * page.tiledepth, *size, colours), page.nodata, page.dtype
    )
    for layer, row, column in product(range(len(page.dataoffsets) // (down * across)), tops, lefts):
        index = (layer * down + row) * across + column
        if page.databytecounts[index]:  # a sparse file leaves empty tiles out
            page.parent.filehandle.seek(page.dataoffsets[index])
            stored = page.parent.filehandle.read(page.databytecounts[index])
            tile, (sample, z, y, x, _), _ = page.decode(stored, index, jpegtables=page.jpegtables)
            pixels[sample, z:, y - top :, x - left :][tuple(map(slice, tile.shape))] = tile
    pixels = pixels[:, :depth].reshape(*page.shape[:axis], *size, *page.shape[axis + 2 :])
    within = slice(rows.start - top, rows.stop - top), slice(columns.start - left, columns.stop - left)
    return pixels[(*key[:axis], *within, *key[axis + 2 :])]


def _coloured(read: Read, colours: np.ndarray, key: Key) -> np.ndarray:
    return colours[:, key[-1]][read(key[:-1]).astype(np.intp)]
