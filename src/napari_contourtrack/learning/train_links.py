"""Train the networks that score moves and divisions: `python -m napari_contourtrack.learning.train_links --help`.

They learn on generated films whose masks have a segmenter's faults. The scores of moves decide which gaps and
divisions are considered at all, so there are two rounds, and the second looks through the first one's network.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import torch
import typer

from napari_contourtrack.networks.descriptions import MOVES, Description
from napari_contourtrack.networks.scenes import films
from napari_contourtrack.networks.scenes.chance import log_uniform
from napari_contourtrack.networks.scenes.films.segmenter import segmented
from napari_contourtrack.networks.training.rows import RowNet, export_rows, fitted
from napari_contourtrack.networks.training.run import on_one_core
from napari_contourtrack.tracking.linking.film import Film
from napari_contourtrack.tracking.linking.options import options
from napari_contourtrack.tracking.linking.regions import Region, labelled_pixels, shared_pixels

_FRAMES = 12
_SAME = 0.55  # the IoU at which a region is a true cell


class _Lesson:
    """A film's regions, and the true cell that each is, or 0."""

    def __init__(self, rng: np.random.Generator) -> None:
        habits, width = films.random_habits(rng), log_uniform(rng, 9, 14)
        speed = log_uniform(rng, 0.7, 3) if rng.random() < 0.4 else 1
        habits = replace(habits, cycle=rng.uniform(12, 24), step=habits.step * speed, cover=min(habits.cover, 0.3))
        made = films.film(habits, _FRAMES, round(8 * width), width, rng)
        shape, faults = made.labels.shape[1:], rng.uniform(0, 0.04)
        self.film, self._parents, cells = Film((shape[0], shape[1])), made.parents, []
        for frame, masks in enumerate(segmented(made.labels, rng, faults, faults, 3 * faults, rng.uniform(0, 0.8))):
            regions = [Region(pixels, 1) for pixels in labelled_pixels(masks).values()]
            self.film.add(frame, regions, made.image[frame, ..., None])
            truth, found = labelled_pixels(made.labels[frame]), self.film.frames[-1]
            shared = shared_pixels(found.regions, [Region(each, 1) for each in truth.values()], found.shape).toarray()
            overlap = shared / (found.measures["area"][:, None] + [len(each) for each in truth.values()] - shared)
            cells.append(np.array([0, *truth])[np.column_stack([np.full(len(found), _SAME), overlap]).argmax(axis=1)])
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


def _examples(lessons: list[_Lesson], moves: RowNet | None) -> dict[Description, tuple[np.ndarray, np.ndarray]]:
    heard = defaultdict(list)
    for lesson in lessons:

        def scorer(network: Description, rows: np.ndarray, regions: np.ndarray, lesson: _Lesson = lesson) -> np.ndarray:
            heard[network].append((rows, lesson.truth(regions)))
            return moves(torch.from_numpy(rows)).detach().numpy() if moves and network is MOVES else np.zeros(len(rows))

        if len(lesson.film.regions):
            options(lesson.film, divide=moves is not None, scorer=scorer)
    return {
        network: (np.concatenate([rows for rows, _ in own]), np.concatenate([truth for _, truth in own]))
        for network, own in heard.items()
    }


def main(folder: Annotated[Path, typer.Argument(help="For the weights.")], count: int = 300, seed: int = 0) -> None:
    on_one_core(seed)
    rng = np.random.default_rng([seed, 4])
    lessons = [_Lesson(rng) for _ in range(count)]
    first = fitted(*_examples(lessons[: count // 6], None)[MOVES], steps=1000)
    for network, examples in _examples(lessons, first).items():
        export_rows(fitted(*examples, steps=5000), folder / network.id)


if __name__ == "__main__":
    typer.run(main)
