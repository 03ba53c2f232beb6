"""COCO's run-length code: the lengths of runs of 0 and 1 in turn, down each column."""

from collections.abc import Sequence

import numpy as np

from napari_contourtrack.imaging.window import Window

# In the text form, each character holds five bits of a number, lowest first, and whether more follow.
_ZERO, _BITS, _SIGN, _MORE = ord("0"), 5, 0x10, 0x20


def encode(window: Window, mask: np.ndarray, size: Sequence[int]) -> str:
    """Of a frame of `size` that is empty but for `mask`."""
    rows, columns = size
    strip = np.zeros((mask.shape[1], rows), np.int8)
    strip[:, window.top : window.bottom] = mask.T
    changes = np.flatnonzero(np.diff(strip.ravel(), prepend=0, append=0)) + window.left * rows
    runs = np.diff([0, *changes[changes < rows * columns], rows * columns]).tolist()
    text = []
    for k, run in enumerate(runs):
        number, more = run - (runs[k - 2] if k > 2 else 0), True
        while more:
            bits, number = number & (_MORE - 1), number >> _BITS
            more = number != (-1 if bits & _SIGN else 0)
            text.append(chr(_ZERO + bits + _MORE * more))
    return "".join(text)


def decode(counts: str | Sequence[int], size: Sequence[int]) -> tuple[Window, np.ndarray]:
    """The columns that hold any pixel, and the mask there."""
    rows, columns = size
    runs = np.array(_runs(counts) if isinstance(counts, str) else counts, np.int64)
    if runs.ndim != 1 or (runs < 0).any() or (runs > rows * columns).any() or runs.sum() != rows * columns:
        raise ValueError("the runs of a mask do not add up to its size")
    ends = np.cumsum(runs)
    starts, stops = ends[:-1:2][runs[1::2] > 0], ends[1::2][runs[1::2] > 0]
    if not len(starts):
        return Window(0, 0, 0, 0), np.zeros((0, 0), bool)
    left, right = int(starts[0] // rows), int(-(-stops[-1] // rows))
    lengths = np.diff(np.clip(ends, left * rows, right * rows), prepend=left * rows)
    strip = np.repeat(np.arange(len(runs)) % 2 == 1, lengths.astype(np.intp))
    return Window(0, left, rows, right), strip.reshape(right - left, rows).T


def _runs(text: str) -> list[int]:
    runs: list[int] = []
    number = shift = 0
    for character in text:
        code = ord(character) - _ZERO
        if not 0 <= code < 2 * _MORE or shift > 60:
            raise ValueError("a mask is not in COCO's run-length code")
        number, shift = number | (code & (_MORE - 1)) << shift, shift + _BITS
        if not code & _MORE:
            number -= (1 << shift) * bool(code & _SIGN)
            runs.append(number + (runs[-2] if len(runs) > 2 else 0))
            number = shift = 0
    return runs
