"""Neighbouring slices move alike, so a border that has moved unlike those on both sides of it is drawn back."""

from __future__ import annotations

from collections.abc import Mapping

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.place import Place

_SECTORS = 16
_PULL = 0.5  # the share of the way to the middle one of the three
_MOST = 0.3  # of the radius


def radii(log_odds: Field) -> np.ndarray | None:
    """In each direction from its centre, the radius of a sector of the same area. None if nothing is there."""
    if not (log_odds.values > 0).any():
        return None
    _, turns = _polar(log_odds)
    inside = np.where(log_odds.values > -2, expit(3 * log_odds.values), 0)
    areas = np.bincount(turns.astype(int).ravel() % _SECTORS, inside.ravel(), _SECTORS) * log_odds.grid.step**2
    return np.sqrt(gaussian_filter1d(areas, 1, mode="wrap") * _SECTORS / np.pi)


def coupled(claims: Mapping[int, Field], first: Mapping[int, np.ndarray]) -> dict[int, Field]:
    """One object's claims by slice, where they change. `first` are the `radii` that it set out with."""
    now = {index: found for index, claim in claims.items() if (found := radii(claim)) is not None}
    moved = {index: now[index] - first[index] for index in now}
    changed = {}
    for index in now:
        if index - 1 in now and index + 1 in now:
            usual = np.median([moved[index - 1], moved[index], moved[index + 1]], axis=0)
            growth = np.clip(_PULL * (usual - moved[index]) / np.maximum(now[index], 1), -_MOST, _MOST)
            changed[index] = _grown(claims[index], gaussian_filter1d(growth, 1, mode="wrap"))
    return changed


def _polar(log_odds: Field) -> tuple[np.ndarray, np.ndarray]:
    """The centre in samples, and each sample's direction from it in sectors."""
    grid = log_odds.grid
    centre = grid.from_frame(Place.of(log_odds.values > 0, grid).centre)
    rows, columns = np.ogrid[: grid.shape[0], : grid.shape[1]]
    return centre, (np.arctan2(rows - centre[0], columns - centre[1]) / (2 * np.pi) + 0.5) * _SECTORS


def _grown(log_odds: Field, growth: np.ndarray) -> Field:
    centre, turns = _polar(log_odds)
    scale = 1 + np.interp(turns, np.arange(_SECTORS) + 0.5, growth, period=_SECTORS)
    rows, columns = (
        (middle + (along - middle) / scale).astype(np.float32)
        for middle, along in zip(centre, np.indices(log_odds.grid.shape, sparse=True), strict=True)
    )
    return Field(log_odds.grid, cv2.remap(log_odds.values, columns, rows, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE))
