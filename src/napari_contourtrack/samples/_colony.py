"""Cells that grow, push each other aside and divide."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import combinations, count

import cv2
import numpy as np

from napari_contourtrack.model.coerce import label_outlines
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.samples._sample import Sample
from napari_contourtrack.samples._scenery import Texture, canvas, cover, photograph, turn

_RADII = {"round": 0.05, "rod": 0.028, "budding": 0.085}
_FOUNDERS, _SECONDS_A_FRAME = 4, 300
_CYCLE = 34  # frames from birth to division
_PINCHING = 0.8  # of the cycle, from which the neck forms
_ROD_LENGTH = 1.1  # half of a newborn's straight part, in radii
_BUD, _BUD_GROWTH = 0.25, 0.055  # a bud's radius in its mother's, and what it gains with each frame
_DRIFT, _BLEACHING = 0.0012 + 0.0007j, 0.008  # with each frame


@dataclass
class _Cell:
    label: int
    centre: complex
    angle: float
    age: float
    glow: float
    grown: float = 1.0

    def halves(self, form: str) -> tuple[float, float, float]:
        """Each half is the points within `radius` of the stretch from `inner` to `outer` along the cell's axis."""
        radius, pinched = _RADII[form], max(self.age - _PINCHING, 0) / (1 - _PINCHING)
        if form == "budding":
            return 0, 0, radius * self.grown
        if form == "rod":
            return 0.9 * radius * pinched, radius * (_ROD_LENGTH + (_ROD_LENGTH + 0.9) * self.age), radius
        swollen = radius * math.sqrt(1 + min(self.age / _PINCHING, 1) - pinched)
        return radius * pinched, radius * pinched, swollen


def colony(*, frames: int = 40, size: int = 256, seed: int = 0, form: str = "round") -> Sample:
    """Four generated cells that grow, push each other and divide, while the stage drifts and the light fades.

    Args:
        frames: A cell divides about every 34.
        size: The side of a frame in pixels.
        seed: Chooses the cells' places, ages and textures.
        form: "round" for fluorescent cells, "rod" for bacteria and "budding" for yeast, both in phase contrast.
    """
    if form not in _RADII:
        raise ContourTrackError(f"There is no form {form!r}. Choose from: {', '.join(_RADII)}.")
    places, rng, labels = canvas(frames, size), np.random.default_rng(seed), count(_FOUNDERS + 1)
    grain, ages = Texture(rng, 0.05, 0.012), rng.permutation(np.linspace(0.15, 0.75, _FOUNDERS))
    cells = [
        _Cell(k + 1, 0.48 + 0.48j + 0.15 * 1j ** (k + rng.uniform(0, 0.4)), rng.uniform(0, 7), age, rng.uniform(0.8, 1))
        for k, age in enumerate(ages.tolist())
    ]
    parents: dict[int, int] = {}
    images, truth = np.empty((frames, size, size), np.uint8), np.empty((frames, size, size), np.uint16)
    for frame in range(frames):
        for cell in list(cells):
            cell.age, cell.grown = cell.age + 1 / _CYCLE, min(cell.grown + _BUD_GROWTH * (1.15 - cell.grown) * 1.5, 1)
            cell.centre += _DRIFT + (0.002 if form == "round" else 0.0005) * complex(*rng.normal(size=2))
            if cell.age >= 1:
                cells.remove(cell)
                daughters = _daughters(cell, (next(labels), next(labels)), form, rng)
                cells += daughters
                parents |= {each.label: cell.label for each in daughters}
        _push_apart(cells, form)
        scene, truth[frame] = _painted(cells, form, places, grain)
        images[frame] = photograph(scene * (1 - _BLEACHING) ** frame, 0.02, rng)
    stack = Stack(images, times=np.arange(frames) * float(_SECONDS_A_FRAME))
    return Sample("Dividing cells (generated)", stack, {0: label_outlines(truth[0])}, "cells", truth, parents)


def _daughters(mother: _Cell, labels: tuple[int, int], form: str, rng: np.random.Generator) -> list[_Cell]:
    inner, outer, radius = mother.halves(form)
    if form == "budding":
        away = np.exp(1j * (np.angle(mother.centre - 0.5 - 0.5j) + rng.normal(0, 0.5)))
        bud = _Cell(labels[1], mother.centre + (1 + _BUD) * radius * away, 0, -0.5, mother.glow, _BUD)
        return [_Cell(labels[0], mother.centre, mother.angle, 0, mother.glow), bud]
    way = (inner + outer) / 2 * np.exp(1j * mother.angle)
    return [
        _Cell(label, mother.centre + side * way, mother.angle + rng.normal(0, 0.08), rng.uniform(0, 0.05), mother.glow)
        for label, side in zip(labels, (1, -1), strict=True)
    ]


def _push_apart(cells: list[_Cell], form: str) -> None:
    for first, second in list(combinations(cells, 2)) * 4:
        (_, a, first_radius), (_, b, second_radius) = first.halves(form), second.halves(form)
        arms = [np.linspace(-h, h, 7) * np.exp(1j * cell.angle) for h, cell in ((a, first), (b, second))]
        apart = (first.centre + arms[0])[:, None] - (second.centre + arms[1])
        i, j = np.unravel_index(np.abs(apart).argmin(), apart.shape)
        if (overlap := 0.97 * (first_radius + second_radius) - abs(apart[i, j])) > 0:
            push = 0.4 * overlap * np.exp(1j * np.angle(apart[i, j]))
            for cell, arm, force in (first, arms[0][i], push), (second, arms[1][j], -push):
                cell.centre += force
                cell.angle += 0.15 * (arm.conjugate() * force).imag / _RADII[form] ** 2 * (form == "rod")


def _painted(cells: list[_Cell], form: str, places: np.ndarray, grain: Texture) -> tuple[np.ndarray, np.ndarray]:
    best, second = np.full((2, *places.shape), -1, np.float32)
    labels, glow, pixel = np.zeros(places.shape, np.uint16), np.zeros(places.shape, np.float32), 1 / len(places)
    for cell in cells:
        (inner, outer, radius), own = cell.halves(form), turn(places - complex(cell.centre), -cell.angle)
        depth = radius - np.hypot(np.abs(own.real) - np.clip(np.abs(own.real), inner, outer), own.imag)
        nearest = depth > best
        second, best = np.maximum(second, np.minimum(best, depth)), np.maximum(best, depth)
        labels[nearest & (depth > 0)] = cell.label
        np.copyto(glow, cell.glow * (1 + 0.1 * grain.at(own + cell.glow)), where=nearest)
    depth = np.minimum(best, (best - second) / 2)
    within = cover(depth, pixel) * glow
    if form == "round":
        return 0.08 + 0.75 * within * np.clip(0.5 + depth / _RADII[form], 0, 1), labels
    if form == "rod":
        return 0.5 + 0.45 * (1.2 * cv2.GaussianBlur(within, (0, 0), 0.02 / pixel) - 1.6 * within), labels
    return 0.3 + 0.55 * np.exp(-np.square(depth / 0.009 + 0.7)) - 0.15 * cover(depth, pixel) * (3 - 2.5 * glow), labels
