"""Train the networks that score moves and divisions: `python -m napari_contourtrack.learning.train_links --help`.

They learn on generated films, some of which the shipped cell network outlines, so train that first. The scores of
moves decide which gaps and divisions are considered at all, so there are two rounds, and the second looks through
the first one's network.
"""

from __future__ import annotations

from collections import defaultdict
from functools import partial

import numpy as np
import typer

from napari_contourtrack.learning.labelled_films import LabelledFilm
from napari_contourtrack.networks.descriptions import MOVES, Description
from napari_contourtrack.networks.training.options import Folder, Share
from napari_contourtrack.networks.training.rows import RowNet, export_rows, fitted
from napari_contourtrack.networks.training.run import on_one_core
from napari_contourtrack.tracking.linking.options import options

_FILMS = 600
_FEWEST_FILMS = 30  # so that some hold a division


def _examples(films: list[LabelledFilm], moves: RowNet | None) -> dict[Description, tuple[np.ndarray, np.ndarray]]:
    asked = defaultdict(list)

    def scorer(labelled: LabelledFilm, network: Description, rows: np.ndarray, regions: np.ndarray) -> np.ndarray:
        asked[network].append((rows, labelled.truth(regions)))
        return moves.log_odds(rows) if moves and network is MOVES else np.zeros(len(rows))

    for labelled in films:
        if len(labelled.film.regions):
            options(labelled.film, division=float(moves is not None), scorer=partial(scorer, labelled))
    return {
        network: (np.concatenate([rows for rows, _ in own]), np.concatenate([truth for _, truth in own]))
        for network, own in asked.items()
    }


def main(folder: Folder, share: Share = 1, seed: int = 0) -> None:
    count = max(round(share * _FILMS), _FEWEST_FILMS)
    on_one_core(seed)
    rng = np.random.default_rng([seed, 4])
    films = [LabelledFilm(rng) for _ in range(count)]
    first = fitted(*_examples(films[: count // 6], None)[MOVES], steps=1000)
    for network, examples in _examples(films, first).items():
        export_rows(fitted(*examples, steps=round(share * network.steps)), folder / network.id)


if __name__ == "__main__":
    typer.run(main)
