"""Generated films of dividing cells, with their true labels and lineage."""

from dataclasses import dataclass

import numpy as np

from napari_contourtrack.networks.scenes.films.culture import Culture
from napari_contourtrack.networks.scenes.films.habits import KINDS, Habits
from napari_contourtrack.networks.scenes.films.microscope import Microscope

_BEYOND = 1.0  # cell widths of the culture that lie outside the picture on each side


@dataclass(frozen=True, eq=False)
class Film:
    """`parents` has the mother of each cell that is born within the film."""

    image: np.ndarray
    labels: np.ndarray
    parents: dict[int, int]


def random_habits(rng: np.random.Generator) -> Habits:
    return list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))](rng)


def film(habits: Habits, frames: int, side: int, width: float, rng: np.random.Generator, before: int = 4) -> Film:
    """Frames of `side` pixels, with `width` pixels to a cell. The cells have lived for `before` frames already."""
    culture = Culture(habits, side / width + 2 * _BEYOND, rng)
    microscope = Microscope(habits, side, width, complex(_BEYOND, _BEYOND), rng)
    for _ in range(before):
        culture.advance()
    pictures, parents = [microscope.picture(culture.cells)], dict[int, int]()
    firsts = {cell.obj for cell in culture.cells}
    for _ in range(frames - 1):
        culture.advance()
        pictures.append(microscope.picture(culture.cells))
        parents |= {cell.obj: cell.parent for cell in culture.cells if cell.obj not in firsts}
    image, labels = (np.stack(each) for each in zip(*pictures, strict=True))
    return Film(image, labels, parents)
