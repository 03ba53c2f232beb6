"""How the cells of one generated film look and behave. Lengths are in cell widths, and times in frames."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from napari_contourtrack.networks.scenes.chance import log_uniform

Optics = Literal["stain", "dark phase", "bright phase", "relief", "walls"]
Parting = Literal["anaphase", "pinch", "septum", "bud"]


@dataclass(frozen=True)
class Habits:
    """
    Attributes:
        cover: The share of the field that cells fill at first.
        packing: Below 1, neighbours press into each other.
        step: The median distance that a cell moves between frames.
        aspect, roughness, taper: Length over width, how uneven the edge is, and how pointed the ends are.
        arms, tips: The mean number of a cell's arms, and half their width at the end.
        variety: The spread of the logarithm of brightness between cells. `sizes` is that of their areas.
        restlessness: The share of a shape's unevenness that is new on each frame.
        cycle, mitosis: The time between divisions, and the time for which one shows beforehand.
        last_area, last_light, last_aspect: A mother's on her last frame. The first two are against her usual ones.
        first_area, apart: A daughter's area against her mother's usual one, and her distance from her sister.
    """

    optics: Optics
    parting: Parting
    cover: float
    packing: float
    step: float
    aspect: float
    roughness: float
    variety: float
    sizes: float
    restlessness: float
    cycle: float
    mitosis: float = 3.0
    taper: float = 0.0
    arms: float = 0.0
    tips: float = 0.045
    last_area: float = 1.0
    last_light: float = 1.0
    last_aspect: float = 1.5
    first_area: float = 0.5
    apart: float = 0.7


def nuclei(rng: np.random.Generator) -> Habits:
    """Chromatin condenses to a bright plate, and is two on the next frame."""
    return Habits(
        "stain",
        "anaphase",
        cover=log_uniform(rng, 0.05, 0.4),
        packing=rng.uniform(0.8, 1.15),
        step=log_uniform(rng, 0.04, 0.16),
        aspect=rng.uniform(1.15, 1.7),
        roughness=log_uniform(rng, 0.01, 0.065),
        variety=rng.uniform(0.15, 0.95),
        sizes=rng.uniform(0.1, 0.3),
        restlessness=rng.uniform(0.1, 0.4),
        cycle=rng.uniform(30, 60),
        mitosis=log_uniform(rng, 1.5, 5),
        last_area=rng.uniform(0.45, 0.75),
        last_light=rng.uniform(1.3, 2.3),
        last_aspect=rng.uniform(1.4, 2.2),
        first_area=rng.uniform(0.28, 0.43),
        apart=rng.uniform(0.65, 1.35),
    )


def fading_nuclei(rng: np.random.Generator) -> Habits:
    """The stain leaves a nucleus while it divides."""
    fading = rng.uniform(0.25, 0.6)
    return replace(nuclei(rng), last_area=rng.uniform(0.8, 1.3), last_light=fading, last_aspect=1.2, aspect=1.2)


def small_cells(rng: np.random.Generator) -> Habits:
    """Spindles in phase contrast, which round up and pinch in two."""
    return Habits(
        "bright phase" if rng.random() < 0.75 else "dark phase",
        "pinch",
        cover=log_uniform(rng, 0.04, 0.3),
        packing=rng.uniform(0.85, 1.2),
        step=log_uniform(rng, 0.03, 0.12),
        aspect=rng.uniform(1.4, 3.2),
        roughness=rng.uniform(0.03, 0.09),
        variety=rng.uniform(0.1, 0.3),
        sizes=rng.uniform(0.15, 0.35),
        restlessness=rng.uniform(0.1, 0.4),
        cycle=rng.uniform(40, 90),
        mitosis=rng.uniform(2, 7),
        taper=rng.uniform(0, 0.6),
        arms=rng.uniform(0, 1) * (rng.random() < 0.5),
        last_area=rng.uniform(0.7, 1.1),
        last_light=rng.uniform(1, 1.6),
        last_aspect=rng.uniform(1.2, 2.2),
        first_area=rng.uniform(0.42, 0.6),
        apart=rng.uniform(0.55, 0.9),
    )


def armed_cells(rng: np.random.Generator) -> Habits:
    """Flat, faint cells that crawl on thin arms, and seldom divide."""
    return replace(
        small_cells(rng),
        optics="stain",
        cover=log_uniform(rng, 0.03, 0.14),
        packing=rng.uniform(1.1, 1.8),
        step=log_uniform(rng, 0.04, 0.2),
        roughness=rng.uniform(0.07, 0.16),
        variety=rng.uniform(0.2, 0.6),
        sizes=rng.uniform(0.2, 0.45),
        cycle=rng.uniform(120, 300),
        arms=rng.uniform(1.5, 4),
        tips=log_uniform(rng, 0.035, 0.2),
    )


def spread_cells(rng: np.random.Generator) -> Habits:
    """Unstained cells that lie flat, with broad fronts that hardly show."""
    return replace(
        armed_cells(rng),
        optics="dark phase" if rng.random() < 0.8 else "relief",
        aspect=rng.uniform(1.1, 2),
        arms=rng.uniform(1.1, 2.5),
        tips=log_uniform(rng, 0.06, 0.35),
        taper=0,
    )


def round_cells(rng: np.random.Generator) -> Habits:
    kinds: list[Optics] = ["stain", "stain", "dark phase", "relief", "walls"]
    return replace(
        small_cells(rng),
        optics=kinds[rng.integers(len(kinds))],
        cover=log_uniform(rng, 0.04, 0.5),
        step=log_uniform(rng, 0.02, 0.3),
        aspect=rng.uniform(1, 1.4),
        roughness=rng.uniform(0, 0.07),
        taper=0,
        arms=0,
    )


def rods(rng: np.random.Generator) -> Habits:
    """Bacteria, which grow in length and part at a septum."""
    return Habits(
        "dark phase" if rng.random() < 0.75 else "stain",
        "septum",
        cover=log_uniform(rng, 0.04, 0.3),
        packing=rng.uniform(0.9, 1.1),
        step=log_uniform(rng, 0.005, 0.04),
        aspect=rng.uniform(2.3, 4.5),
        roughness=rng.uniform(0, 0.015),
        variety=rng.uniform(0.02, 0.15),
        sizes=rng.uniform(0.05, 0.15),
        restlessness=0.05,
        cycle=log_uniform(rng, 10, 50),
    )


def yeast(rng: np.random.Generator) -> Habits:
    kinds: list[Optics] = ["walls", "walls", "walls", "dark phase", "stain"]
    return replace(
        rods(rng),
        optics=kinds[rng.integers(len(kinds))],
        parting="bud",
        packing=rng.uniform(0.93, 1.03),
        aspect=rng.uniform(1.05, 1.5),
        sizes=rng.uniform(0.1, 0.3),
        cycle=log_uniform(rng, 20, 50),
    )


# Each kind with its share of the films that the networks learn from.
KINDS = {
    nuclei: 0.26,
    fading_nuclei: 0.06,
    small_cells: 0.22,
    armed_cells: 0.15,
    spread_cells: 0.05,
    round_cells: 0.08,
    rods: 0.09,
    yeast: 0.09,
}
