"""Generated films as linking meets them: with a segmenter's faults, or with the cell network's own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from napari_contourtrack.imaging.field import Grid
from napari_contourtrack.imaging.frame import Frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.measures.lineage import daughters_of
from napari_contourtrack.model.coerce import label_outlines
from napari_contourtrack.networks.scenes import films
from napari_contourtrack.networks.scenes.canvas import sampled
from napari_contourtrack.networks.scenes.chance import log_uniform
from napari_contourtrack.networks.scenes.films.segmenter import noticed_late, segmented
from napari_contourtrack.tracking.cells.finder import Finder
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.regions import Region, labelled_pixels, shared_pixels

_FRAMES = 14
_SAME = 0.5  # the IoU at which a region is a true cell
_BY_FINDER = 0.45  # of the films


class LabelledFilm:
    """A film's regions, and the true cell that each is, or 0. A mother lasts until both daughters are seen."""

    def __init__(self, rng: np.random.Generator) -> None:
        habits, width = films.random_habits(rng), log_uniform(rng, 10, 15)
        speed = log_uniform(rng, 0.7, 3) if rng.random() < 0.4 else 1
        cycle = rng.uniform(14, 28) * (3 if habits.arms > 1 else 1)
        habits = replace(habits, cycle=cycle, step=habits.step * speed, cover=min(habits.cover, 0.25))
        made = films.film(habits, _FRAMES, round(8 * width), width, rng)
        self._parents, self._budding = made.parents, habits.parting == "bud"
        self._undivided = daughters_of(made.parents)
        if rng.random() < _BY_FINDER and made.labels[0].any():
            truth, images, regions = _found(made)
        else:
            truth, images, regions = made.labels, made.image, _segmented(made, self._budding, rng)

        self.film, cells = Film((truth.shape[1], truth.shape[2])), []
        for frame, own in enumerate(regions):
            self.film.add(frame, own, images[frame, ..., None])
            cells.append(self._true_cells(truth[frame], len(own)))
        self._cells = np.concatenate(cells)

    def truth(self, regions: np.ndarray) -> np.ndarray:
        """1 for a true move or division, 0 for a false one, and NaN where it is neither."""
        cells = self._cells[regions]
        mothers = np.vectorize(lambda cell: self._parents.get(cell, -1), otypes=[int])(cells)
        if regions.shape[1] == 2:
            moot = (cells == 0).all(axis=1) | (mothers[:, 1] == cells[:, 0])
            return np.where(moot, np.nan, cells[:, 0] == cells[:, 1])
        sisters = (mothers[:, 1] == mothers[:, 2]) & (mothers[:, 1] > 0) & (cells[:, 1] != cells[:, 2])
        late = sisters & (cells[:, :1] == cells[:, 1:]).any(axis=1)
        return np.where(late, np.nan, sisters & (mothers[:, 1] == cells[:, 0]))

    def _true_cells(self, labels: np.ndarray, given: int) -> np.ndarray:
        """For the film's last frame, whose regions after the first `given` are repairs."""
        truth = labelled_pixels(labels)
        seen = set(self._matches(truth)[:given].tolist())
        for mother, daughters in list(self._undivided.items()):
            if seen.issuperset(daughters):
                del self._undivided[mother]
            elif truth.keys() >= set(daughters):
                first, second = (truth[obj] for obj in daughters)
                truth[mother] = truth.pop(daughters[0]) if self._budding else np.concatenate([first, second])
        return self._matches(truth)

    def _matches(self, truth: dict[int, np.ndarray]) -> np.ndarray:
        found, areas = self.film.frames[-1], [len(each) for each in truth.values()]
        shared = shared_pixels(found.regions, [Region(each, 1) for each in truth.values()], found.shape).toarray()
        overlaps = shared / (found.measures["area"][:, None] + areas - shared)
        return np.array([0, *truth])[np.column_stack([np.full(len(found), _SAME), overlaps]).argmax(axis=1)]


def _segmented(made: films.Film, budding: bool, rng: np.random.Generator) -> list[list[Region]]:
    labels = noticed_late(made.labels, made.parents, budding, rng) if budding or rng.random() < 0.4 else made.labels
    faults = rng.uniform(0, 0.04)
    masks = segmented(labels, rng, faults, faults, 3 * faults, rng.uniform(0, 0.8))
    return [[Region(pixels, 1) for pixels in labelled_pixels(each).values()] for each in masks]


def _found(made: films.Film) -> tuple[np.ndarray, np.ndarray, list[list[Region]]]:
    """The true labels, the images and the regions, all on the finder's grid."""
    finder = Finder.learnt([(Frame.of(made.image[0]), label_outlines(made.labels[0]))])
    grid = finder.grid(Window.whole(made.labels.shape[1:]))
    found = [finder.find(Frame.of(image), grid) for image in made.image]
    truth = np.stack([_nearest(labels, grid) for labels in made.labels])
    return truth, np.stack([each.grey for each in found]), [each.regions for each in found]


def _nearest(labels: np.ndarray, grid: Grid) -> np.ndarray:
    rows, columns = (np.broadcast_to(each, grid.shape).astype(np.float32) for each in grid.axes)
    return sampled(labels.astype(np.float32), rows, columns, nearest=True).astype(np.int32)
