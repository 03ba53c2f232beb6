"""Train and try the folds' networks side by side, on a thread each."""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from napari_contourtrack.learning.holding_back import Fold
from napari_contourtrack.learning.trials import Outcome, outcome_of, trials_of
from napari_contourtrack.model.learnt import Learnt, Weights


class Trainable(Protocol):
    def steps(self, count: int, rng: np.random.Generator) -> Iterator[float]: ...


@dataclass(frozen=True, eq=False)
class FoldThreads:
    """Each fold has random numbers of its own, so the number of threads changes nothing."""

    pool: ThreadPoolExecutor
    rngs: Sequence[np.random.Generator]

    def train(self, networks: Sequence[Trainable], steps: int) -> Generator[float, None, None]:
        """Yields the share that is done."""
        from napari_contourtrack.networks.training.adapting import on_one_thread

        with on_one_thread():
            runs = [network.steps(steps, rng) for network, rng in zip(networks, self.rngs, strict=True)]
            for done in range(steps):
                list(self.pool.map(next, runs))
                yield done / steps

    def try_out(
        self, variants: Sequence[Sequence[Learnt]], folds: Sequence[Fold]
    ) -> Generator[float, None, list[list[Outcome]]]:
        """A variant has a model for each fold. Returns each variant's outcomes on what the folds held back."""
        outcomes: list[list[Outcome]] = [[] for _ in variants]
        trials = [
            (own, trial, model)
            for own, models in zip(outcomes, variants, strict=True)
            for fold, model in zip(folds, models, strict=True)
            for trial in trials_of(fold)
        ]
        with closing(self.pool.map(lambda each: outcome_of(*each[1:]), trials)) as results:  # type: ignore[type-var]
            for done, ((own, *_), outcome) in enumerate(zip(trials, results, strict=True)):
                own.append(outcome)
                yield done / len(trials)
        return outcomes


def mean_weights(many: Sequence[Mapping[str, np.ndarray]]) -> Weights:
    """Networks that set out from the same weights stay so alike that their mean is better than each."""
    return {name: np.mean([each[name] for each in many], axis=0) for name in many[0]}
